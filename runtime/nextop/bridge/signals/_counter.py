"""From the values of a part counter to parts made, through resets, wraps and glitches."""

from typing import NamedTuple

from msgspec import Struct

from nextop.bridge.mapping._settings import Signal

_BINARY_WRAPS = (2**15, 2**16, 2**31, 2**32)
_WIDEST_WRAP = 1000


class Situation(NamedTuple):
    """What else is known when a value comes. `unseen` says that values may have been missed.

    `made` is what this counter has added to the present operation, which wants `quantity`.
    """

    made: int
    quantity: float
    running: bool
    unseen: bool


class Counter(Struct):
    """A fall is believed once it has lasted, or once the counter climbs on from there."""

    value: int | None = None
    stride: int = 1  # its latest step, as a mould has several cavities
    fallen_to: int | None = None
    before_reset: int | None = None  # until the next change: a PLC that restarts shows 0 a while
    has_reset: bool = False
    doubt: bool = False  # parts may have been missed; whoever reads this clears it

    def read(self, new: int, signal: Signal, now: Situation) -> int:
        """Return the parts that a value adds. They are negative if a person took some back."""
        if self.value is None:
            self.value, self.doubt = new, now.running and new != 0
            return 0
        parts = 0
        if self.fallen_to is not None and new != self.fallen_to:
            begins_anew = now.running and not now.made and (signal.per_job or new == 1)
            if self.fallen_to < new and (new < self.value or begins_anew):
                parts = self.believe_fall(now)
            self.fallen_to = None
        if new < self.value and (wrapped := self._wrapped(self.value, new, signal, now)):
            self.value = new
            return parts + wrapped
        if new < self.value:
            self.fallen_to = new
            return parts
        return parts + self._rise(self.value, new, signal, now)

    def believe_fall(self, now: Situation) -> int:
        old, new = self.value, self.fallen_to
        if old is None or new is None:
            return 0
        self.value, self.fallen_to = new, None
        if new > 0 and old - new <= now.made and not now.unseen:
            return new - old
        self.before_reset, self.has_reset = old, True
        self.doubt |= now.unseen and bool(now.made)
        if 0 < new <= max(now.quantity, self.stride) and (now.running or now.unseen):
            self.before_reset = None
            return new
        self.doubt |= new != 0
        return 0

    def _rise(self, old: int, new: int, signal: Signal, now: Situation) -> int:
        may_have_reset = now.unseen and not now.made and old > 0
        if new == old:
            resets = signal.per_job or self.has_reset
            self.doubt |= may_have_reset and resets and (now.running or new == now.quantity)
            return 0
        before, self.before_reset, self.value = self.before_reset, None, new
        if before is not None and new >= before and new - old > max(now.quantity, self.stride):
            return new - before
        if 0 < (back := self._wrapped(new, old, signal, now._replace(unseen=True))) <= now.made:
            return -back  # What looked like a wrap was a glitch.
        if may_have_reset and signal.per_job:
            return new
        if now.quantity and new - old > 2 * now.quantity + _WIDEST_WRAP:  # Someone has set it.
            self.doubt = True
            return 0
        self.doubt |= may_have_reset and self.has_reset
        if not now.unseen:
            self.stride = new - old
        return new - old

    def _wrapped(self, old: int, new: int, signal: Signal, now: Situation) -> int:
        """Return the parts across the counter's top, or 0 if this fall is no wrap."""
        for top in (signal.wraps_at,) if signal.wraps_at else _BINARY_WRAPS:
            parts = new + top - old
            widest = min(_WIDEST_WRAP, top // 10)
            if new == 0 and not now.unseen:  # It is more likely a reset, unless it is in step.
                widest = self.stride
            elif now.unseen:
                widest = max(widest, int(min(now.quantity, top // 2)))
            if old < top and 0 < parts <= widest:
                return parts
        return 0
