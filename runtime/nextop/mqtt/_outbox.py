"""Messages on their way to the broker, held to its limits."""

import collections
import time
from typing import Any, NamedTuple

from nextop._config import BrokerConfig
from nextop.mqtt._wire import Wire
from nextop.protocol._messages import Outgoing

_LARGEST_PACKET = 1 << 28  # that MQTT can frame
_SMALLEST_GUESS = 4096
_HEADER_BYTES = 16
_MOST_IN_FLIGHT = 1000
_CROWDED = 500  # waiting messages, from which on a repeat does not queue behind its original
_MOST_WAITING_BYTES = 32 << 20
_MOST_REFUSALS = 1000
_REMEMBER_S = 600.0
_GUESS_HOLDS_S = 3600.0


class Refusal(NamedTuple):
    cause: str
    at: float  # on the steady clock
    lasts: bool  # whether a repeat would fare no better


class _Sent(NamedTuple):
    topic: str
    size: int
    at: float


class Outbox:
    """A limit is the lowest of the config's, the one that the broker states, and a guess.

    A broker that cannot state its packet limit hangs up on a packet over it. When that happens
    twice running, half of that packet is taken as the limit for a while.
    """

    def __init__(self, broker: BrokerConfig) -> None:
        self._broker = broker
        self._refusals: dict[str, Refusal] = {}
        self._waiting: collections.deque[tuple[Outgoing, int]] = collections.deque()
        self._crowd: set[Outgoing] = set()
        self._waiting_bytes = 0
        self._in_flight: dict[int, _Sent] = {}
        self._guess, self._guess_until = 0, 0.0
        self._suspect: _Sent | None = None
        self.open(None)

    @property
    def guessed_limit(self) -> int | None:
        return self._guess if time.monotonic() < self._guess_until else None

    @property
    def packet_limit(self) -> int:
        return min(self._packet_limit, self.guessed_limit or _LARGEST_PACKET)

    @property
    def refusals(self) -> dict[str, Refusal]:
        """By topic, why its latest message did not get through, if that was not long ago."""
        since = time.monotonic() - _REMEMBER_S
        return {topic: found for topic, found in self._refusals.copy().items() if found.at > since}

    @property
    def is_empty(self) -> bool:
        return not (self._waiting or self._in_flight)

    @property
    def is_backed_up(self) -> bool:
        return bool(self._waiting)

    def open(self, stated: Any) -> None:
        """Begin a connection, with the properties of the broker's CONNACK."""
        packet = getattr(stated, "MaximumPacketSize", _LARGEST_PACKET)
        window = getattr(stated, "ReceiveMaximum", _MOST_IN_FLIGHT)
        self._packet_limit: int = min(packet, self._broker.max_packet_bytes or _LARGEST_PACKET)
        self._window: int = min(window, self._broker.max_in_flight or _MOST_IN_FLIGHT)
        self._largest_taken = 2 * _SMALLEST_GUESS

    def room(self, topic: str) -> int:
        return self.packet_limit - _HEADER_BYTES - len(topic.encode())

    def size_problem(self, message: Outgoing) -> str | None:
        if len(message.payload) <= self.room(message.topic):
            return None
        return (
            f"the message has {len(message.payload)} bytes, and the broker takes packets of up "
            f"to {self.packet_limit}"
        )

    def add(self, message: Outgoing, qos: int) -> None:
        if problem := self.size_problem(message):
            self._refuse(message.topic, problem, lasts=True)
            return
        if len(self._waiting) >= _CROWDED and not message.retain:
            if message in self._crowd:
                return
            self._crowd.add(message)
        self._waiting.append((message, qos))
        self._waiting_bytes += _size(message)

    def send(self, wire: Wire) -> None:
        """Queue, in order, as many as the broker may hold unacknowledged."""
        while self._waiting and len(self._in_flight) < self._window:
            message, qos = self._waiting.popleft()
            self._waiting_bytes -= (size := _size(message))
            if self._crowd:
                self._crowd.discard(message)
            if number := wire.queue_publish(message, qos):
                self._in_flight[number] = _Sent(message.topic, size, time.monotonic())

    def on_answer(self, number: int, refusal: str | None) -> None:
        sent = self._in_flight.pop(number, None)
        if sent is None:
            return
        self._largest_taken = max(self._largest_taken, sent.size)
        if self._suspect is not None and sent.size >= self._suspect.size:
            self._suspect = None
        if refusal:
            self._refuse(sent.topic, f"the broker answers: {refusal}", refusal == "Not authorized")
        elif self._refusals:
            self._refusals.pop(sent.topic, None)

    def jam(self, patience_s: float) -> str | None:
        """Say why this connection is of no more use, though it stands."""
        if self._waiting_bytes > _MOST_WAITING_BYTES:
            return "the broker takes messages more slowly than they come"
        oldest = next(iter(self._in_flight.values()), None)
        if oldest is not None and time.monotonic() - oldest.at > patience_s:
            return f"the broker does not acknowledge a publish on {oldest.topic}"
        return None

    def close(self) -> str | None:
        """End a connection. Return the topic of the first message that was left unanswered."""
        unanswered = list(self._in_flight.values())
        self._in_flight.clear()
        self._waiting.clear()
        self._crowd.clear()
        self._waiting_bytes = 0
        if too_large := [sent for sent in unanswered if sent.size > self._largest_taken]:
            self._blame(max(too_large, key=lambda sent: sent.size))
        return unanswered[0].topic if unanswered else None

    def _blame(self, sent: _Sent) -> None:
        if self._suspect is None or sent.at - self._suspect.at > _REMEMBER_S:
            self._suspect = sent
        else:
            self._guess, self._guess_until = sent.size // 2, sent.at + _GUESS_HOLDS_S
            self._suspect = None

    def _refuse(self, topic: str, cause: str, lasts: bool) -> None:
        self._refusals.pop(topic, None)
        self._refusals[topic] = Refusal(cause, time.monotonic(), lasts)
        if len(self._refusals) > _MOST_REFUSALS:
            del self._refusals[next(iter(self._refusals))]


def _size(message: Outgoing) -> int:
    return _HEADER_BYTES + len(message.topic) + len(message.payload)
