"""The machines' side of the bridge: plain topics and Sparkplug. Neither does any I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from nextop._errors import InputError
from nextop.bridge._machine import Machine, Message
from nextop.bridge.mapping._settings import Mapping
from nextop.bridge.signals._fields import values_in
from nextop.bridge.signals._stamps import Sample
from nextop.protocol._messages import Outgoing
from nextop.shop._checks import unknown

OnValue = Callable[[str, str, Any], None]  # machine, role, what its value means


class Source(ABC):
    """Some machines, and the connection over which they all speak."""

    def __init__(self, machines: list[Machine], on_value: OnValue) -> None:
        self.subscriptions: list[str] = []
        self.retained_topics: list[str] = []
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

    def farewell(self, now: float) -> Outgoing | None:
        return None

    def _hear(self, machine: Machine, message: Message, now: float) -> None:
        for role, meaning in machine.hear(message, now):
            self._on_value(machine.name, role, meaning)


class PlainSource(Source):
    def __init__(self, machines: list[Machine], on_value: OnValue) -> None:
        super().__init__(machines, on_value)
        self._readers: dict[str, dict[Machine, list[str]]] = {}  # the roles, by topic
        for machine in machines:
            for role, signal in machine.mapping.signals.items():
                self._readers.setdefault(signal.topic, {}).setdefault(machine, []).append(role)
        self.subscriptions = self.retained_topics = list(self._readers)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        for machine, roles in self._readers.get(topic, {}).items():
            samples, sent = [], None
            for role in roles:
                try:
                    values, sent = values_in(payload, machine.mapping.signals[role].field)
                    samples += [Sample(role, *value) for value in values]
                except InputError as error:
                    machine.signals.faults[role] = str(error)
            self._hear(machine, Message(topic, samples, sent, retained), now)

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
        for machine in machines:
            self._at.setdefault(machine.mapping.sparkplug, []).append(machine)
        self.host = Host(mapping.host_id, self._at, self, mapping.reorder_s, passive)
        self.subscriptions = self.host.subscriptions

    def connected(self, now: float) -> None:
        self.host.connected(now)
        super().connected(now)

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> None:
        self.host.receive(topic, payload, retained, now)

    def requests(self, now: float) -> list[Outgoing]:
        return self.host.step(now) if self._is_connected else []

    def farewell(self, now: float) -> Outgoing:
        return self.host.farewell(now)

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

    def values(self, address: str, samples: list[Sample], sent: float | None, now: float) -> None:
        for machine in self._at.get(address, ()):
            signals = machine.mapping.signals.items()
            own = [s._replace(name=r) for s in samples for r, x in signals if x.metric == s.name]
            self._hear(machine, Message(address, own, sent), now)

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
