"""Printing the live signals and the events that they would cause. Nothing is sent or stored."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from msgspec.structs import asdict, replace

from nextop._config import GatewayConfig
from nextop.bridge._connection import Connection
from nextop.bridge._core import Bridge
from nextop.bridge._service import TURN_S
from nextop.bridge._state import State
from nextop.bridge.mapping._settings import Mapping
from nextop.mqtt._link import Link
from nextop.protocol._bridging import MachineWork, Task
from nextop.protocol._messages import Result, decode
from nextop.shop import _events as events

Say = Callable[[str, str, str], None]  # the machine, the kind of line, and its text
_PATIENCE_S = 5.0


class DryRun:
    """Plays a gateway that accepts everything. Of the real one it only hears the dispatches."""

    def __init__(
        self, config: GatewayConfig, mapping: Mapping, say: Say, passive: bool, now: float
    ) -> None:
        mapping = replace(mapping, unknown_s=min(mapping.unknown_s, _PATIENCE_S))
        self.bridge = Bridge(config, mapping, State(), now, self._on_value, passive)
        self._say = say
        self._values: dict[tuple[str, str], Any] = {}
        self._tasks: dict[str, Task | None] = {}
        self._dispatches: dict[str, str] = {}
        self._alarms: set[tuple[str, str, str]] = set()
        for name in mapping.machines:
            self._hold(name, None)

    def dispatched(self, dispatch: events.Dispatch) -> None:
        name, held = dispatch.machine, self._tasks.get(dispatch.machine)
        if name not in self._tasks or self._dispatches.get(name) == dispatch.dispatch:
            return
        if held is None or not held.started:
            self._dispatches[name] = dispatch.dispatch
            quantity = dispatch.quantity or 1
            self._say(name, "dispatch", f"{dispatch.job} step {dispatch.step}, lot {quantity:g}")
            task = Task(dispatch.job, dispatch.step, quantity, dispatch.quantity_done)
            self._hold(name, replace(task, product=dispatch.product, operation=dispatch.label))

    def step(self, now: float) -> None:
        self.bridge.step(now)
        for name, machine in self.bridge.machines.items():
            for event in list(machine.tracker.state.outbox):
                self._say(name, "would send", _described(event))
                self._accept(name, event)
                machine.tracker.acknowledge(Result(event.id, "accepted", ""))
            for target, text in machine.display().items():
                if text:
                    self._say(name, "would show", f"{text!r} on {target}")
        alarms = {(alarm.subject, alarm.kind, alarm.message) for alarm in self.bridge.alarms(now)}
        for name, kind, message in sorted(alarms - self._alarms):
            self._say(name, "ALARM", f"{kind}: {message.removeprefix(f'{name}: ')}")
        self._alarms = alarms

    def _accept(self, name: str, event: events.Event) -> None:
        held = self._tasks[name]
        if isinstance(event, events.OperationStarted):
            run = self.bridge.machines[name].tracker.state.run
            known = (run and run.task) or held
            if known is None or known.job != event.job:
                known = Task(event.job, -1, math.inf)
            self._hold(name, replace(known, started=True))
        elif isinstance(event, events.OperationFinished | events.MachineDown):
            self._hold(name, None)

    def _hold(self, name: str, task: Task | None) -> None:
        self._tasks[name] = task
        self.bridge.machines[name].tracker.hear(MachineWork(name, task))

    def _on_value(self, machine: str, role: str, value: Any) -> None:
        if self._values.get((machine, role)) != value:
            self._values[machine, role] = value
            text = str(value).lower() if isinstance(value, bool) else repr(value)
            self._say(machine, "signal", f"{role} = {text}")


def watch(
    config: GatewayConfig, mapping: Mapping, say: Say, rebirth: bool, stop: threading.Event
) -> None:
    """With `rebirth`, Sparkplug nodes are asked for their state, and that is all that is sent."""
    dry = DryRun(config, mapping, say, not rebirth, time.time())
    topics = [config.topics.dispatch(name) for name in mapping.machines]
    gateway = Link(replace(config, broker=mapping.broker), topics)
    floor = replace(config, broker=mapping.machine_broker)
    connections = [Connection(s, Link(floor, s.subscriptions)) for s in dry.bridge.sources]
    while not stop.is_set():
        for message in gateway.poll(TURN_S):
            if (dispatch := decode(message.payload, events.Dispatch)) is not None:
                dry.dispatched(dispatch)
        now = time.time()
        for connection in connections:
            connection.read(now)
        dry.step(now)
        for connection in connections:
            requests = connection.source.requests(now)
            connection.write([m for m in requests if rebirth and not m.retain])
    for link in (gateway, *(connection.link for connection in connections)):
        link.close()


def _described(event: events.Event) -> str:
    fields = {key: asdict(event).get(key) for key in ("job", "step", "good", "scrap")}
    known = [f"{key}={x}" for key, x in fields.items() if x not in (None, -1)]
    return " ".join([str(event.__struct_config__.tag), *known])
