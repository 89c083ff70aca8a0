"""The two clocks that the gateway is given, and what it believes of a sender's."""

import time
from typing import NamedTuple

JUMP_S = 30.0
_EARLIEST = 1_577_836_800  # 2020. A clock that shows less has not been set.
_MOST_AHEAD_S = 300.0
_MOST_BEHIND_S = 86400.0


class Moment(NamedTuple):
    """`wall` is epoch seconds and may jump. `steady` never does, and runs all timers."""

    wall: float
    steady: float

    @classmethod
    def now(cls) -> "Moment":
        return cls(time.time(), time.monotonic())

    @property
    def is_unset(self) -> bool:
        return self.wall < _EARLIEST


def jump_between(earlier: Moment, later: Moment) -> float:
    """Return how far the wall clock was set between two moments."""
    return (later.wall - earlier.wall) - (later.steady - earlier.steady)


def is_plausible(sent: float, now: float) -> bool:
    """Tell an event that was buffered for a while from one whose sender's clock is wrong."""
    return now - _MOST_BEHIND_S <= sent <= now + _MOST_AHEAD_S
