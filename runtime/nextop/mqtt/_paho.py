"""Setting up a paho client."""

import secrets
import socket
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from nextop._config import BrokerConfig
from nextop.mqtt._wire import Wire

_SESSION_EXPIRY_S = 7 * 86400


def new_client(
    broker: BrokerConfig, session: str | None, keep: bool
) -> tuple[Wire, dict[str, Any]]:
    """Return a client and the options for its `connect`. With `keep`, its session outlasts it."""
    five = broker.protocol == "5"
    client = Wire(
        CallbackAPIVersion.VERSION2,
        session or f"nextop{secrets.token_hex(8)}",
        clean_session=None if five else not keep,
        protocol=mqtt.MQTTv5 if five else mqtt.MQTTv311,
        reconnect_on_failure=False,
    )
    client.on_socket_open = _send_at_once
    if not (five and keep):
        return client, {}
    properties = Properties(PacketTypes.CONNECT)
    properties.SessionExpiryInterval = _SESSION_EXPIRY_S
    return client, {"clean_start": False, "properties": properties}


def _send_at_once(_client: mqtt.Client, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
