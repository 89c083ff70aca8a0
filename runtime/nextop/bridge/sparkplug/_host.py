"""The host application: its STATE, and a session with each edge node that has a machine."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from nextop.bridge.mapping._settings import SPARKPLUG
from nextop.bridge.sparkplug._node import Listener, Node
from nextop.protocol._messages import Outgoing

_FROM_NODES = ("NBIRTH", "NDATA", "NDEATH")
_FROM_DEVICES = ("DBIRTH", "DDATA", "DDEATH")


class Host:
    def __init__(
        self,
        host_id: str,
        addresses: Iterable[str],
        listener: Listener,
        reorder_s: float,
        passive: bool = False,
    ) -> None:
        devices: dict[str, set[str]] = {}
        for node, device in map(_split, addresses):
            devices.setdefault(node, set()).add(device)
        self._nodes = {n: Node(n, devices[n], listener, reorder_s, passive) for n in devices}
        self._state_topic = f"{SPARKPLUG}/STATE/{host_id}"
        self._connected_ms = 0
        self._announce = False

    @property
    def subscriptions(self) -> list[str]:
        """All of a node's devices share its sequence numbers, so none can be left out."""
        nodes = (f"{SPARKPLUG}/{node.replace('/', '/+/')}/#" for node in self._nodes)
        return [self._state_topic, *nodes]

    def will(self, now: float) -> Outgoing:
        """Call this for each connection: nodes match a will to its birth by their timestamp."""
        self._connected_ms = int(now * 1000)
        return self._state(False, self._connected_ms)

    def connected(self, now: float) -> None:
        self._announce = True
        for node in self._nodes.values():
            node.connected(now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        if topic == self._state_topic:
            self._announce |= not retained and b"false" in payload  # an earlier session's will
            return
        _, group, kind, name, device = [*topic.split("/", 4), "", "", "", ""][:5]
        node = self._nodes.get(f"{group}/{name}")
        if node and not retained and kind in (_FROM_DEVICES if device else _FROM_NODES):
            node.receive(kind, device, payload, now)

    def step(self, now: float) -> list[Outgoing]:
        out = [self._state(True, self._connected_ms)] if self._announce else []
        self._announce = False
        return out + [request for node in self._nodes.values() for request in node.step(now)]

    def write(self, address: str, values: Mapping[str, Any], now: float) -> Outgoing:
        node, device = _split(address)
        return self._nodes[node].write(device, values, now)

    def farewell(self, now: float) -> Outgoing:
        return self._state(False, max(int(now * 1000), self._connected_ms))

    def _state(self, online: bool, timestamp_ms: int) -> Outgoing:
        payload = json.dumps({"online": online, "timestamp": timestamp_ms})
        return Outgoing(self._state_topic, payload.encode(), retain=True)


def _split(address: str) -> tuple[str, str]:
    group, node, *device = address.split("/")
    return f"{group}/{node}", "".join(device)
