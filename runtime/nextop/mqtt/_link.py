"""One MQTT connection, driven from its owner's thread, that comes back by itself."""

import contextlib
import secrets
import select
import socket
import ssl
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextop._config import BrokerConfig, GatewayConfig
from nextop.mqtt._login import read_password, tls_context
from nextop.protocol._messages import Outgoing

PORT_FILE = "broker.port"
_SESSION_EXPIRY_S = 7 * 86400
_MOST_AT_ONCE = 200
_BURST = 4
_FIRST_RETRY_S, _LAST_RETRY_S = 0.05, 2.0


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


class Link:
    """Call `poll` often. `connections` grows each time that the subscriptions are in place.

    Each attempt uses a new paho client, so that nothing queued for a lost connection goes out
    stale. With a `session`, the broker keeps the messages that `confirm` has not covered, except on
    the `fleeting` topics, where old news would mislead.
    """

    def __init__(
        self,
        config: GatewayConfig,
        subscriptions: Sequence[str],
        *,
        fleeting: Sequence[str] = (),
        session: str | None = None,
        will: Outgoing | None = None,
    ) -> None:
        self.ready = False
        self.connections = 0
        self.problem = "no answer yet"
        self.refused = False  # whether trying again is of no use until someone changes a setting
        self._config = config
        self._broker = config.broker or BrokerConfig()
        self._subscriptions = [(t, 0) for t in fleeting] + [(t, 1) for t in subscriptions]
        self._session = session
        self._will = will
        self._password = read_password(self._broker)
        self._tls = tls_context(self._broker)
        self._client: mqtt.Client | None = None
        self._incoming: list[Incoming] = []
        self._unconfirmed: list[int] = []
        self._retry_at = 0.0
        self._retry_s = _FIRST_RETRY_S

    @property
    def address(self) -> str:
        return f"{self._broker.host}:{self._port() or 'embedded'}"

    def poll(self, timeout_s: float) -> list[Incoming]:
        """Wait for traffic, and return the messages that have arrived."""
        if self._client is None:
            self._connect_when_due(timeout_s)
        elif not self._exchange(self._client, max(0.0, timeout_s)):
            self._drop()
        arrived, self._incoming = self._incoming, []
        return arrived

    def send(self, messages: Sequence[Outgoing]) -> None:
        """Publish at QoS 1. Without a connection, the messages are dropped."""
        if self._client is not None and self.ready:
            with _bundled(self._client, len(messages)):
                for topic, payload, retain in messages:
                    self._client.publish(topic, payload, 1, retain)

    def confirm(self) -> None:
        """Let the broker forget all that `poll` has returned."""
        if self._client is not None:
            with _bundled(self._client, len(self._unconfirmed)):
                for number in self._unconfirmed:
                    self._client.ack(number, 1)
        self._unconfirmed.clear()

    def close(self, last: Outgoing | None = None) -> None:
        """Leave without setting off the will, after the broker has taken `last`."""
        client = self._client
        if client is None:
            return
        if last is not None and self.ready:
            sent, deadline = client.publish(last.topic, last.payload, 1, last.retain), _in(2.0)
            while self._exchange(client, 0.05) and _in(0) < deadline and not sent.is_published():
                pass
        client.disconnect()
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

    def _new_client(self) -> tuple[mqtt.Client, dict[str, Any]]:
        keep = self._session is not None and self._config.broker is not None
        five = self._broker.protocol == "5"
        client = mqtt.Client(
            CallbackAPIVersion.VERSION2,
            self._session or f"nextop{secrets.token_hex(8)}",
            clean_session=None if five else not keep,
            protocol=mqtt.MQTTv5 if five else mqtt.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=self._session is not None,
        )
        client.max_inflight_messages = 0
        client.on_socket_open = _send_at_once
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        if self._broker.username:
            client.username_pw_set(self._broker.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(self._will.topic, self._will.payload, 1, self._will.retain)
        if not (five and keep):
            return client, {}
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = _SESSION_EXPIRY_S
        return client, {"clean_start": False, "properties": properties}

    def _exchange(self, client: mqtt.Client, timeout_s: float) -> bool:
        """Read all that is there, write what waits, and tell whether the connection stands."""
        for _ in range(_MOST_AT_ONCE):
            connection: Any = client.socket()
            if connection is None:
                return False
            if not (self._tls and connection.pending()):
                writing = [connection] if client.want_write() else []
                if not select.select([connection], writing, [], timeout_s)[0]:
                    break
            timeout_s = 0.0
            try:
                if client.loop_read():
                    return False
            except (OSError, ValueError, IndexError, KeyError):  # what answered is no MQTT broker
                return False
        return not (client.want_write() and client.loop_write()) and not client.loop_misc()

    def _drop(self) -> None:
        if self._client is not None and (connection := self._client.socket()) is not None:
            connection.close()
        self._client, self.ready = None, False
        self._unconfirmed.clear()
        self._retry_at = _in(self._retry_s)
        self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _on_connect(self, client: mqtt.Client, _data: Any, _flags: Any, code: Any, _: Any) -> None:
        if code.is_failure:
            self.problem = f"the broker refused the login: {code}"
            self.refused = code != "Server unavailable"
        else:
            client.subscribe(self._subscriptions)

    def _on_subscribe(self, client: mqtt.Client, _data: Any, _id: int, codes: Any, _: Any) -> None:
        for (topic, _qos), code in zip(self._subscriptions, codes, strict=False):
            if code.is_failure:
                self.problem, self.refused = f"the broker refused a subscription to {topic}", True
                client.disconnect()
                return
        self.ready, self.problem = True, "the connection was lost"
        self.connections += 1
        self._retry_s = _FIRST_RETRY_S

    def _on_message(self, _client: mqtt.Client, _data: Any, message: mqtt.MQTTMessage) -> None:
        if self._session is not None and message.qos == 1:
            self._unconfirmed.append(message.mid)
        self._incoming.append(Incoming(message.topic, bytes(message.payload), bool(message.retain)))


def _in(seconds: float) -> float:
    return time.monotonic() + seconds


def _send_at_once(_client: mqtt.Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@contextlib.contextmanager
def _bundled(client: mqtt.Client, packets: int) -> Iterator[None]:
    """Send a burst in one piece, where Linux allows: waking the broker for each costs the most."""
    connection: Any = client.socket()
    if packets < _BURST or connection is None or not hasattr(socket, "TCP_CORK"):
        yield
        return
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    yield
    with contextlib.suppress(OSError):  # It may have been closed meanwhile.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
