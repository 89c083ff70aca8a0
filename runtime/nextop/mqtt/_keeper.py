"""A thread that tends a link while its owner is busy, so that no work can stop the keepalive."""

import threading
import time
import weakref
from collections.abc import Callable

AWAY_S = 0.5
_GLANCE_S, _WORKING_S = 0.25, 0.01


class Keeper:
    """The owner uses the link inside `with keeper:`, and the thread only while it does not.

    `tend` is a method of the link. It is given the seconds since the owner last polled, and tells
    whether work is left. The thread ends with `stop`, or when the link is forgotten.
    """

    def __init__(self, tend: Callable[[float], bool]) -> None:
        self._tend = weakref.WeakMethod(tend)
        self._lock = threading.RLock()
        self._polled_at = 0.0
        self._stopped: threading.Event | None = None

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def polled(self) -> None:
        self._polled_at = time.monotonic()
        if self._stopped is None:
            self._stopped = threading.Event()
            threading.Thread(
                target=self._run, args=[self._stopped], name="keepalive", daemon=True
            ).start()

    def stop(self) -> None:
        if self._stopped is not None:
            self._stopped.set()
            self._stopped = None

    def _run(self, stopped: threading.Event) -> None:
        has_work = False
        while not stopped.wait(_WORKING_S if has_work else _GLANCE_S) and self._tend():
            has_work = False
            if self._lock.acquire(blocking=False):
                try:
                    has_work = not stopped.is_set() and self._stand_in()
                finally:
                    self._lock.release()

    def _stand_in(self) -> bool:
        away_s, tend = time.monotonic() - self._polled_at, self._tend()
        return away_s > AWAY_S and tend is not None and tend(away_s)
