"""A sender's own timestamps, put on the bridge's clock. The two clocks need not agree."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

_DRIFT = 1e-3  # the most that a sender's clock is taken to lose, in seconds a second


class Sample(NamedTuple):
    """A value of a signal, which `name` gives. `stamp` is in seconds on its sender's clock."""

    name: str
    value: Any
    stamp: float | None = None


class SenderClock:
    """Takes the message that was quickest on its way to have taken no time."""

    def __init__(self) -> None:
        self.offset = math.inf  # from a stamp to the bridge's time
        self._latest, self._heard_at = -math.inf, 0.0

    def hear(self, latest: float, now: float) -> float:
        """Take a message's latest stamp. Return how much earlier than thought the others were."""
        before, is_set_back = self.offset, latest < self._latest
        allowed = math.inf if is_set_back else before + _DRIFT * max(0.0, now - self._heard_at)
        self.offset, self._latest, self._heard_at = min(now - latest, allowed), latest, now
        return max(0.0, before - self.offset) if before < math.inf else 0.0


def in_order(samples: Sequence[Sample], heard: dict[str, float]) -> list[Sample]:
    """Return a message's samples by their stamps, less those that an earlier one has brought.

    `heard` holds each signal's latest stamp. A signal's last sample always counts, whatever its
    stamp, because the sender's clock may have been set back.
    """
    if any(sample.stamp is None for sample in samples):
        return [sample._replace(stamp=None) for sample in samples]
    ordered = sorted(samples, key=lambda sample: sample.stamp or 0.0)
    last = {sample.name: sample for sample in ordered}
    news = [
        s
        for s in ordered
        if s is last[s.name]
        or not (s.stamp or 0) <= heard.get(s.name, -1) <= (last[s.name].stamp or 0)
    ]
    heard |= {name: sample.stamp or 0.0 for name, sample in last.items()}
    return news
