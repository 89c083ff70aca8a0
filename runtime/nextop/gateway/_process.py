"""What a gateway does to a process that it has to itself: signals, logs and the interpreter."""

import gc
import signal
import sys
import threading
from pathlib import Path

from nextop._config import read_config
from nextop._errors import InputError
from nextop._logs import start_logging
from nextop._systemd import notify

_SWITCH_INTERVAL_S = 0.0002  # how long another thread may keep an answer waiting
_LOADING_GC_THRESHOLD = 200_000


def run_as_service(path: Path) -> None:
    stop, thresholds = threading.Event(), gc.get_threshold()
    gc.set_threshold(_LOADING_GC_THRESHOLD)
    config = read_config(path)
    start_logging(config.log_format)
    from nextop.gateway._service import serve

    def on_start() -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        gc.collect()
        gc.freeze()  # A full collection of all that is loaded by now would stall an answer.
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        notify("READY=1")

    try:
        serve(config, stop, on_start)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
