"""A floor for a gateway on the `events` clock. It waits for each answer, as the simulator does."""

import itertools
import secrets
import time
from collections.abc import Callable

from msgspec import UNSET
from msgspec.structs import replace

from nextop._errors import InputError
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import decode
from nextop.shop._events import Dispatch, Event, Handover, MachineUp
from nextop.shop._model import Scenario, Schedule
from nextop.shop.floor._floor import Floor
from nextop.shop.kernels._tables import NEVER
from nextop_trainer.floor._retime import retimed, timed_back

Watcher = Callable[[list[Event], list[Dispatch]], None]


class Lockstep:
    """`latencies_s` runs from publishing events to the arrival of their first dispatch."""

    def __init__(self, client: GatewayClient, watch: Watcher | None = None) -> None:
        self.latencies_s: list[float] = []
        self._client = client
        self._watch = watch
        self._ids = (f"{run}-{n}" for run in [secrets.token_hex(4)] for n in itertools.count())
        self._handovers: list[Handover] = []
        self._arrived: dict[str, tuple[Dispatch, float]] = {}
        client.on_message = self._on_dispatch

    def play(self, scenario: Scenario, zero: float, speed: float | None = None) -> Schedule:
        """Play from the instant `zero`, at `speed` shop seconds a second or as fast as possible."""
        floor = Floor(retimed(scenario, zero))
        began = time.monotonic()
        wake_at: float | None = None
        starts: list[Event] = []
        while not floor.done:
            if wake_at is None and floor.next_time == NEVER:
                raise InputError(
                    "work is left, but the gateway dispatches none: see `nextop status`"
                )
            news = floor.advance(wake_at)
            if speed is not None:
                self._rest_until(began + (floor.now - zero) / speed)
            # The starts ride with the next instant's events. Alone they would cause a decision
            # that the simulator does not make.
            dispatches, wake_at = self._exchange([*starts, *news])
            try:
                starts = floor.start(dispatches)
            except (KeyError, RuntimeError) as error:
                raise InputError(f"the gateway dispatched work of another run: {error}") from None
            floor.hand_over(self._handovers)
            if self._watch is not None:
                self._watch(news, dispatches)
            while speed is not None and starts:  # Someone is watching, and should see them run.
                dispatches, wake_at = self._exchange(starts)
                starts = floor.start(dispatches)
                floor.hand_over(self._handovers)
        if scenario.downtime:  # Leave no machine down for the next run.
            self._exchange([MachineUp(machine.id) for machine in scenario.machines])
        return timed_back(floor.schedule(), zero)

    def _exchange(self, events: list[Event]) -> tuple[list[Dispatch], float | None]:
        numbered = [replace(event, id=next(self._ids)) for event in events]
        self._arrived.clear()
        sent = time.perf_counter()
        ack = self._client.exchange(numbered)
        for result in ack.results:
            if result.status == "rejected":
                raise InputError(f"the gateway rejected an event: {result.reason}")
        if ack.open is UNSET or ack.wake_at is UNSET:
            raise InputError('the gateway no longer runs with clock = "events"')
        waiting, self._handovers = ack.open, ack.handovers or []
        self._client.wait_until(
            lambda: self._arrived.keys() >= set(waiting), "a dispatch is missing"
        )
        if waiting:
            self.latencies_s.append(min(self._arrived[name][1] for name in waiting) - sent)
        return [self._arrived[name][0] for name in waiting], ack.wake_at

    def _rest_until(self, instant: float) -> None:
        while (left_s := instant - time.monotonic()) > 0:
            self._client.poll(min(left_s, 1.0))

    def _on_dispatch(self, message: Incoming) -> None:
        if dispatch := decode(message.payload, Dispatch):
            self._arrived.setdefault(dispatch.dispatch, (dispatch, time.perf_counter()))
