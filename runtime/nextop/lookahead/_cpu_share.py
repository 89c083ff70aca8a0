"""Keeps a background thread to a share of one core."""

import threading
import time

_BURST_S = 0.05  # of CPU time that may be saved up, for a quick first result


class CpuShare:
    """Only one thread may use it. Any may `close` it."""

    def __init__(self, share: float) -> None:
        self.cpu_seconds = 0.0
        self._share = share
        self._closed = threading.Event()
        self._credit_s, self._credited_at = _BURST_S, time.monotonic()

    def go_on(self) -> bool:
        """Sleep off the CPU time used beyond the share. Return False once it is closed."""
        now, used = time.monotonic(), time.thread_time()
        earned = (now - self._credited_at) * self._share
        self._credit_s = min(self._credit_s + earned, _BURST_S) - (used - self.cpu_seconds)
        self._credited_at, self.cpu_seconds = now, used
        if self._credit_s < 0:
            self._closed.wait(-self._credit_s / self._share)
        return not self._closed.is_set()

    def close(self) -> None:
        self._closed.set()
