"""Messages that are not decoded yet, by source, so that one that floods delays only itself."""

import collections
import heapq
import itertools
import math
from collections.abc import Callable, Iterator

from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Alarm

_BURST_S = 2.0  # by which a source may run ahead of its rate
_SOURCE_TURN, _WHOLE_TURN = 200, 10_000  # events that are read before the next answer
_SOURCE_BYTES, _ALL_BYTES = 8 << 20, 24 << 20
_LONG_BYTES = 16 << 10
_ENVELOPE_BYTES = 400  # what a message takes in memory beside its payload
_BEHIND_S, _ALARM_S = 5.0, 60.0
_MOST_NAMED = 1000


class SourceQueues:
    """Keeps the order of arrival among the sources that stay within their limits.

    What is dropped was never acknowledged, so its sender repeats it. Times are on the steady clock.
    """

    def __init__(self, events_per_s: float) -> None:
        self._rate = events_per_s
        self._numbers = itertools.count()
        self._queues: dict[str, collections.deque[tuple[int, Incoming]]] = {}
        self._bytes: dict[str, int] = {}
        self._all_bytes = 0
        self._paid_at: dict[str, float] = {}  # when its rate has caught up with what was read
        self._behind_since: dict[str, float] = {}
        self._flooded_at: dict[str, float] = {}

    def add(self, source: str, message: Incoming, now: float) -> None:
        if len(message.payload) > _LONG_BYTES and self._holds(source, message):
            return  # The repeats of a list that takes long would pile up.
        # A source with nothing waiting gets in while the others have filled the room.
        limit = _ALL_BYTES if source in self._queues else 2 * _ALL_BYTES
        if self._bytes.get(source, 0) < _SOURCE_BYTES and self._all_bytes < limit:
            queue = self._queues.setdefault(source, collections.deque())
            queue.append((next(self._numbers), message))
            self._weigh(source, _size(message))
        else:
            self._blame(source, now)

    def hand_over(self, read: Callable[[str, Incoming], int], now: float) -> list[str]:
        """Give one turn's messages to `read`, which counts their events. Return their sources."""
        heads = [(q[0][0], s) for s, q in self._queues.items() if self._free_at(s) <= now]
        heapq.heapify(heads)
        spent: dict[str, int] = {}
        left = _WHOLE_TURN
        while heads and left > 0:
            source = heapq.heappop(heads)[1]
            queue = self._queues[source]
            message = queue.popleft()[1]
            self._weigh(source, -_size(message))
            cost = max(1, read(source, message), len(message.payload) >> 10)
            spent[source], left = spent.get(source, 0) + cost, left - cost
            self._paid_at[source] = max(self._paid_at.get(source, now), now) + cost / self._rate
            if not queue:
                del self._queues[source], self._bytes[source]
            elif spent[source] < _SOURCE_TURN and self._free_at(source) <= now:
                heapq.heappush(heads, (queue[0][0], source))
            else:  # It has had its turn, and goes behind all that wait now.
                queue[0] = next(self._numbers), queue[0][1]
        return list(spent)

    def wait_s(self, now: float) -> float:
        return max(0.0, min(map(self._free_at, self._queues), default=math.inf) - now)

    def tidy(self, now: float) -> None:
        self._paid_at = {source: at for source, at in self._paid_at.items() if at > now}
        self._flooded_at = {s: at for s, at in self._flooded_at.items() if now - at < _ALARM_S}
        behind = self._queues.keys() & self._paid_at.keys()
        self._behind_since = {source: self._behind_since.get(source, now) for source in behind}
        for source, since in self._behind_since.items():
            if now - since > _BEHIND_S:
                self._blame(source, now)

    def conditions(self) -> Iterator[Alarm]:
        for source in self._flooded_at:
            message = (
                f"{source} sends more than the gateway reads from one source (`max_source_rate`); "
                "its messages wait, or are dropped unanswered"
            )
            yield Alarm("flood", source, message)

    def _holds(self, source: str, message: Incoming) -> bool:
        return any(waiting == message for _, waiting in self._queues.get(source, ()))

    def _blame(self, source: str, now: float) -> None:
        if len(self._flooded_at) < _MOST_NAMED or source in self._flooded_at:
            self._flooded_at[source] = now

    def _free_at(self, source: str) -> float:
        return self._paid_at.get(source, -math.inf) - _BURST_S

    def _weigh(self, source: str, size: int) -> None:
        self._bytes[source] = self._bytes.get(source, 0) + size
        self._all_bytes += size


def _size(message: Incoming) -> int:
    return _ENVELOPE_BYTES + len(message.topic) + len(message.payload)
