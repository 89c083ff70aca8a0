"""A shop's jobs under their own names, from their release until they are closed."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from nextop._records import columns
from nextop.shop._model import Job, Plant
from nextop.shop._plant import PlantIndex
from nextop.shop._store import Store
from nextop.shop.kernels import _lifecycle
from nextop.shop.kernels._tables import NONE, Tables
from nextop.shop.record._record import Record
from nextop.shop.registers._components import Components
from nextop.shop.registers._memory import Closed, ClosedJobs, Outcome, Remains
from nextop.shop.registers._pending import Pending
from nextop.shop.times._corrections import Corrections


class Feeder(NamedTuple):
    """A step that is still being made, though the next has been dispatched or begun.

    `job` is resolved as if it stood at that step, and so has the step's `quantity_done`.
    """

    row: int
    job: Job
    scrap: float


class Jobs:
    """The half of `Shop` that knows nothing of dispatches.

    Each open or pending job is there twice. Its order names work centres and has times for the
    ordered quantity. The resolved job follows from that: it has each machine's time for the lot.
    Both have the ERP's times. The tables have the `expected` ones.
    """

    def __init__(self, plant: Plant, origin: float) -> None:
        self.plant = PlantIndex(plant)
        self.origin = origin
        self.store = Store(self.plant, origin)
        self.now = 0.0
        self.revision = 0
        self.releases = 0
        self.job_index: dict[str, int] = {}  # open jobs, in order of release
        self.jobs: dict[int, Job] = {}  # the same, resolved, by row
        self.cancelled: set[int] = set()  # open only until their running operation ends
        self.closed = ClosedJobs()
        self.components = Components()
        self.step_scrap: dict[str, float] = {}  # at each job's current step
        self.feeders: dict[str, dict[int, Feeder]] = {}  # by job and step, in order
        self.came_due: set[str] = set()  # open jobs that the clock has released
        self.record = Record(plant.machines)
        self._orders: dict[str, Job] = {}
        self._pending = Pending()
        self.pending = self._pending.jobs

    @property
    def tables(self) -> Tables:
        return self.store.tables

    @property
    def next_release(self) -> float:
        return self._pending.next_release

    def order(self, job_id: str) -> Job:
        """Return an open or pending job as it was ordered, with its progress."""
        order, index = self._orders[job_id], self.job_index.get(job_id)
        if index is None or (steps_done := self.steps_done(index)) == order.steps_done:
            return order
        return replace(order, steps_done=steps_done)

    def resolved(self, job_id: str) -> Job | None:
        index = self.job_index.get(job_id)
        return self.pending.get(job_id) if index is None else self.jobs[index]

    def row_of(self, job_id: str, step: int | None) -> int:
        """Return the row of an open job, or that of its feeder for this step."""
        if job_id in self.feeders and step in self.feeders[job_id]:
            return self.feeders[job_id][step].row
        return self.job_index[job_id]

    def job_at(self, row: int) -> Job:
        """Return the resolved job of a row, which may be a feeder's."""
        if row in self.jobs:
            return self.jobs[row]
        job = self.jobs[self._field(row, "owner")]
        feeder = self.feeders.get(job.id, {}).get(self._field(row, "first_step"))
        return job if feeder is None else feeder.job

    def set_feeder(self, job: Job, scrap: float) -> int:
        """Open or change the feeder for the step at which a resolved job stands. Return its row."""
        own, step = self.feeders.get(job.id, {}), job.steps_done
        if step in own:
            self.store.rewrite(row := own[step].row, job)
        else:
            row = self.store.add_feeder(self.job_index[job.id], job, step, self.now)
            _lifecycle.open_job(self.tables, row)
        self.feeders[job.id] = dict(sorted((own | {step: Feeder(row, job, scrap)}).items()))
        return row

    def drop_feeder(self, job_id: str, step: int) -> None:
        """Take out a feeder that is on no machine."""
        row = self.feeders[job_id].pop(step).row
        if self.tables.jobs[row].is_open:
            _lifecycle.drop_rest(self.tables, row)
        self.store.remove(row)
        if not self.feeders[job_id]:
            del self.feeders[job_id]

    def expected(self, job: Job) -> Job:
        """Return a resolved job with the times that the floor is expected to need."""
        return self.store.corrections.applied(self.plant, job)

    def correct(self, corrections: Corrections) -> None:
        """Expect other times of all the work that has not been dispatched."""
        before, self.store.corrections = self.store.corrections, corrections
        if corrections.wrong != before.wrong:
            for index, job in self.jobs.items():
                self.store.retime(index, job)
            for feeder in (feeder for own in self.feeders.values() for feeder in own.values()):
                self.store.retime(feeder.row, feeder.job)
            self.store.cover(self.now, self.now)
            self.revision += 1

    def next_step(self, job: int) -> int:
        """Return an open job's first step that has not been dispatched."""
        step = self._field(job, "next_operation") - self._field(job, "first_operation")
        return step + self._field(job, "first_step") if self.feeders else step

    def steps_done(self, job: int) -> int:
        return self.next_step(job) - (self._field(job, "machine") != NONE)

    def _field(self, job: int, name: str) -> int:
        """Read by column, which is many times faster from Python than by row."""
        return int(columns(self.store.tables.jobs)[name][job])

    def release(self, job: Job, order: Job | None = None) -> None:
        """Take a resolved job with a new id."""
        if job.release <= self.now and job.steps_done < len(job.operations):
            self.open(job, order)
            return
        self._register(job, order)
        if job.steps_done == len(job.operations):
            self._note_closed(job, "closed", job.steps_done)
        else:
            self.releases += 1
            self._pending.add(job, self.releases)
        self.relink_assemblies(job)

    def open(self, job: Job, order: Job | None = None) -> int:
        """Open a resolved job with a new id, whatever its release."""
        self._register(job, order)
        return self._open(job)

    def open_pending(self, job_id: str) -> int:
        """Open a pending job. If that is early, its release is now."""
        job = self._pending.remove(job_id)
        if job.release > self.now:
            job = replace(job, release=self.now)
            self._orders[job_id] = replace(self._orders[job_id], release=self.now)
        return self._open(job)

    def amend(self, job_id: str, **terms: object) -> None:
        """Change fields that leave a job's steps and their times as they are."""
        self._orders[job_id] = replace(self._orders[job_id], **terms)
        if job_id in self.pending:
            self.pending[job_id] = replace(self.pending[job_id], **terms)
        else:
            index = self.job_index[job_id]
            self.jobs[index] = replace(self.jobs[index], **terms)

    def rewrite(self, job: Job, order: Job) -> None:
        """Replace a job that has a step left. If it is on a machine, that step must stay its next.

        One that is open stays so, unless its release now lies ahead.
        """
        index = self.job_index.get(job.id)
        if index is None or job.release > max(self.now, self.jobs[index].release):
            self._withdraw(job.id)
            self.release(job, order)
            return
        old, row = self.jobs[index], self.tables.jobs[index]
        self.components.remove(old)
        self._register(job, order)
        self.jobs[index] = job
        if job.steps_done != self.steps_done(index):
            row.begun_on, row.share_left = NONE, 1.0
        self.store.rewrite(index, job)
        self.store.cover(self.now, self.now)
        if index in self.cancelled:
            _lifecycle.drop_rest(self.tables, index)
            self.store.set_terms(index, job)
        if job.id in self.components.named or row.first_component != NONE:
            self._link(index)

    def locate(self, job_id: str, machine: int, begun_on: int = NONE, share: float = 1.0) -> None:
        """Say where a waiting job last was, if anywhere, and what it has left of work begun."""
        index = self.job_index[job_id]
        row, anchor = self.tables.jobs[index], machine if begun_on == NONE else begun_on
        is_as_weighed = len(self.plant.factory_names) == 1 and begun_on == row.begun_on == NONE
        row.location, row.begun_on, row.share_left = machine, begun_on, share
        row.factory = NONE if anchor == NONE else self.plant.factories[anchor]
        if not is_as_weighed:
            job = replace(self.jobs[index], steps_done=self.steps_done(index))
            self.rewrite(job, self.order(job_id))

    def set_held(self, job_id: str, held: bool, reason: str = "", by: str = "") -> None:
        self.amend(job_id, held=held, hold_reason=reason, held_by=by)
        if job_id in self.job_index:
            _lifecycle.set_held(self.tables, self.job_index[job_id], held)
            self.revision += 1

    def end(self, job_id: str, outcome: Outcome) -> None:
        """Drop a job's undispatched steps. It closes at once, unless a machine has work of it."""
        index = self.job_index.get(job_id)
        if index is None:
            job = self._pending.remove(job_id)
            self._note_closed(job, outcome, job.steps_done)
            self.relink_assemblies(job)
            return
        self.revision += 1
        self.cancelled.add(index)
        self.relink_assemblies(self.jobs[index])
        if _lifecycle.drop_rest(self.tables, index):
            self._close(index, self.now, outcome)
        else:  # Its components no longer inherit from the steps that are gone.
            self.store.set_terms(index, self.jobs[index])

    def close_as(self, closed: Closed) -> None:
        """Close a job that is on no machine, or correct how a closed one stands."""
        assert closed.remains is not None
        if closed.job not in self.closed:
            self.drop(closed.job)
        self._remember(closed)
        self.relink_assemblies(closed.remains.job)

    def drop(self, job_id: str) -> None:
        """Take out a job that is on no machine, as if it had never been released."""
        self._withdraw(job_id)
        del self._orders[job_id]
        self.step_scrap.pop(job_id, None)

    def unfinished(self, component: str) -> Iterator[tuple[str, int]]:
        """Yield the lots of a component that are not finished, each with its row if it runs."""
        for name in self.components.lots(component):
            index = self.job_index.get(name)
            if index is not None and index not in self.cancelled:
                yield name, index
            elif name in self.pending or (name == component and not self._is_delivered(name)):
                yield name, NONE

    def relink_assemblies(self, component: Job) -> None:
        """Bring the jobs that wait for one up to date with what has become of it."""
        if self.components.assemblies:
            for name in self.components.waiting_for(component):
                if name in self.job_index:
                    self._link(self.job_index[name], None if component.split_from else component.id)
                    self.revision += 1

    def _is_delivered(self, job_id: str) -> bool:
        return job_id in self.closed and self.closed[job_id].is_delivered

    def _register(self, job: Job, order: Job | None) -> None:
        self._orders[job.id] = job if order is None or order == job else order  # Keep one.
        self.closed.remove(job.id)
        if job.id not in self.record.jobs:
            self.record.begin(self._orders[job.id], self.now)
        self.components.add(job)

    def _open(self, job: Job) -> int:
        index = self.store.add(job, self.releases, self.now)
        self.store.cover(self.now, self.now)
        self.job_index[job.id] = index
        self.jobs[index] = job
        if job.id in self.components.named:
            self._link(index)
        _lifecycle.open_job(self.tables, index)
        self.relink_assemblies(job)
        self.releases += 1
        self.revision += 1
        return index

    def _link(self, index: int, news_of: str | None = None) -> None:
        """Tie an assembly to its components. News of one that it lacked touches only that one."""
        job, row = self.jobs[index], self.tables.jobs[index]
        was_blocked = row.is_open and not row.queued
        lacking = self.components.lacking.get(job.id, {})
        if news_of is not None and news_of in lacking:
            if (found := dict(self.unfinished(news_of)).get(news_of)) != NONE:
                self.store.supply(index, lacking.pop(news_of), NONE if found is None else found)
        else:
            lacking = self.components.lacking[job.id] = {}
            awaited = {}
            for step, operation in enumerate(job.operations):
                for name in dict.fromkeys(operation.after):
                    for lot, component in self.unfinished(name):
                        awaited[step, lot] = component
                        if lot == name and component == NONE:
                            lacking.setdefault(name, []).append(step)
            self.store.set_components(index, [(key[0], part) for key, part in awaited.items()])
        if was_blocked and row.queued:
            row.ready_at = max(row.ready_at, self.now)

    def _withdraw(self, job_id: str) -> None:
        if job_id in self.pending:
            self.components.remove(self._pending.remove(job_id))
            return
        index = self.job_index.pop(job_id)
        job = self.jobs.pop(index)
        self.came_due.discard(job_id)
        self.cancelled.discard(index)
        self.components.remove(job)
        self.relink_assemblies(job)
        _lifecycle.drop_rest(self.tables, index)
        self.store.remove(index)
        self.revision += 1

    def _close(self, index: int, time: float, outcome: Outcome = "cancelled") -> None:
        """Forget a job that has left the tables. The outcome counts only if steps were left."""
        job, steps_done = self.jobs.pop(index), self.next_step(index)
        del self.job_index[job.id]
        if job.scrapped and not job.lot:
            outcome = "scrapped"
        elif steps_done == len(job.operations):
            outcome = "finished"
        self._note_closed(job, outcome, steps_done, time)
        self.store.remove(index)
        if index in self.cancelled or outcome != "finished":
            self.cancelled.discard(index)
            self.relink_assemblies(job)

    def _note_closed(
        self, job: Job, outcome: Outcome, steps_done: int, time: float | None = None
    ) -> None:
        self.components.remove(job)
        self.came_due.discard(job.id)
        self.step_scrap.pop(job.id, None)
        remains = Remains(replace(self._orders.pop(job.id), steps_done=steps_done))
        time = self.now if time is None else time
        self._remember(Closed(job.id, outcome, steps_done, time, remains))

    def _remember(self, closed: Closed) -> None:
        oldest = self.closed.add(closed, self.components.assemblies, self._has_open_lot)
        if oldest is not None:
            self.record.forget(oldest.job, oldest)

    def _has_open_lot(self, job: Job) -> bool:
        """Tell whether the order of a closed job is still open."""
        is_split = bool(job.split_from or job.split_off)
        return is_split and any(map(self.resolved, self.components.lots(job.split_from or job.id)))
