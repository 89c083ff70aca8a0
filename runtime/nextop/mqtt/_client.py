"""Talking to a running gateway with its own config: what the other commands build on."""

import collections
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import msgspec

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.mqtt._link import Incoming, Link
from nextop.protocol._decoding import MAX_EVENTS, MAX_PAYLOAD_BYTES
from nextop.protocol._messages import Ack, Outgoing, Result, Status, decode, encode
from nextop.protocol._topics import level_problem
from nextop.shop._events import Event

_POLL_S = 0.1


class GatewayClient:
    """A context manager. A wait that lasts `timeout_s` raises `InputError` with the cause.

    `on_message` is given whatever arrives on `subscriptions` while any method waits.
    """

    def __init__(
        self,
        config: GatewayConfig,
        source: str | None = None,
        subscriptions: Sequence[str] = (),
        timeout_s: float = 30.0,
    ) -> None:
        if source is not None and (problem := level_problem(source)):
            raise InputError(f"source {problem}")
        self.config = config
        self.topics = config.topics
        self.timeout_s = timeout_s
        self.status: Status | None = None
        self.on_message: Callable[[Incoming], None] = lambda message: None
        self._source = source or ""
        self._acks: collections.deque[Ack] = collections.deque(maxlen=1000)
        own = [self.topics.acks(source)] if source else []
        self.link = Link(config, [self.topics.status, *own, *subscriptions])

    def __enter__(self) -> Self:
        self.wait_until(lambda: self.link.ready, "no subscription")
        return self

    def __exit__(self, *_: object) -> None:
        self.link.close()

    def poll(self, timeout_s: float) -> None:
        for message in self.link.poll(timeout_s):
            if message.topic == self.topics.status:
                self.status = decode(message.payload, Status)
            elif message.topic != self.topics.acks(self._source):
                self.on_message(message)
            elif (ack := decode(message.payload, Ack)) is not None:
                self._acks.append(ack)

    def wait_until(
        self, condition: Callable[[], object], missing: str, repeat: Outgoing | None = None
    ) -> None:
        """Wait for a condition. `repeat` is published now, and again until the condition holds."""
        deadline, repeat_at = time.monotonic() + self.timeout_s, 0.0
        while not condition():
            now = time.monotonic()
            if self.link.refused or now > deadline:
                raise InputError(self.explain(missing))
            if repeat is not None and self.link.ready and now >= repeat_at:
                self.link.send([repeat])
                repeat_at = now + self.config.repeat_s
            self.poll(_POLL_S)

    def wait_online(self) -> Status:
        self.wait_until(lambda: self.status and self.status.online, "no gateway is online")
        assert self.status is not None
        return self.status

    def send(self, events: Sequence[Event]) -> list[Result]:
        """Publish events, each with an id, until all are acknowledged. Return results in order."""
        return [result for part in _parts(events) for result in self.exchange(part).results]

    def exchange(self, events: Sequence[Event]) -> Ack:
        """Publish one list until it is acknowledged."""
        ids = [event.id for event in events]
        if not all(ids):
            raise ValueError("each event needs an id")

        def answer() -> Ack | None:
            return next((a for a in self._acks if [r.id for r in a.results] in (ids, [None])), None)

        self._acks.clear()
        message = Outgoing(self.topics.events(self._source), encode(events, self.config.encoding))
        self.wait_until(answer, f"no acknowledgement on {self.topics.acks(self._source)}", message)
        ack = answer()
        assert ack is not None
        if ack.results and ack.results[0].id is None:
            raise InputError(f"the gateway refused the message: {ack.results[0].reason}")
        return ack

    def explain(self, missing: str) -> str:
        if not self.link.ready:
            return f"cannot connect to the broker at {self.link.address}: {self.link.problem}"
        text = f"shop {self.config.shop!r} at {self.link.address}: {missing}"
        text += f" after {self.timeout_s:g} s"
        if self.status is None or not self.status.online:
            causes = [alarm.message for alarm in self.status.alarms] if self.status else []
            text += f"; {causes[0]}" if causes else "; is `nextop gateway` running?"
        return text


def _parts(events: Sequence[Event]) -> Iterator[list[Event]]:
    """Split events into as few lists as the gateway's limits allow."""
    part: list[Event] = []
    size = 0
    for event in events:
        length = len(msgspec.json.encode(event)) + 1
        if part and (len(part) == MAX_EVENTS or size + length > MAX_PAYLOAD_BYTES // 2):
            yield part
            part, size = [], 0
        part.append(event)
        size += length
    if part:
        yield part
