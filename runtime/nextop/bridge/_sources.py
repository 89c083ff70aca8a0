"""The machines' side of the bridge: plain topics and Sparkplug. Neither does any I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from nextop._errors import InputError
from nextop.bridge._machine import Machine
from nextop.bridge.mapping._settings import Mapping
from nextop.bridge.signals._fields import values_in
from nextop.protocol._messages import Outgoing
from nextop.shop._checks import unknown

OnValue = Callable[[str, str, Any], None]  # machine, role, what its value means


class Source(ABC):
    """Some machines, and the connection over which they all speak."""

    def __init__(self, machines: list[Machine], on_value: OnValue) -> None:
        self.subscriptions: list[str] = []
        self._machines, self._on_value = machines, on_value
        self._is_connected = False

    def connected(self, now: float) -> None:
        self.disconnected("", now)
        self._is_connected = True
        for machine in self._machines:
            machine.signals.regain("link", now)
            machine.forget_display()

    def disconnected(self, why: str, now: float) -> None:
        self._is_connected = False
        for machine in self._machines:
            machine.signals.lose("link", why, now)

    def stalled(self, now: float) -> None:
        """Messages have piled up, so a whole run among them must not be taken for chatter."""
        for machine in self._machines:
            machine.signals.lose("stall", "", now)
            machine.signals.regain("stall", now)

    @abstractmethod
    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None: ...

    @abstractmethod
    def displays(self, now: float) -> list[Outgoing]:
        """Return what is new for the machines' displays."""

    def requests(self, now: float) -> list[Outgoing]:
        """Return what the machines' own protocol calls for."""
        return []

    @property
    def farewell(self) -> Outgoing | None:
        return None

    def _hear(self, machine: Machine, role: str, value: Any, now: float) -> None:
        if (meaning := machine.signals.hear(role, value, now)) is not None:
            self._on_value(machine.name, role, meaning)


class PlainSource(Source):
    def __init__(self, machines: list[Machine], on_value: OnValue) -> None:
        super().__init__(machines, on_value)
        self._readers: dict[str, list[tuple[Machine, str]]] = {}
        for machine in machines:
            for role, signal in machine.mapping.signals.items():
                self._readers.setdefault(signal.topic, []).append((machine, role))
        self.subscriptions = list(self._readers)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        for machine, role in self._readers.get(topic, ()):
            try:
                values = values_in(payload, machine.mapping.signals[role].field)
            except InputError as error:
                machine.signals.faults[role] = str(error)
                continue
            for value in values:
                self._hear(machine, role, value, now)

    def displays(self, now: float) -> list[Outgoing]:
        return [
            Outgoing(topic, text.encode(), retain=True)
            for machine in self._machines
            if self._is_connected
            for topic, text in machine.display().items()
        ]


class SparkplugSource(Source):
    def __init__(
        self, machines: list[Machine], on_value: OnValue, mapping: Mapping, passive: bool
    ) -> None:
        from nextop.bridge.sparkplug._host import Host

        super().__init__(machines, on_value)
        self._at: dict[str, list[Machine]] = {}
        self._readers: dict[tuple[str, str], list[tuple[Machine, str]]] = {}
        for machine in machines:
            address = machine.mapping.sparkplug
            self._at.setdefault(address, []).append(machine)
            for role, signal in machine.mapping.signals.items():
                self._readers.setdefault((address, signal.metric), []).append((machine, role))
        self.host = Host(mapping.host_id, self._at, self, mapping.reorder_s, passive)
        self.subscriptions = self.host.subscriptions

    def connected(self, now: float) -> None:
        self.host.connected(now)
        super().connected(now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        self.host.receive(topic, payload, retained, now)

    def requests(self, now: float) -> list[Outgoing]:
        return self.host.step(now) if self._is_connected else []

    @property
    def farewell(self) -> Outgoing:
        return self.host.state(online=False)

    def displays(self, now: float) -> list[Outgoing]:
        out = []
        for machine in self._machines:
            if values := machine.display():
                try:
                    out.append(self.host.write(machine.mapping.sparkplug, values, now))
                    machine.faults.pop("type", None)
                except InputError as error:
                    machine.faults["type"] = str(error)
        return out

    def value(self, address: str, metric: str, value: Any, now: float) -> None:
        for machine, role in self._readers.get((address, metric), ()):
            self._hear(machine, role, value, now)

    def known(self, address: str, metrics: Sequence[str] | None, now: float) -> None:
        for machine in self._at.get(address, ()):
            machine.signals.regain("node", now)
            if metrics is None:
                continue
            machine.forget_display()
            machine.faults.clear()
            wanted = {role: signal.metric for role, signal in machine.mapping.signals.items()}
            for faults, names in (
                (machine.signals.faults, wanted),
                (machine.faults, machine.mapping.next),
            ):
                for key, name in names.items():
                    if name not in metrics:
                        faults[key] = f"{unknown('metric', name, metrics)} at {address}"

    def unknown(self, address: str, why: str, now: float, died: bool) -> None:
        for machine in self._at.get(address, ()):
            machine.signals.lose("node", why, now, died)
