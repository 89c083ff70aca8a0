"""The shop's state under its own names: jobs and machines by id, over the kernels' tables."""

import copy
from typing import Self

import numpy as np
from msgspec.structs import replace

from nextop._records import columns
from nextop.shop._breaks import HoursKind
from nextop.shop._calendar import WEEK
from nextop.shop._events import Dispatch, Handover, Member
from nextop.shop._jobs import Feeder, Jobs
from nextop.shop._model import Period, Plant
from nextop.shop._routing import shown_quantity
from nextop.shop.constraints._resources import attend, staff
from nextop.shop.kernels import _lifecycle
from nextop.shop.kernels._running import send_out
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.record._entries import Attended, Offer, Overlapped, Stop
from nextop.shop.times._timing import Learning

_LONGEST_SILENCE_S = 4 * WEEK  # through which each change of shift is followed

_ON_TIME_S = 1e-6


class Shop(Jobs):
    """Open jobs and machines. The handlers of events call these methods.

    `revision` grows at each change that a plan could not have foreseen: a release, an update, a
    cancellation, a breakdown, a repair, a refusal or an operator's override.
    """

    def __init__(self, plant: Plant, origin: float = 0.0) -> None:
        super().__init__(plant, origin)
        self.dispatch_count = 0
        self.dispatch_prefix = "d"
        self.assigned: list[Dispatch | None] = [None] * len(plant.machines)  # None at a supplier
        self.outside: dict[str, Dispatch] = {}  # what suppliers have, by job
        self.unstarted: dict[int | str, Dispatch] = {}  # by machine, or at a supplier by job
        self.withdrawn: list[Dispatch] = []
        self.handovers: list[Handover] = []
        self.stops: dict[int, Stop] = {}  # by machine
        self.pause_reasons: dict[int, str] = {}  # by machine
        self.absences: dict[str, Stop] = {}
        self.hours: list[tuple[HoursKind, Period]] = []
        self.learning: Learning | None = None
        self.has_resources = bool(self.tables.totals[0].has_resources)
        self._is_scratch = False
        self._suppliers = {i for i, machine in enumerate(plant.machines) if machine.outside}
        self._is_single = [machine.batch_size == 1 for machine in plant.machines]
        fields = ["start_at", "resumed_at", "work", "paused", "stalled"]
        self.work_clocks = columns(self.tables.machines)[fields]  # a view that is quick to read
        self._start_at = columns(self.tables.machines)["start_at"]
        self._started = columns(self.tables.machines)["started"]
        self._clock = columns(self.tables.totals)["now"]

    @property
    def max_wait_s(self) -> float | None:
        """A job that has waited this long goes ahead of all but urgent jobs."""
        limit = float(self.tables.totals[0].max_wait)
        return None if limit == NEVER else limit

    @max_wait_s.setter
    def max_wait_s(self, limit: float | None) -> None:
        self.tables.totals[0].max_wait = NEVER if limit is None else limit

    @property
    def corrects_times(self) -> bool:
        return self.learning is not None and self.learning.corrects

    def fork(self) -> "Shop":
        """Return a shop of its own, in which jobs keep the identities that plans know them by."""
        from nextop.shop.saving._snapshot import restore_shop, take_snapshot  # They need `Shop`.

        fork = restore_shop(self.plant.plant, take_snapshot(self), self.origin)
        fork.releases = self.releases
        rows, forked_rows = list(self.job_index.values()), list(fork.job_index.values())
        columns(fork.tables.jobs)["order"][forked_rows] = columns(self.tables.jobs)["order"][rows]
        for name, own in fork.feeders.items():
            for feeder in own.values():
                fork.tables.jobs[feeder.row].order = self.tables.jobs[self.job_index[name]].order
        return fork

    def scratch(self) -> Self:
        """Return a shop to dispatch on. It shares its jobs and its clock: apply no event to it."""
        scratch = copy.copy(self)
        scratch.store = self.store.copy()
        scratch.assigned, scratch.outside = list(self.assigned), dict(self.outside)
        scratch.unstarted, scratch.handovers = dict(self.unstarted), []
        scratch._is_scratch = True
        return scratch

    def advance(self, now: float) -> None:
        """Move the clock on, never back. Operators come and go, and jobs' releases arrive."""
        if now > self.now:
            if self.has_resources:
                self._change_shifts(now)
            self.now = self._clock[0] = float(now)
            self.store.cover(self.now, self.now)
        while self._pending.next_release <= self.now:
            self.came_due.add(self._pending.first)
            self.open_pending(self._pending.first)

    def staff(self) -> None:
        """Make the changes of operator that are due, and note them. Do so before deciding."""
        if self.has_resources:
            self.store.cover(self.now, self.now)
            staff(self.tables)
            self._note_handovers()
            for name, absence in list(self.absences.items()):
                if absence.until is not None and absence.until <= self.now:
                    del self.absences[name]

    def dispatch(
        self, job: int, machine: int, mates: tuple[int, ...] | None = None
    ) -> Dispatch | None:
        """Dispatch a job's next operation, or return None if it cannot start there now.

        A batch is filled with those of `mates` that can join, or else with all that fits.
        """
        tables = self.store.tables
        step, duration, setup = _lifecycle.assign_checked(tables, job, machine, mates is not None)
        if step == NONE:
            return None
        if mates is not None:
            for mate in mates:
                if _lifecycle.load_mate(tables, mate, machine):
                    duration = tables.machines[machine].time
            _lifecycle.take_resources(tables, machine)
        self.dispatch_count += 1
        name = f"{self.dispatch_prefix}{self.dispatch_count}"
        dispatch = self.describe(name, job, int(step), machine, float(duration), float(setup))
        if self.store.has_overlaps and self._note_overlap(job):
            dispatch = replace(dispatch, quantity_done=0)
        self.note(dispatch, machine)
        if self.has_resources:
            self._note_handovers()
        return dispatch

    def describe(
        self, name: str, job: int, step: int, machine: int, duration: float, setup: float
    ) -> Dispatch:
        """Word the work that a job leads on the machine that has it."""
        spec, operator = self.job_at(job), None
        operation = spec.operations[step]
        if self.has_resources and (index := self.tables.machines[machine].last_operator) != NONE:
            operator = self.plant.operator_ids[index]
        return Dispatch(
            name,
            spec.id,
            step,
            self.plant.machine_ids[machine],
            duration,
            setup,
            operation.label,
            operation.name,
            spec.product,
            shown_quantity(spec),
            spec.quantity_done,
            operator,
            operation.tool,
            () if self._is_single[machine] else self._members(machine),
        )

    def note(self, dispatch: Dispatch, machine: int) -> None:
        """Say which unstarted dispatch stands for work that the tables have on a machine."""
        if machine in self._suppliers:
            self.outside[dispatch.job] = self.unstarted[dispatch.job] = dispatch
        else:
            self.assigned[machine] = self.unstarted[machine] = dispatch

    def impose(self, dispatch: Dispatch, attended: bool = True) -> None:
        """Put waiting jobs' next operations on an idle machine, whether or not they are due."""
        machine = self.plant.machine_index[dispatch.machine]
        for job, step in dispatch.steps.items():
            _lifecycle.load(self.tables, row := self.row_of(job, step), machine)
            self._note_overlap(row)
        self.note(dispatch, machine)
        operator = self.plant.operator_index.get(dispatch.operator or "")
        if attended and operator is not None and self.plant.plant.machines[machine].skill:
            attend(self.tables, machine, operator)

    def dispatch_of(self, job_id: str, step: int | None = None) -> Dispatch | None:
        """Return the dispatch under which a job is on a machine, started or not.

        If `step` is one that still feeds a later one, return that step's.
        """
        is_open = job_id in self.job_index
        machine = self.tables.jobs[self.row_of(job_id, step)].machine if is_open else NONE
        return None if machine == NONE else self.assigned[machine] or self.outside[job_id]

    def is_started(self, dispatch: Dispatch) -> bool:
        machine = self.plant.machine_index[dispatch.machine]
        return (dispatch.job if machine in self._suppliers else machine) not in self.unstarted

    def since(self, dispatch: Dispatch, machine: int) -> float:
        """Return when work that is on a machine started, or else when it was dispatched."""
        if machine in self._suppliers:
            return float(self.tables.jobs[self.job_index[dispatch.job]].sent_at)
        return self._start_at.item(machine)

    def start(self, dispatch: Dispatch, machine: int, time: float) -> None:
        if machine in self._suppliers:
            del self.unstarted[dispatch.job]
            self.store.cover(min(time, self.now), self.now)
            send_out(self.tables, self.job_index[dispatch.job], time)
        else:
            del self.unstarted[machine]
            if time == self._start_at[machine] and not (self.has_resources or self.hours):
                self._started[machine] = True
                return
            self.store.cover(min(time, self.now), self.now)
            _lifecycle.start(self.store.tables, machine, time)

    def expect_back(self, job_id: str, end: float) -> None:
        """Say when a supplier will return a job."""
        job = self.tables.jobs[self.job_index[job_id]]
        job.ends_at = end
        job.ready_at = end + self.tables.operations[job.next_operation - 1].wait_after

    def finish(self, dispatch: Dispatch, machine: int, time: float) -> None:
        self._vacate(dispatch, machine)
        for job_id in dispatch.steps if dispatch.batch else (dispatch.job,):
            self._pass(self.job_index[job_id], time)

    def finish_feeder(self, dispatch: Dispatch, time: float) -> None:
        self._vacate(dispatch, self.plant.machine_index[dispatch.machine])
        self._complete(self.row_of(dispatch.job, dispatch.step), time)

    def take_back(self, machine: int, time: float | None = None) -> None:
        """Recall what a machine has, if anything. What a supplier has is left."""
        if (dispatch := self.assigned[machine]) is not None:
            self.recall(dispatch, time)

    def recall(self, dispatch: Dispatch, time: float | None = None, keep: bool = True) -> None:
        """Make work undispatched again. A dispatch that had not started is withdrawn.

        With `keep`, what was done by `time` survives if it was paused or its machine resumes.
        """
        machine = self.plant.machine_index[dispatch.machine]
        row, started = self.tables.machines[machine], self.is_started(dispatch)
        keep = keep and started and bool(row.paused or row.resumes)
        if not started:
            self.withdrawn.append(dispatch)
            if not self._is_single[machine]:
                self.record.note_withdrawal(Offer(dispatch, float(row.start_at), self.now))
        self._vacate(dispatch, machine)
        self.revision += 1
        for index in [self.row_of(*step) for step in dispatch.steps.items()]:
            self._put_back(index, self.now if time is None else time, keep)

    def take_off(self, job_id: str, machine: int, time: float, done: bool) -> None:
        """Take one job out of a running batch, whose rest goes on."""
        index, work = self.job_index[job_id], self.assigned[machine]
        if work is not None and not work.batch:
            self._vacate(work, machine)
        if done:
            self._pass(index, time)
        else:
            self._put_back(index, time, keep=False)
        if self.assigned[machine] is not None:
            self.redescribe(machine)
        self.revision += 1

    def redescribe(self, machine: int) -> None:
        """Bring a running batch's dispatch up to date with its members."""
        old, leader = self.assigned[machine], int(self.tables.machines[machine].job)
        assert old is not None
        step = self.steps_done(leader)
        new = self.describe(old.dispatch, leader, step, machine, old.duration, old.setup)
        self.assigned[machine] = replace(new, operator=old.operator)

    def withdraw_unstarted(self, job_id: str, step: int | None = None) -> None:
        dispatch = self.dispatch_of(job_id, step)
        if dispatch is not None and not self.is_started(dispatch):
            self.recall(dispatch)

    def cancel(self, job: int) -> None:
        self.withdraw_unstarted(self.jobs[job].id)
        self.end(self.jobs[job].id, "cancelled")

    def _note_overlap(self, index: int) -> bool:
        """If a job that has just been dispatched has left a running step behind, note that."""
        row = self._field(index, "feeder")
        if row == NONE or index not in self.jobs:
            return False
        job, step = self.jobs[index], self._field(row, "first_step")
        own = self.feeders.get(job.id, {})
        if step in own or self._is_scratch:
            return step not in own
        feeder = Feeder(row, replace(job, steps_done=step), self.step_scrap.pop(job.id, 0.0))
        self.feeders[job.id] = own | {step: feeder}
        self.store.claim(row)
        self.amend(job.id, quantity_done=0)
        self.record.add(self.record.entry(Overlapped(step), self.now), job.id)
        return True

    def _members(self, machine: int) -> tuple[Member, ...]:
        members, index = [], int(self.tables.machines[machine].job)
        while index != NONE:
            job, step = self.jobs[index], self.steps_done(index)
            label, name = job.operations[step].label, job.operations[step].name
            members.append(Member(job.id, step, label, name, job.product, shown_quantity(job)))
            index = int(self.tables.jobs[index].next_mate)
        return tuple(members) if len(members) > 1 else ()

    def _vacate(self, dispatch: Dispatch, machine: int) -> None:
        if machine in self._suppliers:
            del self.outside[dispatch.job]
            self.unstarted.pop(dispatch.job, None)
        else:
            self.assigned[machine] = None
            self.unstarted.pop(machine, None)
            self.pause_reasons.pop(machine, None)

    def _complete(self, row: int, time: float) -> bool:
        """Return whether the job has left. The lookahead needs no timings until work strays."""
        if (learning := self.learning) is not None:
            is_timing = learning.corrects or learning.unread or learning.timed
            learning.unread += bool(is_timing) or not self._ends_as_planned(row, time)
        return _lifecycle.complete(self.store.tables, row, time)

    def _ends_as_planned(self, row: int, time: float) -> bool:
        clocks = self.work_clocks[self._field(row, "machine")]
        is_first_estimate = clocks["resumed_at"] == clocks["start_at"]  # A count gives another.
        return bool(is_first_estimate and abs(time - self.tables.jobs[row].ends_at) < _ON_TIME_S)

    def _pass(self, job: int, time: float) -> None:
        """Complete a job's step."""
        has_left, spec = self._complete(job, time), self.jobs[job]
        if spec.quantity_done or spec.scrapped:
            self.amend(spec.id, quantity_done=0)
            self.step_scrap.pop(spec.id, None)
        if has_left:
            self._close(job, time)
        elif spec.scrapped and not spec.lot:
            self.end(spec.id, "scrapped")

    def _put_back(self, job: int, time: float, keep: bool) -> None:
        _lifecycle.put_back(self.tables, job, time, keep)
        if job in self.cancelled:
            self.end(self.jobs[job].id, "cancelled")

    def _change_shifts(self, until: float) -> None:
        """Staff the machines at each earlier instant that calls for it, asked then or not."""
        self.staff()
        until = min(until, self.now + _LONGEST_SILENCE_S)  # Beyond that, the clock was set.
        while (due := float(self.tables.totals[0].crew_due)) < until:
            self.now = self._clock[0] = due
            self.staff()

    def _note_handovers(self) -> None:
        totals, machines = self.tables.totals[0], self.tables.machines
        if not totals.has_handovers:
            return
        totals.has_handovers = False
        for index in np.flatnonzero(columns(machines)["handed_over"]).tolist():
            row, work = machines[index], self.assigned[index]
            row.handed_over = False
            assert work is not None
            operator = None if row.operator == NONE else self.plant.operator_ids[row.operator]
            self.handovers.append(
                Handover(work.machine, work.job, work.step, self.now, operator, bool(row.stalled))
            )
            if not self._is_scratch:
                note = Attended(work.machine, operator, bool(row.stalled))
                for job_id in work.steps:
                    self.record.add(self.record.entry(note, self.now), job_id)
