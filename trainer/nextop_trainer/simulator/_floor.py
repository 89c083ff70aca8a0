"""Machines that do as they are told, in simulated time. No I/O: the MQTT floor drives this too."""

import heapq
import itertools
from collections.abc import Iterable

from nextop.shop._calendar import Span, merged
from nextop.shop._events import (
    Dispatch,
    Event,
    JobReleased,
    MachineDown,
    MachineUp,
    OperationFinished,
    OperationStarted,
    Tick,
)
from nextop.shop._model import Run, Scenario, Schedule
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._store import Store
from nextop.shop._tables import INHERIT, NEVER
from nextop.shop._timing import working_span

# At one instant, an operation ends before its machine breaks down.
_FINISH, _UP, _DOWN, _RELEASE = range(4)


class Floor:
    """Alternate `advance` and `start` until `done`. Events are ordered by (time, kind, counter)."""

    def __init__(self, scenario: Scenario) -> None:
        self.now = 0.0
        self.runs: list[Run] = []
        self._plant = PlantIndex(scenario)
        self._jobs = {job.id: resolve_job(self._plant, job) for job in scenario.jobs}
        self._remaining = sum(len(job.operations) for job in self._jobs.values())
        self._factors = {(actual.job, actual.step): actual.factor for actual in scenario.actuals}
        self._running: dict[str, tuple[int, Run]] = {}
        self._queue: list[tuple[float, int, int, Event]] = []
        self._counter = itertools.count()
        self._calendars = Store(self._plant, scenario.origin)
        for job in scenario.jobs:
            self._push(_RELEASE, JobReleased(job, time=float(job.release)))
        for machine, spans in outages(scenario, self._plant).items():
            for start, end in spans:
                self._push(_DOWN, MachineDown(machine, time=start))
                self._push(_UP, MachineUp(machine, time=end))

    @property
    def done(self) -> bool:
        return self._remaining == 0

    @property
    def next_time(self) -> float:
        """The time of the next event, or NEVER."""
        while self._queue and self._was_interrupted(self._queue[0]):
            heapq.heappop(self._queue)
        return self._queue[0][0] if self._queue else NEVER

    def advance(self, wake_at: float | None = None) -> list[Event]:
        """Return all that happens at the next instant, or a `Tick` if `wake_at` comes first."""
        time = self.next_time
        if wake_at is not None and wake_at < time:
            self.now = wake_at
            return [Tick(time=wake_at)]
        if time == NEVER:
            raise RuntimeError(f"at {self.now}, work is left but nothing was dispatched")
        self.now = time
        events = []
        while self.next_time == time:
            event = heapq.heappop(self._queue)[3]
            if isinstance(event, OperationFinished):
                self.runs.append(self._running.pop(event.machine)[1])
                self._remaining -= 1
            elif isinstance(event, MachineDown):
                self._running.pop(event.machine, None)
            events.append(event)
        return events

    def start(self, dispatches: Iterable[Dispatch]) -> list[Event]:
        """Start the dispatches now, and return the machines' reports of that."""
        events: list[Event] = []
        for dispatch in dispatches:
            machine, job, step = dispatch.machine, dispatch.job, dispatch.step
            if machine in self._running:
                raise RuntimeError(f"{machine} was given {job} step {step} while it is busy")
            end = self._end_of(dispatch)
            ticket = self._push(_FINISH, OperationFinished(machine, job, step, time=end))
            self._running[machine] = ticket, Run(job, step, machine, self.now, end, dispatch.setup)
            events.append(OperationStarted(machine, job, step, time=self.now))
        return events

    def schedule(self) -> Schedule:
        ends = {run.job: run.end for run in self.runs}
        tardiness = 0.0
        for job_id, end in ends.items():
            job = self._jobs[job_id]
            tardiness += job.weight * max(0.0, end - (job.release if job.due is None else job.due))
        order = self._plant.machine_index
        runs = sorted(self.runs, key=lambda run: (run.start, run.end, order[run.machine]))
        return Schedule(max(ends.values(), default=0.0), tardiness, tuple(runs))

    def _end_of(self, dispatch: Dispatch) -> float:
        operation = self._jobs[dispatch.job].operations[dispatch.step]
        factor = self._factors.get((dispatch.job, dispatch.step), 1.0)
        work = dispatch.setup + operation.times[dispatch.machine] * factor
        if not (self._plant.plant.calendars or self._plant.plant.maintenance):
            return self.now + work
        share = self._calendars.tables.totals[0].working_share
        self._calendars.cover(self.now, self.now + 2 * work / share)
        tables = self._calendars.tables
        machine = tables.machines[self._plant.machine_index[dispatch.machine]]
        pausable = INHERIT if operation.pausable is None else int(operation.pausable)
        start, end = working_span(tables, machine, self.now, work, pausable)
        return float(end) if start <= self.now else self.now + work  # overruns into the break

    def _push(self, kind: int, event: Event) -> int:
        ticket = next(self._counter)
        heapq.heappush(self._queue, (event.time or 0.0, kind, ticket, event))
        return ticket

    def _was_interrupted(self, entry: tuple[float, int, int, Event]) -> bool:
        _, _, ticket, event = entry
        if not isinstance(event, OperationFinished):
            return False
        return event.machine not in self._running or self._running[event.machine][0] != ticket


def outages(scenario: Scenario, plant: PlantIndex) -> dict[str, list[Span]]:
    """Return each machine's downtime from time 0 on, with overlapping spans joined."""
    spans: dict[str, list[Span]] = {}
    for span in scenario.downtime:
        for machine in plant.members(span.machine, "downtime"):
            start, end = max(0.0, float(span.start)), float(span.end)
            spans.setdefault(plant.machine_ids[machine], []).append((start, end))
    return {machine: merged(found) for machine, found in spans.items()}
