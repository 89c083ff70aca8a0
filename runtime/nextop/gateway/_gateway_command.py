"""`nextop gateway`."""

import gc
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from nextop._errors import InputError
from nextop.gateway._systemd import notify

ConfigArgument = Annotated[Path, typer.Argument(help="The gateway's TOML config.")]


def gateway(config: ConfigArgument) -> None:
    """Follow a shop over MQTT and dispatch its machines, until Ctrl-C or SIGTERM."""
    from nextop.gateway._config import read_config
    from nextop.gateway._logs import start_logging

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    settings = read_config(config)
    start_logging(settings.log_format)
    settings.choose_jit()
    from nextop.gateway._service import serve

    try:
        serve(settings, stop, _on_start)
    except InputError as error:
        raise InputError(f"{config}: {error}") from None


def _on_start() -> None:
    gc.freeze()  # A full collection of all that is loaded by now would stall an answer.
    notify("READY=1")
