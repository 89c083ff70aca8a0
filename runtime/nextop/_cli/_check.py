"""`nextop check`."""

from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PasswordFile, User, config_for


def check(
    config: ConfigArgument,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the broker.")] = 5.0,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Check a config and its policy, and time the disk and the broker.

    Exits 2 for a wrong config, and 1 if another check fails. A running gateway is not disturbed.
    """
    settings = config_for(config, user, password_file)
    if settings.bridge is not None:
        from nextop.bridge.mapping._reading import read_bridge_config

        read_bridge_config(config)
    from nextop.gateway.health._checkup import checkup

    failed = False
    for finding in checkup(config, settings, timeout):
        print(f"{finding.grade:5} {finding.subject:8} {finding.text}", flush=True)
        failed |= finding.grade == "FAIL"
    if failed:
        raise typer.Exit(1)
