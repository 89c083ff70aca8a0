"""Talking to a running gateway with its own config: what the other commands build on."""

import collections
import time
from collections.abc import Callable, Sequence
from typing import Self

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._printable import printable
from nextop.mqtt._link import Incoming, Link
from nextop.mqtt._parts import parts
from nextop.protocol._decoding import id_problem
from nextop.protocol._limits import MAX_EVENTS, MAX_PAYLOAD_BYTES
from nextop.protocol._messages import Ack, Outgoing, Result, Status, decode, encode
from nextop.protocol._topics import level_problem
from nextop.shop._events import Event

_POLL_S = 0.1
_PAUSE_PER_BYTE_S = 2e-6  # A long list takes the gateway longer, and its repeats would pile up.
_DELAYING_ALARMS = ("broker", "busy", "flood", "publish_denied")


class _TooLargeError(InputError):
    pass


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
        try:
            self.wait_until(lambda: self.link.ready, "no subscription")
        except BaseException:
            self.link.abort()
            raise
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
        began, repeat_at, connections = time.monotonic(), 0.0, self.link.connections
        while not condition():
            now = time.monotonic()
            if self.link.refused or now > began + self.timeout_s:
                raise InputError(self.explain(missing))
            if repeat is not None and self.link.ready:
                self._require_not_refused(repeat.topic, began)
                if now >= repeat_at or self.link.connections != connections:
                    self.publish(repeat)
                    pause_s = self.config.repeat_s + len(repeat.payload) * _PAUSE_PER_BYTE_S
                    repeat_at, connections = now + pause_s, self.link.connections
            self.poll(_POLL_S)

    def wait_online(self) -> Status:
        self.wait_until(lambda: self.status and self.status.online, "no gateway is online")
        assert self.status is not None
        return self.status

    def publish(self, message: Outgoing) -> None:
        """Publish once, or raise `InputError` if the message is too large for the broker."""
        if problem := self.link.outbox.size_problem(message):
            raise _TooLargeError(f"cannot publish on {message.topic}: {problem}")
        self.link.send([message])

    def send(self, events: Sequence[Event]) -> list[Result]:
        """Publish events, each with an id, until all are acknowledged. Return results in order.

        They go in as few lists as the limits allow. One that cannot go at all is rejected here.
        """
        results: list[Result] = []
        while len(results) < len(events):
            room = min(self.link.room(self.topics.events(self._source)), MAX_PAYLOAD_BYTES // 2)
            part = next(parts(events[len(results) : len(results) + MAX_EVENTS], room))
            try:
                results += self.exchange(part).results
            except _TooLargeError as error:  # The limit may have become known only now.
                if len(part) == 1:
                    results.append(Result(part[0].id, "rejected", str(error)))
        return results

    def exchange(self, events: Sequence[Event]) -> Ack:
        """Publish one list until it is acknowledged, in one message or in several."""
        if not all(event.id for event in events):
            raise ValueError("each event needs an id")
        answers = _Answers(events)

        def is_answered() -> bool:
            while self._acks and answers.ack is None:
                answers.add(self._acks.popleft())
            return answers.ack is not None

        self._acks.clear()
        message = Outgoing(self.topics.events(self._source), encode(events, self.config.encoding))
        missing = f"no acknowledgement on {self.topics.acks(self._source)}"
        self.wait_until(is_answered, missing, message)
        assert answers.ack is not None
        return answers.ack

    def explain(self, missing: str) -> str:
        if not self.link.ready:
            return f"cannot connect to the broker at {self.link.address}: {self.link.problem}"
        text = f"shop {self.config.shop!r} at {self.link.address}: {missing}"
        text += f" after {self.timeout_s:g} s"
        for topic, refusal in self.link.outbox.refusals.items():
            return f"{text}; cannot publish on {topic}: {refusal.cause}"
        alarms = self.status.alarms if self.status else []
        if self.status is None or not self.status.online:
            causes = [alarm.message for alarm in alarms] or ["is `nextop gateway` running?"]
        else:
            causes = [alarm.message for alarm in alarms if alarm.kind in _DELAYING_ALARMS]
        return printable("; ".join([text, *causes[:1]]))

    def _require_not_refused(self, topic: str, since: float) -> None:
        refusal = self.link.outbox.refusals.get(topic)
        if refusal is not None and refusal.at > since and refusal.lasts:
            raise InputError(f"cannot publish on {topic}: {refusal.cause}")


class _Answers:
    """Gathers the results of one list. `ack` has them all, in order, once each event has one."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.ack: Ack | None = None
        # The gateway answers with a null id for an id that it cannot take.
        self._ids = [None if id_problem(event.id) else event.id for event in events]
        self._missing: collections.Counter[object] = collections.Counter(self._ids)
        self._results: dict[object, list[Result]] = collections.defaultdict(list)

    def add(self, ack: Ack) -> None:
        if [result.id for result in ack.results] == [None] and None not in self._ids:
            raise InputError(f"the gateway refused the message: {ack.results[0].reason}")
        if not all(result.id in self._missing for result in ack.results):
            return
        for result in ack.results:
            if self._missing[result.id]:
                self._missing[result.id] -= 1
                self._results[result.id].append(result)
        if not any(self._missing.values()):
            self.ack = replace(ack, results=[self._results[name].pop(0) for name in self._ids])
