"""One MQTT connection, driven from its owner's thread, that comes back by itself."""

import collections
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from paho.mqtt import client as mqtt

from nextop._config import BrokerConfig, GatewayConfig
from nextop.mqtt._keeper import Keeper
from nextop.mqtt._login import read_password, tls_context
from nextop.mqtt._outbox import Outbox
from nextop.mqtt._paho import new_client
from nextop.mqtt._wire import Incoming, Wire
from nextop.protocol._messages import Outgoing

PORT_FILE = "broker.port"
_MOST_UNREAD_BYTES = 32 << 20
_ENVELOPE_BYTES = 200  # what a message takes in memory beside its payload
_FIRST_RETRY_S, _HASTY_RETRY_S, _LAST_RETRY_S = 0.05, 0.5, 2.0
_STEADY_S = 5.0
_UPKEEP_WAITS_S = 0.5  # for a poll that brings no message
_PASSING = ("Server unavailable", "Server busy", "Quota exceeded", "Connection rate exceeded")


class Loss(NamedTuple):
    """The end of a connection. `unanswered` is the topic of a publish that was on its way."""

    at: float
    cause: str
    unanswered: str | None


class Link:
    """Call `poll` for messages. `connections` grows each time that the subscriptions are in place.

    Each attempt uses a new paho client, so that nothing queued for a lost connection goes out
    stale. With a `session`, the broker keeps the messages that `confirm` has not covered, except on
    the `fleeting` topics, where old news would mislead. `optional` topics are fleeting too, and
    the link does without them if the broker refuses.

    While the owner does not poll, another thread keeps the connection. It calls `while_away` with
    the seconds since the last poll, and publishes what that returns.
    """

    def __init__(
        self,
        config: GatewayConfig,
        subscriptions: Sequence[str],
        *,
        fleeting: Sequence[str] = (),
        optional: Sequence[str] = (),
        session: str | None = None,
        will: Outgoing | Callable[[], Outgoing] | None = None,
        while_away: Callable[[float], Sequence[Outgoing]] = lambda _: (),
    ) -> None:
        self.ready = False
        self.connections = 0
        self.problem = "no answer yet"
        self.refused = False  # whether trying again is of no use until someone changes a setting
        self.losses: collections.deque[Loss] = collections.deque(maxlen=10)
        self._config = config
        self._broker = config.broker or BrokerConfig()
        self.outbox = Outbox(self._broker)
        self._subscriptions = [(t, 0) for t in (*fleeting, *optional)]
        self._subscriptions += [(t, 1) for t in subscriptions]
        self._optional = optional
        self._session = session
        self._will = will
        self._while_away = while_away
        self._password = read_password(self._broker)
        self._tls = tls_context(self._broker)
        self._keeper = Keeper(self._tend)
        self._client: Wire | None = None
        self._incoming: list[Incoming] = []
        self._incoming_bytes = 0
        self._unread: list[int] = []  # packet numbers, like `_unconfirmed`
        self._unconfirmed: list[int] = []
        self._ready_at = self._retry_at = self._upkeep_at = 0.0
        self._retry_s = _FIRST_RETRY_S

    @property
    def address(self) -> str:
        return f"{self._broker.host}:{self._port() or 'embedded'}"

    def room(self, topic: str) -> int:
        """Return the size of the largest payload that the broker takes on a topic."""
        return self.outbox.room(topic)

    def poll(self, timeout_s: float) -> list[Incoming]:
        """Wait for traffic, and return the messages that have arrived."""
        with self._keeper:
            self._advance(0.0 if self._incoming else max(0.0, timeout_s))
            self._keeper.polled()
            self._unconfirmed += self._unread
            arrived = self._incoming
            self._incoming, self._incoming_bytes, self._unread = [], 0, []
            return arrived

    def send(self, messages: Sequence[Outgoing], qos: int = 1) -> None:
        """Publish in order. Without a connection, the messages are dropped.

        One that is too large, or that the broker denies, shows in `outbox.refusals`.
        """
        with self._keeper:
            if messages and self._client is not None and self.ready:
                for message in messages:
                    self.outbox.add(message, qos)
                self.outbox.send(self._client)
                self._client.flush()

    def subscribe_again(self, topics: Sequence[str]) -> None:
        """Have the broker send these topics' retained messages."""
        with self._keeper:
            if topics and self._client is not None and self.ready:
                self._client.flush()
                self._client.subscribe([(topic, 1) for topic in topics])

    def confirm(self) -> None:
        """Let the broker forget all that `poll` has returned."""
        with self._keeper:
            if self._client is not None:
                for number in self._unconfirmed:
                    self._client.queue_answer(number)
                self._client.flush()
            self._unconfirmed.clear()

    def close(self, last: Outgoing | None = None) -> None:
        """Leave without setting off the will, after the broker has taken all up to `last`."""
        with self._keeper:
            self.send([last] if last else [])
            deadline = _in(2.0)
            while self.ready and not self.outbox.is_empty and _in(0) < deadline:
                self._advance(0.05)
            if self._client is not None:
                self._client.disconnect()
            self.abort()

    def abort(self) -> None:
        """Leave at once. The broker publishes the will."""
        with self._keeper:
            self._keeper.stop()
            self._drop()

    def _tend(self, away_s: float) -> bool:
        self._advance(0.0)
        if self.ready:
            self.send(self._while_away(away_s))
        return not self.outbox.is_empty

    def _advance(self, timeout_s: float) -> None:
        if self._client is None:
            self._connect_when_due(timeout_s)
        elif not self._exchange(self._client, timeout_s):
            self._drop()

    def _port(self) -> int | None:
        if self._config.broker is not None:
            return self._broker.port or (8883 if self._tls else 1883)
        try:
            return int((self._config.state_path / PORT_FILE).read_text())
        except (OSError, ValueError):
            return self._config.embedded_port or None

    def _connect_when_due(self, timeout_s: float) -> None:
        if _in(0) < self._retry_at:
            time.sleep(max(0.0, min(timeout_s, self._retry_at - _in(0))))
            return
        port = self._port()
        if port is None:
            self.problem = "the gateway, which holds the embedded broker, is not running"
            self._drop()
            return
        client, options = self._new_client()
        try:
            client.connect(self._broker.host, port, self._broker.keepalive_s, **options)
            self._client, self.refused = client, False
            self.problem = "the broker closed the connection" + (
                "; it may have refused the client certificate" if self._tls else ""
            )
        except (OSError, ValueError) as error:
            self.problem = getattr(error, "strerror", None) or str(error)
            self.refused = isinstance(error, ssl.SSLCertVerificationError)
            self._drop()

    def _new_client(self) -> tuple[Wire, dict[str, Any]]:
        keep = self._session is not None and self._config.broker is not None
        client, options = new_client(self._broker, self._session, keep)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_incoming = self._on_incoming
        client.on_answer = self.outbox.on_answer
        client.on_disconnect = self._on_disconnect
        if self._broker.username:
            client.username_pw_set(self._broker.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will := self._will() if callable(self._will) else self._will:
            client.will_set(will.topic, will.payload, 1, will.retain)
        return client, options

    def _exchange(self, client: Wire, timeout_s: float) -> bool:
        """Read what is there, write what waits, and tell whether the connection stands."""
        if not client.receive(timeout_s):
            return False
        self.outbox.send(client)
        if self._incoming and time.monotonic() < self._upkeep_at:
            return client.flush()
        self._upkeep_at = _in(_UPKEEP_WAITS_S)
        if jam := self.outbox.jam(4 * self._broker.keepalive_s):
            self.problem = jam
            return False
        has_failed = (client.want_write() and client.loop_write()) or client.loop_misc()
        return not has_failed and client.flush()

    def _drop(self) -> None:
        if self._client is not None and (connection := self._client.socket()) is not None:
            connection.close()
        unanswered = self.outbox.close()
        if self.ready:
            self.losses.append(Loss(_in(0), self.problem, unanswered))
            was_steady = _in(0) - self._ready_at > _STEADY_S
            self._retry_s = _FIRST_RETRY_S if was_steady else min(self._retry_s, _HASTY_RETRY_S)
        self._client, self.ready = None, False
        self._unread.clear()
        self._unconfirmed.clear()
        self._retry_at = _in(self._retry_s)
        self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _on_connect(self, client: mqtt.Client, _: Any, _flags: Any, code: Any, stated: Any) -> None:
        if code.is_failure:
            self.problem = f"the broker refused the login: {code}"
            self.refused = str(code) not in _PASSING
            return
        self.outbox.open(stated)
        if self._subscriptions:
            client.subscribe(self._subscriptions)
        else:
            self._on_subscribe(client, None, 0, [], None)

    def _on_subscribe(self, client: mqtt.Client, _data: Any, _id: int, codes: Any, _: Any) -> None:
        if self.ready:
            return
        for (topic, _qos), code in zip(self._subscriptions, codes, strict=False):
            if code.is_failure and topic not in self._optional:
                self.problem, self.refused = f"the broker refused a subscription to {topic}", True
                client.disconnect()
                return
        self.ready, self.problem, self._ready_at = True, "the connection was lost", _in(0)
        self.connections += 1

    def _on_disconnect(self, _client: Any, _data: Any, flags: Any, code: Any, _: Any) -> None:
        if flags.is_disconnect_packet_from_server and code.is_failure:
            self.problem = f"the broker ended the connection: {code}"

    def _on_incoming(self, message: Incoming, number: int) -> None:
        if number and self._session is not None:
            self._unread.append(number)
        elif number and self._client is not None:
            self._client.queue_answer(number)
        if self._incoming_bytes < _MOST_UNREAD_BYTES:  # What matters is repeated by its sender.
            self._incoming.append(message)
            self._incoming_bytes += len(message.payload) + _ENVELOPE_BYTES


def _in(seconds: float) -> float:
    return time.monotonic() + seconds
