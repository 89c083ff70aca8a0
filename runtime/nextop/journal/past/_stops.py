"""What a journal says of when machines were down and operators away."""

from collections import deque
from typing import NamedTuple


class Stop(NamedTuple):
    name: str
    start: float
    end: float


class Stops:
    """With `most`, only that many of the latest are kept."""

    def __init__(self, most: int | None) -> None:
        self._past: deque[Stop] = deque(maxlen=most)
        self._lasting: dict[str, Stop] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._lasting

    def begin(self, name: str, time: float, until: float | None = None) -> None:
        """One with an `until` ends by itself. Repeating one that lasts changes only that."""
        if name in self._lasting and self._lasting[name].end <= time:
            self.end(name, time)
        start = self._lasting[name].start if name in self._lasting else time
        self._lasting[name] = Stop(name, start, float("inf") if until is None else until)

    def end(self, name: str, time: float) -> None:
        stop = self._lasting.pop(name, None)
        if stop is not None and min(time, stop.end) > stop.start:
            self._past.append(stop._replace(end=min(time, stop.end)))

    def until(self, now: float) -> list[Stop]:
        """One that lasts counts until `now`."""
        return [*self._past, *(s._replace(end=min(now, s.end)) for s in self._lasting.values())]
