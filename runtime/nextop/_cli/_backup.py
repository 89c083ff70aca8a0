"""`nextop backup` and `nextop restore`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._printable import printable
from nextop.journal._state_dir import ACCOUNTS_FILE

if TYPE_CHECKING:
    from nextop._config import GatewayConfig
    from nextop.journal._backup import Contents


def backup(
    config: ConfigArgument, file: Annotated[Path, typer.Argument(help="The file to write.")]
) -> None:
    """Copy the journal, the deployed models and the accounts into one file, at any time."""
    settings = _read(config)
    from nextop.journal._backup import back_up

    print(f"{file}: saved {_summary(back_up(settings.state_path, file), settings)}")


def restore(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(help="A backup.")],
    accounts: Annotated[
        bool, typer.Option("--accounts", help="Replace the present accounts with the backup's.")
    ] = False,
) -> None:
    """Put a backup in the place of a stopped gateway's state. What it replaces is kept."""
    settings = _read(config)
    from nextop.journal import _backup

    contents, aside = _backup.restore(file, settings.state_path, settings.plant, accounts)
    print(f"{settings.state_path}: restored {_summary(contents, settings)}")
    if contents.accounts:
        print(printable(f"These are back as they were then: {', '.join(contents.accounts)}."))
        print("Everyone has to sign in again. Remove or change those that have since.")
    elif (settings.state_path / ACCOUNTS_FILE).exists() and ACCOUNTS_FILE not in contents.files:
        print("The present accounts are kept; --accounts would put back the backup's.")
    if aside is not None:
        print(f"what was there before is in {aside}")
    print("Start the gateway, send the orders again, and let each machine report its state.")


def _read(path: Path) -> "GatewayConfig":
    from nextop._config import read_config

    config = read_config(path)
    return config


def _summary(contents: "Contents", config: "GatewayConfig") -> str:
    text = f"{contents.open_jobs} open jobs"
    if contents.time and config.clock == "wall":
        text += f" as of {datetime.datetime.fromtimestamp(contents.time, config.zone):%F %T %Z}"
    if models := sum(name.endswith(".onnx") for name in contents.files):
        text += f", {models} deployed model{'s' * (models > 1)}"
    return text + (", the accounts" if ACCOUNTS_FILE in contents.files else "")
