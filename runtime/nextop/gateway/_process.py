"""What a gateway does to a process that it has to itself: signals, logs and the interpreter."""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from nextop._config import read_config
from nextop._errors import InputError
from nextop._jit import jit_enabled
from nextop._logs import start_logging
from nextop._systemd import notify

_RESTARTED = "NEXTOP_RESTARTED"
_SWITCH_INTERVAL_S = 0.0002  # how long another thread may keep an answer waiting
_LOADING_GC_THRESHOLD = 200_000


class _Compiled(BaseException):
    """The compiler keeps some hundred MB that it has used. A fresh process loads only its work."""


def run_as_service(path: Path) -> None:
    stop, thresholds = threading.Event(), gc.get_threshold()
    gc.set_threshold(_LOADING_GC_THRESHOLD)
    config = read_config(path)
    start_logging(config.log_format)
    config.choose_jit()
    from nextop.gateway._service import serve

    def on_start() -> None:
        if has_compiled() and os.name == "posix" and _RESTARTED not in os.environ:
            raise _Compiled
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        gc.freeze()  # A full collection of all that is loaded by now would stall an answer.
        gc.set_threshold(*thresholds)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        notify("READY=1")

    try:
        with _watching_the_compiler() as has_compiled:
            serve(config, stop, on_start)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _Compiled:
        os.execve(
            sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {_RESTARTED: "1"}
        )


@contextlib.contextmanager
def _watching_the_compiler() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether kernels have been compiled into the cache."""
    if not jit_enabled():
        yield lambda: False
        return
    from numba.core.event import install_recorder

    from nextop._kernel_cache import cache_folder

    with install_recorder("numba:compile") as recorder:
        yield lambda: bool(recorder.buffer) and cache_folder() is not None
