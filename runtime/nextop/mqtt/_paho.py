"""Setting up a paho client, and driving its socket by hand."""

import contextlib
import secrets
import select
import socket
import ssl
from collections.abc import Iterator
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextop._config import BrokerConfig

_SESSION_EXPIRY_S = 7 * 86400
_BURST = 4


def new_client(
    broker: BrokerConfig, session: str | None, keep: bool
) -> tuple[mqtt.Client, dict[str, Any]]:
    """Return a client and the options for its `connect`. With `keep`, its session outlasts it."""
    five = broker.protocol == "5"
    client = mqtt.Client(
        CallbackAPIVersion.VERSION2,
        session or f"nextop{secrets.token_hex(8)}",
        clean_session=None if five else not keep,
        protocol=mqtt.MQTTv5 if five else mqtt.MQTTv311,
        reconnect_on_failure=False,
        manual_ack=session is not None,
    )
    client.max_inflight_messages = 0  # It cannot be set once the broker has stated its own.
    client.on_socket_open = _send_at_once
    if not (five and keep):
        return client, {}
    properties = Properties(PacketTypes.CONNECT)
    properties.SessionExpiryInterval = _SESSION_EXPIRY_S
    return client, {"clean_start": False, "properties": properties}


def read_some(client: mqtt.Client, timeout_s: float) -> bool:
    """Wait for traffic, and tell whether there was some. Raises `ConnectionError` at its end."""
    connection: Any = client.socket()
    if connection is None:
        raise ConnectionError
    if not (isinstance(connection, ssl.SSLSocket) and connection.pending()):
        writing = [connection] if client.want_write() else []
        if not select.select([connection], writing, [], timeout_s)[0]:
            return False
    try:
        failed = client.loop_read()
    except (OSError, ValueError, IndexError, KeyError):  # what answered is no MQTT broker
        raise ConnectionError from None
    if failed:
        raise ConnectionError
    return True


@contextlib.contextmanager
def bundled(client: mqtt.Client, packets: int) -> Iterator[None]:
    """Send a burst in one piece, where Linux allows: waking the broker for each costs the most."""
    connection: Any = client.socket()
    if packets < _BURST or connection is None or not hasattr(socket, "TCP_CORK"):
        yield
        return
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    yield
    with contextlib.suppress(OSError):  # It may have been closed meanwhile.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)


def _send_at_once(_client: mqtt.Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
