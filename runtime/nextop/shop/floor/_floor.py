"""Machines that do as they are told, in simulated time. No I/O: the MQTT floor drives this too."""

import heapq
import itertools
from collections.abc import Iterable
from typing import Self

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._events import Dispatch, Event, Handover
from nextop.shop._model import Job, Plant, Run, Scenario, Schedule
from nextop.shop._plant import PlantIndex
from nextop.shop._reading import gridlock
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop._store import Store
from nextop.shop.floor._progress import Factor, Progress
from nextop.shop.floor._script import FINISH, RETURN, START, last_steps, script_of, unannounced_ends
from nextop.shop.floor._task import Task
from nextop.shop.kernels._running import end_of, left_of, span_from, work_left
from nextop.shop.kernels._tables import INHERIT, NEVER, Tables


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
        self._progress = Progress(self._jobs, lambda job, step: factors.get((job, step), 1.0))
        self._running: dict[str | tuple[str, str], Task] = {}  # by machine, and outside by job too
        self._broken_off: dict[str, Task] = {}  # by machine, until it starts anything
        self._parts: list[Run] = []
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
        Machines in a gridlock put their work aside.
        """
        lists = {name: getattr(shop.plant.plant, name) for name in Plant.__struct_fields__}
        jobs = tuple(replace(job, release=max(job.release, shop.now)) for job in arrivals)
        floor = cls(Scenario(**lists, jobs=jobs), shop.origin)
        floor.now, floor._progress.factor = shop.now, factor
        floor._calendars.set_hours(shop.hours)
        floor._has_breaks |= bool(shop.hours)
        floor._jobs |= {n: shop.expected(job) for n, job in (floor._jobs | shop.pending).items()}
        for name in shop.job_index:
            floor._progress.take_from(shop, name)
        locked = {shop.plant.machine_ids[m] for *_, machines in gridlock(shop) for m in machines}
        for dispatch in [*filter(None, shop.assigned), *shop.outside.values()]:
            if dispatch.machine in locked:
                floor._push(START, events.MachineState(dispatch.machine, time=shop.now))
            else:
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
        happened: list[Event] = []
        while self._queue and self._queue[0][0] == time:
            if self._is_void(entry := heapq.heappop(self._queue)):
                continue
            if isinstance(event := entry[3], events.OperationFinished):
                task = self._running[place := self._place(event.machine, event.job)]
                if self._overlaps and self._waits_for_pieces(task.dispatch):
                    task.work, task.ticket = 0.0, None
                    continue
                self._finish(self._running.pop(place))
            elif isinstance(event, events.OperationProgress):
                event = replace(event, good=self._count_transfer(self._running[event.machine]))
            elif isinstance(event, events.MachineDown) and event.machine in self._running:
                self._break_off(self._running.pop(event.machine))
            happened.append(event)
        return happened or [events.Tick(time=time)]

    def start(self, dispatches: Iterable[Dispatch]) -> list[Event]:
        """Start the dispatches now, and return the machines' reports of that."""
        reports: list[Event] = []
        for dispatch in dispatches:
            machine, job, step = dispatch.machine, dispatch.job, dispatch.step
            if self._place(machine, job) in self._running:
                raise RuntimeError(f"{machine} was given {job} step {step} while it is busy")
            time = self._real_time(dispatch)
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
            if handover.waiting and not task.waits:
                task.work, task.ticket, task.waits = self._left(task), None, True
            elif not handover.waiting and task.waits:
                task.since, task.waits = self.now, False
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
        running = {step for task in self._running.values() for step in task.dispatch.steps.items()}
        reach = last_steps(self._jobs, resumed, running, delivered)
        self._remaining = sum(reach[job.id] - job.steps_done for job in self._jobs.values())
        self._remaining += sum(step >= reach[job] for job, step in running)
        jobs = self._jobs.values()
        self._overlaps = any(step.transfer_quantity for job in jobs for step in job.operations)
        self._kept_back = tuple(job.id for job in jobs if reach[job.id] < len(job.operations))

    def _take_work(self, shop: Shop, dispatch: Dispatch) -> None:
        job, step, name = dispatch.job, dispatch.step, dispatch.machine
        index = shop.plant.machine_index[name]
        machine, factor = shop.tables.machines[index], self._progress.factor(job, step)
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
        task.waits, task.after_transfer = bool(machine.stalled), self._transfer_times(dispatch)[0]
        if not task.waits:
            self._expect(task)
        if machine.paused:
            self._push(START, events.OperationResumed(name, job, step, time=self.now))

    def _place(self, machine: str, job: str) -> str | tuple[str, str]:
        return (machine, job) if machine in self._suppliers else machine

    def _real_time(self, dispatch: Dispatch) -> float:
        progress, machine = self._progress, dispatch.machine
        if not dispatch.batch:
            job, step = dispatch.job, dispatch.step
            return progress.planned_time(job, step, machine) * progress.factor(job, step)
        steps = dispatch.steps.items()
        times = [progress.planned_time(*step, machine) * progress.factor(*step) for step in steps]
        is_nest = self._plant.plant.machines[self._plant.machine_index[machine]].batch_time == "sum"
        return sum(times) if is_nest else max(times)

    def _transfer_times(self, work: Dispatch) -> tuple[float, float]:
        return self._progress.transfer_times(work.job, work.step, work.machine)

    def _count_transfer(self, task: Task) -> float:
        good = self._progress.count_transfer(task.dispatch.job, task.dispatch.step)
        task.since, task.work = self.now, min(task.work, task.after_transfer)
        task.time, task.after_transfer = self._real_time(task.dispatch), 0.0
        self._expect(task)
        return good

    def _waits_for_pieces(self, work: Dispatch) -> bool:
        """A machine is not kept waiting for a step that a lasting hold has stopped."""
        step = work.step
        while self._progress.is_fed(work.job, step):
            step -= 1
            if work.job in self._kept_back and self._task_of(work.job, step) is None:
                return False
        return step < work.step

    def _task_of(self, job: str, step: int) -> Task | None:
        tasks = self._running.values()
        return next((task for task in tasks if task.dispatch.steps.get(job) == step), None)

    def _feed_last(self, run: Run) -> None:
        """A step that has overlapped this one can now make its last transfer."""
        if (task := self._task_of(run.job, run.step + 1)) is None:
            return
        lag, work = self._jobs[run.job].operations[run.step].wait_after, task.dispatch
        if self._plant.plant.transport:
            ends = (self._plant.machine_index[name] for name in (run.machine, work.machine))
            lag += float(self._plant.transport[tuple(ends)])
        task.work = max(self._left(task), lag + self._transfer_times(work)[1])
        task.since = self.now
        if not task.waits:
            self._expect(task)

    def _goes_on(self, earlier: Task, dispatch: Dispatch) -> bool:
        """Tell whether a dispatch is just the rest of what its machine had when it broke down."""
        places = [self._progress.begun.get(step, ("",))[0] for step in dispatch.steps.items()]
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
        if self._jobs[dispatch.job].operations[dispatch.step].transfer_quantity:
            task.after_transfer = self._transfer_times(dispatch)[0]
        if task.after_transfer:
            self._expect(task)
        else:
            self._end_at(task, float(end))

    def _expect(self, task: Task) -> None:
        tables = self._tables_for(task)
        machine = tables.machines[self._plant.machine_index[task.dispatch.machine]]
        work = max(0.0, task.work - task.after_transfer)
        self._end_at(task, float(end_of(tables, machine, self.now, work, task.straight)))

    def _end_at(self, task: Task, end: float) -> None:
        work = task.dispatch
        kind = events.OperationProgress if task.after_transfer else events.OperationFinished
        task.ticket = self._push(FINISH, kind(work.machine, work.job, work.step, time=end))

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
            self._progress.finish(run.job, run.step)
            operations = self._jobs[run.job].operations
            if run.step + 1 == len(operations):
                self.finishes[run.job] = self.now
            elif operations[run.step].transfer_quantity:
                self._feed_last(run)

    def _break_off(self, task: Task) -> None:
        """A machine that resumes keeps its work. Any other keeps only a transfer that is made."""
        work, progress, left = task.dispatch, self._progress, self._left(task)
        machine = self._plant.plant.machines[self._plant.machine_index[work.machine]]
        if progress.is_fed(work.job, work.step):
            left = max(left, self._transfer_times(work)[1])
        if machine.on_interrupt == "resume" and 0 < left <= task.time:
            for job, step in work.steps.items():
                if whole := self._jobs[job].operations[step].times[machine.id]:
                    share = left / task.time * progress.planned_time(job, step, machine.id) / whole
                    progress.begun[job, step] = machine.id, share
            self._broken_off[machine.id] = task
        elif not progress.has_counted(work.job, work.step):
            return
        task.parts = task.runs(self._jobs, self.now)
        self._parts += task.parts

    def _push(self, kind: int, event: Event) -> int:
        ticket = next(self._counter)
        heapq.heappush(self._queue, (event.time or 0.0, kind, ticket, event))
        return ticket

    def _is_void(self, entry: tuple[float, int, int, Event]) -> bool:
        """Tell whether an entry ends work that has been stopped, or concerns a job that is gone."""
        _, _, ticket, event = entry
        if isinstance(event, events.Counted):
            task = self._running.get(self._place(event.machine, event.job))
            return task is None or task.ticket != ticket
        return isinstance(event, events.JobHeld | events.JobResumed) and event.job in self.finishes
