"""A floor for a gateway on the wall clock. Each machine is a source of its own."""

import secrets
import time

from nextop._errors import InputError
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Ack, Outgoing, decode, encode
from nextop.shop._events import Dispatch, Event, Handover, MachineDown, MachineUp, OperationFinished
from nextop.shop._model import Scenario, Schedule
from nextop.shop.floor._floor import Floor
from nextop_trainer.floor._retime import retimed, timed_back
from nextop_trainer.floor._station import Station

_POLL_S = 0.1


class RealTime:
    """Outlasts restarts of the gateway and the broker, for up to the client's timeout each."""

    def __init__(
        self, client: GatewayClient, scenario: Scenario, planner: str, speed: float
    ) -> None:
        self._client, self._planner, self._speed = client, planner, speed
        self._zero = time.time()
        self._floor = Floor(retimed(scenario, self._zero, speed))
        self._jobs = {job.id for job in scenario.jobs}
        self._idle = {machine.id for machine in scenario.machines}
        run, repeat_s = secrets.token_hex(4), client.config.repeat_s
        self._suppliers = {machine.id for machine in scenario.machines if machine.outside}
        self._stations = {
            name: Station(run, repeat_s, name in self._suppliers) for name in (*self._idle, planner)
        }
        self._handovers: list[Handover] = []
        self._answered_at = time.monotonic()
        client.on_message = self._on_message

    def play(self) -> Schedule:
        floor, stations = self._floor, self._stations.values()
        while not floor.done or any(station.unacknowledged for station in stations):
            self._work(time.time())
            self._publish()
            wait_s = _POLL_S if floor.done else floor.next_time - time.time()
            self._client.poll(min(_POLL_S, wait_s))
            self._check_answers()
        return timed_back(floor.schedule(), self._zero, self._speed)

    def _work(self, now: float) -> None:
        floor = self._floor
        while floor.next_time <= now and not floor.done:
            self._report(floor.advance())
        floor.now = now
        if floor.done:  # Leave no machine down for the next run.
            down = self._stations.keys() - self._idle - {self._planner}
            self._report([MachineUp(machine) for machine in down])
        for machine in sorted(self._idle):
            if dispatch := self._stations[machine].take():
                if dispatch.job not in self._jobs:
                    raise InputError(f"the gateway dispatched {dispatch.job!r}, of another run")
                self._idle -= {machine} - self._suppliers
                self._report(floor.start([dispatch]))
        floor.hand_over(self._handovers)
        self._handovers.clear()

    def _report(self, events: list[Event]) -> None:
        for event in events:
            self._stations[getattr(event, "machine", self._planner)].report(event)
            if isinstance(event, MachineDown):
                self._idle.discard(event.machine)
            elif isinstance(event, MachineUp | OperationFinished):
                self._idle.add(event.machine)

    def _publish(self) -> None:
        client = self._client
        for source, station in self._stations.items() if client.link.ready else ():
            if events := station.due(time.monotonic()):
                payload = encode(events, client.config.encoding)
                client.link.send([Outgoing(client.topics.events(source), payload)])

    def _check_answers(self) -> None:
        stations = self._stations.values()
        for reason in (reason for station in stations for reason in station.rejections):
            raise InputError(f"the gateway rejected an event: {reason}")
        if not any(station.unacknowledged for station in stations):
            self._answered_at = time.monotonic()
        elif time.monotonic() - self._answered_at > self._client.timeout_s:
            raise InputError(self._client.explain("no acknowledgement"))

    def _on_message(self, message: Incoming) -> None:
        match message.topic.removeprefix(self._client.topics.root).split("/"):
            case ["acks", source] if source in self._stations:
                if ack := decode(message.payload, Ack):
                    self._stations[source].on_ack(ack)
                    self._answered_at = time.monotonic()
            case ["machines", _, "handover"]:
                self._handovers += filter(None, [decode(message.payload, Handover)])
            case ["machines", machine, kind] if machine in self._stations:
                station = self._stations[machine]
                if dispatch := decode(message.payload, Dispatch):
                    (station.on_dispatch if kind == "dispatch" else station.on_withdrawal)(dispatch)
