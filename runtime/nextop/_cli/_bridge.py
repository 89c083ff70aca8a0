"""`nextop bridge`."""

import signal
import threading
import time
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PasswordFile, User, config_for


def bridge(
    config: ConfigArgument,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Print the signals and the events, and send nothing."),
    ] = False,
    rebirth: Annotated[
        bool,
        typer.Option("--rebirth", help="With --dry-run: ask Sparkplug nodes for their state."),
    ] = False,
    dismiss: Annotated[
        str | None,
        typer.Option(metavar="MACHINE", help="Have the running bridge drop its questions on it."),
    ] = None,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Turn machines' own signals into events, until Ctrl-C or SIGTERM."""
    from nextop._errors import InputError
    from nextop._logs import start_logging
    from nextop.bridge._dry_run import watch
    from nextop.bridge._service import send_dismissal, serve
    from nextop.bridge.mapping._reading import read_bridge_config

    if (rebirth and not dry_run) or (dry_run and dismiss is not None):
        raise InputError("--rebirth needs --dry-run, and --dismiss goes alone")
    settings, mapping = read_bridge_config(config)
    if user is not None or password_file is not None:
        mapping = mapping.through(config_for(config, user, password_file, mapping.name).broker)
    if dismiss is not None:
        send_dismissal(settings, mapping, dismiss)
        return
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    if not dry_run:
        start_logging(settings.log_format)
        serve(settings, mapping, stop)
        return
    print(f"Watching {', '.join(mapping.machines)}. No event is sent.", flush=True)
    if not rebirth and any(machine.sparkplug for machine in mapping.machines.values()):
        print("Sparkplug nodes that use aliases show only after a birth: add --rebirth to ask.")
    watch(settings, mapping, _say, rebirth, stop)


def _say(machine: str, kind: str, text: str) -> None:
    from nextop._printable import printable

    print(printable(f"{time.strftime('%H:%M:%S')} {machine:12} {kind:10} {text}"), flush=True)
