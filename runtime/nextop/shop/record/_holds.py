"""A job's holds, as its log tells them."""

import math

from nextop.shop._calendar import Span


class Holds:
    """`why` is the latest hold's reason and who gave it, until that hold is lifted.

    `until` is the date at which that hold ends by itself, which may have passed.
    """

    def __init__(self) -> None:
        self.spans: tuple[Span, ...] = ()  # One that lasts ends at infinity.
        self.why: tuple[str, str] | None = None
        self.until: float | None = None

    @property
    def is_open_ended(self) -> bool:
        return self.why is not None and self.until is None

    def lasts(self, time: float) -> bool:
        return self.why is not None and (self.until is None or time < self.until)

    def begin(self, time: float, reason: str, by: str, until: float | None = None) -> None:
        """A new reason replaces the old one, and so does a new date or the lack of one."""
        goes_on, end = self.lasts(time), math.inf if until is None else until
        start = self.spans[-1][0] if goes_on else time
        self.spans = (*self.spans[: -1 if goes_on else None], (start, max(start, end)))
        if not goes_on or self.why is None or reason not in ("", self.why[0]):
            self.why = reason, by
        self.until = until

    def lift(self, time: float) -> None:
        if self.lasts(time):
            self.spans = (*self.spans[:-1], (self.spans[-1][0], max(time, self.spans[-1][0])))
        self.why = self.until = None
