"""`nextop gateway`."""

from pathlib import Path
from typing import Annotated

import typer

ConfigArgument = Annotated[Path, typer.Argument(help="The gateway's TOML config.")]


def gateway(config: ConfigArgument) -> None:
    """Follow a shop over MQTT and dispatch its machines, until Ctrl-C or SIGTERM."""
    from nextop.gateway._process import run_as_service

    run_as_service(config)
