"""The bridge, with no socket, disk or clock of its own: messages in, messages out.

Its guarantee rests on one order: `step`, store `state`, and only then publish. So an event has one
id however often the process is killed, and a machine is never shown a job that the state lacks.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop.bridge._machine import Machine
from nextop.bridge._sources import OnValue, PlainSource, Source, SparkplugSource
from nextop.bridge._state import MachineState, State
from nextop.bridge.mapping._settings import Mapping
from nextop.bridge.tracking._agreement import dismiss
from nextop.protocol._bridging import BridgeStatus, MachineWork
from nextop.protocol._messages import Ack, Alarm, Outgoing, decode, encode

_MOST_IN_A_MESSAGE = 10  # events; they fit the smallest packet that a broker may be set to


class Bridge:
    """The gateway's side is here, and the machines' side in `sources`."""

    def __init__(
        self,
        config: GatewayConfig,
        mapping: Mapping,
        state: State,
        now: float,
        on_value: OnValue = lambda *_: None,
        passive: bool = False,
    ) -> None:
        self.state = state
        self.machines = {
            name: Machine(name, mapping, state.machines.setdefault(name, MachineState()), now)
            for name in mapping.machines
        }
        self.sources: list[Source] = []
        if plain := [m for m in self.machines.values() if not m.mapping.sparkplug]:
            self.sources.append(PlainSource(plain, on_value))
        if others := [m for m in self.machines.values() if m.mapping.sparkplug]:
            self.sources.append(SparkplugSource(others, on_value, mapping, passive))
        for source in self.sources:
            source.disconnected("the bridge has not reached the broker", now)
        self._config, self._mapping, topics = config, mapping, config.topics
        self._acks, self._dismiss = topics.acks(mapping.name), topics.dismiss(mapping.name)
        self._work = {topics.work(name): m for name, m in self.machines.items()}
        self.subscriptions = [self._acks, self._dismiss, *self._work]
        self._sent: dict[str, tuple[str, float, float]] = {}  # by machine: id, first, last
        self._connected_at = now

    def connected(self, now: float) -> None:
        self._sent, self._connected_at = {}, now
        for machine in self.machines.values():
            machine.tracker.work = None

    def receive(self, topic: str, payload: bytes, retained: bool = False) -> None:
        if topic == self._acks and (ack := decode(payload, Ack)):
            for result in ack.results:
                for machine in self.machines.values():
                    machine.tracker.acknowledge(result)
        elif topic in self._work and (work := decode(payload, MachineWork)):
            self._work[topic].tracker.hear(work)
        elif topic == self._dismiss and not retained:
            named = self.machines.get(payload.decode(errors="replace"))
            if named is not None:
                dismiss(named.tracker.state)

    def step(self, now: float) -> list[Outgoing]:
        """Return the events that are due. Ask the sources for their messages after this."""
        out = []
        for name, machine in self.machines.items():
            machine.step(now)
            waiting = machine.tracker.state.outbox[:_MOST_IN_A_MESSAGE]
            if not waiting:
                self._sent.pop(name, None)
                continue
            head, first, last = self._sent.get(name, ("", now, now))
            if head != waiting[0].id or not 0 <= now - last < self._config.repeat_s:
                self._sent[name] = waiting[0].id, first if head == waiting[0].id else now, now
                topic = self._config.topics.events(self._mapping.name)
                out.append(Outgoing(topic, encode(waiting, self._config.encoding)))
        return out

    def alarms(self, now: float) -> list[Alarm]:
        """Return one alarm for each kind and machine."""
        joined: dict[tuple[str, str], Alarm] = {}
        own = (alarm for machine in self.machines.values() for alarm in machine.alarms(now))
        for alarm in (*self._unheard(now), *own):
            if (old := joined.setdefault((alarm.kind, alarm.subject), alarm)) is not alarm:
                message = f"{old.message}; {alarm.message.removeprefix(f'{alarm.subject}: ')}"
                joined[alarm.kind, alarm.subject] = replace(old, message=message)
        return list(joined.values())

    def status(self, alarms: list[Alarm] | None) -> Outgoing:
        """With None, it is the status of a bridge that has gone."""
        status = BridgeStatus(alarms is not None, list(self.machines), alarms or [])
        topic = self._config.topics.bridge(self._mapping.name)
        return Outgoing(topic, encode(status, self._config.encoding), retain=True)

    def _unheard(self, now: float) -> Iterator[Alarm]:
        since = [first for _, first, _ in self._sent.values()]
        if any(machine.tracker.work is None for machine in self.machines.values()):
            since.append(self._connected_at)
        if since and now - min(since) >= self._mapping.unknown_s:
            text = (
                f"the gateway does not answer {self._mapping.name}, whose events are kept: "
                "is it running, and does the broker's ACL have the bridge's topics?"
            )
            yield Alarm("no_gateway", self._mapping.name, text)
