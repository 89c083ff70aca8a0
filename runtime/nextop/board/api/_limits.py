"""How much and how often a token may send."""

import math
import threading
import time
from collections import defaultdict, deque

from nextop.board._http import Refusal

MOST_BYTES = 16 << 20
READS_A_MINUTE, OTHERS_A_MINUTE = 600, 30  # The others take a turn at the planner's slow work.


class Rates:
    def __init__(self) -> None:
        self._times: dict[tuple[str, bool], deque[float]] = defaultdict(deque)
        self._lock = threading.Lock()

    def admit(self, token: str, is_read: bool) -> None:
        """Count a request, or refuse it with the time until the next may come."""
        most, now = READS_A_MINUTE if is_read else OTHERS_A_MINUTE, time.monotonic()
        with self._lock:
            times = self._times[token, is_read]
            while times and times[0] <= now - 60:
                times.popleft()
            if len(times) < most:
                return times.append(now)
            wait_s = math.ceil(times[0] + 60 - now)
        kind = "GET requests" if is_read else "PUT and POST requests"
        message = f"A token may make {most} {kind} a minute. Try again in {wait_s} s."
        raise Refusal(429, message, {"Retry-After": str(wait_s)})
