"""`nextop tokens`."""

import enum
import sys
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._table import table_lines
from nextop._errors import InputError
from nextop.board.accounts._database import Database
from nextop.board.accounts._tokens import Tokens
from nextop.board.accounts._users import Role


class Action(enum.StrEnum):
    LIST = "list"
    ADD = "add"
    REVOKE = "revoke"


def tokens(
    config: ConfigArgument,
    action: Annotated[Action, typer.Argument(help="`add` prints the new token.")] = Action.LIST,
    name: Annotated[str, typer.Argument(help="Who uses it. Changes are journalled so.")] = "",
    role: Annotated[
        Role | None, typer.Option(help="A viewer reads. A planner also sends orders and asks.")
    ] = None,
) -> None:
    """List, add or revoke the tokens of the board's HTTP API. A running board follows at once."""
    from nextop._config import read_config

    known = Tokens(Database(read_config(config).state_path))
    if action == Action.LIST:
        listed = known.all()
        return print(*table_lines(*listed) if listed else ["There are no tokens."], sep="\n")
    if not name:
        raise InputError(f"`{action}` needs a name")
    if action == Action.REVOKE:
        known.revoke(name)
        return print(f"Revoked {name}.")
    if role is None:
        raise InputError("`add` needs --role viewer or planner")
    print(known.add(name, role))
    print("Keep this token secret. It cannot be shown again.", file=sys.stderr)
