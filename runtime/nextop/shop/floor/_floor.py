"""Machines that do as they are told, in simulated time. No I/O: the MQTT floor drives this too."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from typing import Self

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._events import Dispatch, Event, Handover
from nextop.shop._model import Job, Plant, Run, Scenario, Schedule
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop._store import Store
from nextop.shop.floor._script import FINISH, RETURN, START, last_steps, script_of, unannounced_ends
from nextop.shop.floor._task import Task
from nextop.shop.kernels._running import end_of, left_of, span_from, time_left, work_left
from nextop.shop.kernels._tables import INHERIT, NEVER, NONE, Tables

Factor = Callable[[str, int], float]  # real over planned time, by job and step


class Floor:
    """Until `done`: `advance`, then `start` the dispatches, then `hand_over`.

    Events are ordered by (time, kind, counter).
    """

    def __init__(self, scenario: Scenario, origin: float | None = None) -> None:
        self.now = 0.0
        self.runs: list[Run] = []
        self.finishes: dict[str, float] = {}  # of the jobs that have done their last step
        self._plant = plant = PlantIndex(scenario)
        self._jobs = {job.id: resolve_job(plant, job) for job in scenario.jobs}
        factors = {(actual.job, actual.step): actual.factor for actual in scenario.actuals}
        self._factor: Factor = lambda job, step: factors.get((job, step), 1.0)
        self._running: dict[str | tuple[str, str], Task] = {}  # by machine, and outside by job too
        self._broken_off: dict[str, Task] = {}  # by machine, until it starts anything
        self._parts: list[Run] = []
        self._begun: dict[tuple[str, int], tuple[str, float]] = {}  # the machine and the share left
        self._suppliers = {machine.id for machine in scenario.machines if machine.outside}
        self._queue: list[tuple[float, int, int, Event]] = []
        self._counter = itertools.count()
        self._calendars = Store(plant, scenario.origin if origin is None else origin)
        self._has_breaks = bool(self._calendars.tables.totals[0].has_breaks)
        for kind, event in script_of(scenario, plant):
            self._push(kind, event)
        self._count_work({hold.job for hold in scenario.holds})

    @classmethod
    def of_shop(
        cls, shop: Shop, arrivals: Iterable[Job] = (), factor: Factor = lambda job, step: 1.0
    ) -> Self:
        """Return a floor that goes on from where a shop stands, to drive a copy of that shop.

        Paused work goes on at once, held jobs stay held, and `arrivals` are released in their time.
        """
        lists = {name: getattr(shop.plant.plant, name) for name in Plant.__struct_fields__}
        jobs = tuple(replace(job, release=max(job.release, shop.now)) for job in arrivals)
        floor = cls(Scenario(**lists, jobs=jobs), shop.origin)
        floor.now, floor._factor = shop.now, factor
        floor._calendars.set_hours(shop.hours)
        floor._has_breaks |= bool(shop.hours)
        floor._jobs = {n: shop.expected(job) for n, job in (floor._jobs | shop.pending).items()}
        for index, job in shop.jobs.items():
            floor._take_job(shop, index, shop.expected(job))
        for dispatch in [*filter(None, shop.assigned), *shop.outside.values()]:
            floor._take_work(shop, dispatch)
        for event in unannounced_ends(shop):
            floor._push(RETURN, event)
        floor._count_work(set(), [c.job for c in shop.closed.values() if c.is_delivered])
        return floor

    @property
    def done(self) -> bool:
        """Whether all is finished but what holds keep back."""
        return self._remaining <= 0

    @property
    def next_time(self) -> float:
        """The time of the next event, or NEVER."""
        while self._queue and self._is_void(self._queue[0]):
            heapq.heappop(self._queue)
        return self._queue[0][0] if self._queue else NEVER

    def advance(self, wake_at: float | None = None) -> list[Event]:
        """Return all that happens at the next instant, or a `Tick` if `wake_at` comes first."""
        time = self.next_time
        if wake_at is not None and wake_at < time:
            self.now = wake_at
            return [events.Tick(time=wake_at)]
        if time == NEVER:
            raise RuntimeError(f"at {self.now}, work is left but nothing was dispatched")
        self.now = time
        happened = []
        while self.next_time == time:
            event = heapq.heappop(self._queue)[3]
            if isinstance(event, events.OperationFinished):
                self._finish(self._running.pop(self._place(event.machine, event.job)))
            elif isinstance(event, events.MachineDown) and event.machine in self._running:
                self._break_off(self._running.pop(event.machine))
            happened.append(event)
        return happened

    def start(self, dispatches: Iterable[Dispatch]) -> list[Event]:
        """Start the dispatches now, and return the machines' reports of that."""
        reports: list[Event] = []
        for dispatch in dispatches:
            machine, job, step = dispatch.machine, dispatch.job, dispatch.step
            if self._place(machine, job) in self._running:
                raise RuntimeError(f"{machine} was given {job} step {step} while it is busy")
            time = max(
                self._time_needed(name, own, machine) * self._factor(name, own)
                for name, own in dispatch.steps.items()
            )
            task = Task(dispatch, self.now, time, dispatch.setup + time)
            earlier = self._broken_off.pop(machine, None)
            if earlier is not None and self._goes_on(earlier, dispatch):
                self._parts = [part for part in self._parts if part not in earlier.parts]
                task.go_on_from(earlier)
            self._begin(task)
            reports.append(events.OperationStarted(machine, job, step, time=self.now))
        return reports

    def hand_over(self, handovers: Iterable[Handover]) -> None:
        """Let operators come and go. Work that waits for one stands still."""
        for handover in handovers:
            task = self._running.get(handover.machine)
            if task is None or handover.job not in task.dispatch.steps:
                continue
            task.attend(handover.operator, self.now)
            if handover.waiting and task.ticket is not None:
                task.work, task.ticket = self._left(task), None
            elif not handover.waiting and task.ticket is None:
                task.since = self.now
                self._expect(task)

    def schedule(self) -> Schedule:
        tardiness = 0.0
        for job_id in dict.fromkeys(run.job for run in self.runs if run.job in self.finishes):
            job, end = self._jobs[job_id], self.finishes[job_id]
            tardiness += job.weight * max(0.0, end - (job.release if job.due is None else job.due))
        order = self._plant.machine_index
        runs = sorted(self.runs, key=lambda run: (run.start, run.end, order[run.machine]))
        makespan = max((run.end for run in runs), default=0.0)
        return Schedule(makespan, tardiness, tuple(runs), tuple(self._parts), self._kept_back)

    def _count_work(self, resumed: set[str], delivered: Iterable[str] = ()) -> None:
        running = {job for task in self._running.values() for job in task.dispatch.steps}
        reach = last_steps(self._jobs, resumed, running, delivered)
        self._remaining = sum(reach[job.id] - job.steps_done for job in self._jobs.values())
        jobs = self._jobs.values()
        self._kept_back = tuple(job.id for job in jobs if reach[job.id] < len(job.operations))

    def _take_job(self, shop: Shop, index: int, job: Job) -> None:
        row, step = shop.tables.jobs[index], shop.steps_done(index)
        operations = job.operations[: step + 1] if index in shop.cancelled else job.operations
        self._jobs[job.id] = replace(job, operations=operations, steps_done=step)
        if row.begun_on != NONE:
            self._begun[job.id, step] = shop.plant.machine_ids[row.begun_on], float(row.share_left)

    def _take_work(self, shop: Shop, dispatch: Dispatch) -> None:
        job, step, name = dispatch.job, dispatch.step, dispatch.machine
        index = shop.plant.machine_index[name]
        machine, factor = shop.tables.machines[index], self._factor(job, step)
        if not shop.is_started(dispatch):
            self._push(START, self.start([dispatch])[0])
            return
        if machine.outside:
            left = max(0.0, shop.tables.jobs[shop.job_index[job]].ends_at - shop.now)
        else:
            left = work_left(shop.tables, index, shop.now)
        task = Task(dispatch, self.now, float(left) * factor, float(left) * factor)
        task.straight = bool(machine.straight or machine.outside)
        self._running[self._place(name, job)] = task
        if not machine.stalled:
            self._expect(task)
        if machine.paused:
            self._push(START, events.OperationResumed(name, job, step, time=self.now))

    def _place(self, machine: str, job: str) -> str | tuple[str, str]:
        return (machine, job) if machine in self._suppliers else machine

    def _time_needed(self, job: str, step: int, machine: str) -> float:
        operation = self._jobs[job].operations[step]
        if (job, step) not in self._begun:
            return operation.times[machine]
        begun_on, share = self._begun[job, step]
        fixed = operation.fixed.get(machine, 0.0)
        return time_left(operation.times[machine], fixed, share, machine == begun_on)

    def _goes_on(self, earlier: Task, dispatch: Dispatch) -> bool:
        """Tell whether a dispatch is just the rest of what its machine had when it broke down."""
        places = [self._begun.get(step, ("",))[0] for step in dispatch.steps.items()]
        return earlier.dispatch.steps == dispatch.steps and set(places) == {dispatch.machine}

    def _begin(self, task: Task) -> None:
        dispatch, end = task.dispatch, self.now + task.work
        if self._has_breaks:
            pausable = self._jobs[dispatch.job].operations[dispatch.step].pausable
            end, task.straight = span_from(
                self._tables_for(task),
                self._plant.machine_index[dispatch.machine],
                self.now,
                float(task.work),
                INHERIT if pausable is None else int(pausable),
            )
        self._running[self._place(dispatch.machine, dispatch.job)] = task
        self._end_at(task, float(end))

    def _expect(self, task: Task) -> None:
        tables = self._tables_for(task)
        machine = tables.machines[self._plant.machine_index[task.dispatch.machine]]
        self._end_at(task, float(end_of(tables, machine, self.now, task.work, task.straight)))

    def _end_at(self, task: Task, end: float) -> None:
        work = task.dispatch
        finish = events.OperationFinished(work.machine, work.job, work.step, time=end)
        task.ticket = self._push(FINISH, finish)

    def _left(self, task: Task) -> float:
        if task.ticket is None:
            return task.work
        tables = self._tables_for(task)
        machine = tables.machines[self._plant.machine_index[task.dispatch.machine]]
        return float(left_of(tables, machine, task.since, task.work, task.straight, self.now))

    def _tables_for(self, task: Task) -> Tables:
        share = min(self._plant.working_shares)
        self._calendars.cover(task.since, self.now + 2 * task.work / share)
        return self._calendars.tables

    def _finish(self, task: Task) -> None:
        for run in task.runs(self._jobs, self.now):
            self.runs.append(run)
            self._remaining -= 1
            self._begun.pop((run.job, run.step), None)
            if run.step + 1 == len(self._jobs[run.job].operations):
                self.finishes[run.job] = self.now

    def _break_off(self, task: Task) -> None:
        machine = task.dispatch.machine
        if self._plant.plant.machines[self._plant.machine_index[machine]].on_interrupt != "resume":
            return
        if not 0 < (left := self._left(task)) <= task.time:
            return
        for job, step in task.dispatch.steps.items():
            if whole := self._jobs[job].operations[step].times[machine]:
                share = left / task.time * self._time_needed(job, step, machine) / whole
                self._begun[job, step] = machine, share
        task.parts = task.runs(self._jobs, self.now)
        self._parts += task.parts
        self._broken_off[machine] = task

    def _push(self, kind: int, event: Event) -> int:
        ticket = next(self._counter)
        heapq.heappush(self._queue, (event.time or 0.0, kind, ticket, event))
        return ticket

    def _is_void(self, entry: tuple[float, int, int, Event]) -> bool:
        """Tell whether an entry ends work that has been stopped, or concerns a job that is gone."""
        _, _, ticket, event = entry
        if isinstance(event, events.OperationFinished):
            task = self._running.get(self._place(event.machine, event.job))
            return task is None or task.ticket != ticket
        return isinstance(event, events.JobHeld | events.JobResumed) and event.job in self.finishes
