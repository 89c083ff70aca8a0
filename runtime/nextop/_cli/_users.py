"""`nextop users`."""

import enum
import getpass
import sys
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._errors import InputError
from nextop.board.accounts._database import Database
from nextop.board.accounts._sessions import Tablets
from nextop.board.accounts._users import Role, Secret, Users, checked_name

_WORDS: dict[Secret, str] = {"password": "password", "pin": "PIN", "badge": "badge"}


class Action(enum.StrEnum):
    LIST = "list"
    ADD = "add"
    SET = "set"
    REMOVE = "remove"
    REMOVE_TABLET = "remove-tablet"


def users(
    config: ConfigArgument,
    action: Annotated[Action, typer.Argument(help="`set` also lifts a lock-out.")] = Action.LIST,
    name: Annotated[str, typer.Argument(help="The account's or the tablet's name.")] = "",
    role: Annotated[Role | None, typer.Option(help="What the account may do.")] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a password.")] = False,
    pin: Annotated[bool, typer.Option("--pin", help="Ask for a PIN, for tablets.")] = False,
    badge: Annotated[bool, typer.Option("--badge", help="Ask for a badge, for tablets.")] = False,
) -> None:
    """List or change the accounts of the board and the terminals.

    Secrets are asked for. From a pipe they are read a line each: password, PIN, badge.
    """
    from nextop._config import read_config

    database = Database(read_config(config).state_path)
    accounts, tablets = Users(database), Tablets(database)
    if action == Action.LIST:
        return _print_all(accounts, tablets)
    if not name:
        raise InputError(f"`{action}` needs a name")
    if action == Action.REMOVE_TABLET:
        tablets.remove(name)
        return print(f"Removed the tablet {name}.")
    known = accounts.find(checked_name(name))
    if (known is None) != (action == Action.ADD):
        advice = "exists already; use `set`" if known else "does not exist"
        raise InputError(f"the account {name!r} {advice}")
    if action == Action.REMOVE:
        accounts.remove(name)
        open_again = "" if accounts.exist() else " With no accounts, anyone can see the board."
        return print(f"Removed {name}.{open_again}")
    role = role or (known.role if known else None)
    if role is None:
        raise InputError("`add` needs --role viewer, operator or planner")
    kinds = [kind for kind, wanted in zip(_WORDS, (password, pin, badge), strict=True) if wanted]
    if known is None and not kinds:
        kinds = ["pin" if role == Role.OPERATOR else "password"]
    accounts.save(name, role, {kind: _ask(_WORDS[kind], name) for kind in kinds})
    saved = accounts.find(name)
    assert saved is not None
    print(f"{saved.name} is {'an' if role == Role.OPERATOR else 'a'} {role}.")
    if role == Role.PLANNER and "password" not in saved.secrets:
        print("A PIN or a badge gives only an operator's rights: set a --password too.")


def _ask(word: str, name: str) -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    secret = getpass.getpass(f"The {word} for {name}: ")
    if secret != getpass.getpass("Once more: "):
        raise InputError(f"the two {word}s differ")
    return secret


def _print_all(accounts: Users, tablets: Tablets) -> None:
    listed = accounts.all()
    if not listed:
        print("There are no accounts, so the board is read-only and asks for no sign-in.")
    width = max((len(user.name) for user in listed), default=0)
    for user in listed:
        secrets = ", ".join(_WORDS[kind] for kind in user.secrets)
        print(f"{user.name:{width}}  {user.role:8}  {secrets}")
    for tablet, by in tablets.all().items():
        print(f"The tablet {tablet} was enrolled by {by}.")
