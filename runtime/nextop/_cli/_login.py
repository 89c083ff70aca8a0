"""The flags with which a command shares the gateway's config, but not its rights on the broker."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._errors import InputError

if TYPE_CHECKING:
    from nextop._config import GatewayConfig

ENGINEER, PLANNER = "engineer", "planner"  # users of the shipped ACL

User = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Log in to the broker as this user, with NAME.password by the config."
    ),
]
PasswordFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Log in to the broker with this password.")
]


def source_option(usual: str) -> typer.models.OptionInfo:
    return typer.Option(help="The name to publish under.", show_default=f"--user, or {usual}")


def config_for(
    path: Path, user: str | None, password_file: Path | None, usual: str = ENGINEER
) -> "GatewayConfig":
    """Read a config, with the flags' login for its own. With no `user`, that is the `usual`."""
    from msgspec.structs import replace

    from nextop._config import read_config
    from nextop.mqtt._login import read_password

    config = read_config(path)
    if user is None and password_file is None:
        return config
    if config.broker is None:
        flag = "--user" if password_file is None else "--password-file"
        raise InputError(f"{flag} needs a [broker] in the config")
    file = password_file or path.absolute().parent / f"{user}.password"
    login = {"username": user or usual, "password_file": str(file), "password_env": None}
    broker = replace(config.broker, **login, cert_file=None, key_file=None)
    read_password(broker)
    return replace(config, broker=broker)
