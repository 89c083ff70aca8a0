"""How long a search may go on, and the slices in which it spends that."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nextop._errors import InputError
from nextop.shop._checks import require_amount

_SLICES = 24  # at least, so that the annealer cools in small steps
_LONGEST_SLICE_S = 0.002
_LONGEST_SLICE = 4096  # iterations
_PLAYING_SLICE_S = 0.005


class Interrupted(Exception):
    """Planning was told to stop before it had any plan."""


@dataclass(frozen=True)
class Budget:
    """Seconds of `clock`, or iterations, or whichever ends first. 0 leaves one of them out.

    With iterations alone a search is repeatable. `go_on` is asked between slices: it may sleep, and
    ends the search by returning False.
    """

    seconds: float = 0.0
    iterations: int = 0
    clock: Callable[[], float] = time.perf_counter
    go_on: Callable[[], bool] = lambda: True

    def __post_init__(self) -> None:
        require_amount(self.seconds, "seconds")
        if not isinstance(self.iterations, int) or self.iterations < 0:
            raise InputError(f"iterations must be a whole number from 0, not {self.iterations!r}")

    def __bool__(self) -> bool:
        return bool(self.seconds or self.iterations)

    def is_spent(self, began: float) -> bool:
        """Tell whether the seconds since `began` are up, or the search has been told to stop."""
        return not self.go_on() or 0 < self.seconds <= self.clock() - began

    def parts(self, least: "Budget") -> int:
        """Return into how many parts it can be cut, each at least `least`; never fewer than one."""
        pairs = (self.seconds, least.seconds), (self.iterations, least.iterations)
        return max(1, int(min(whole / part for whole, part in pairs if whole)))

    def slices(self, began: float, first: float, last: float) -> Iterator[tuple[int, float]]:
        """Spend the part of the budget between two shares of it, counted from the instant `began`.

        Yield the number of iterations to run next, and the progress through that part.
        """
        limit = round(self.iterations * last) - round(self.iterations * first)
        start = now = self.clock()
        seconds = began + self.seconds * last - start
        done, size = 0, 8
        while self.go_on():
            by_count = done / limit if limit else float(self.iterations > 0)
            by_time = (now - start) / seconds if seconds > 0 else float(self.seconds > 0)
            if max(by_count, by_time) >= 1:
                return
            if not self.seconds:
                size = min(limit // _SLICES + 1, _LONGEST_SLICE)
            if limit:
                size = min(size, limit - done)
            yield size, max(by_count, by_time)
            done += size
            before, now = now, self.clock()
            wanted = min(seconds / _SLICES, _LONGEST_SLICE_S)
            size = max(1, int(size * min(4.0, wanted / max(now - before, 1e-9))))


def play_through(step: Callable[[int], bool], budget: Budget) -> None:
    """Call `step` with ever more dispatches as its limit, until it returns that the end has come.

    No plan can be made from half a roll-out, so only `go_on` cuts it short: raise `Interrupted`.
    """
    limit = size = 4
    began = time.perf_counter()
    while not step(limit):
        took = time.perf_counter() - began
        if not budget.go_on():
            raise Interrupted
        size = max(1, int(size * min(4.0, _PLAYING_SLICE_S / max(took, 1e-9))))
        limit, began = limit + size, time.perf_counter()
