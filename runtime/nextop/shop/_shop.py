"""The shop's state under its own names: jobs and machines by id, over the kernels' tables."""

import heapq

from nextop.shop import _lifecycle
from nextop.shop._events import Dispatch
from nextop.shop._model import Job, Plant
from nextop.shop._plant import PlantIndex
from nextop.shop._store import Store
from nextop.shop._tables import NEVER, NONE, Tables


class Shop:
    """Open jobs and machines. `_apply` turns events into calls of these methods.

    `revision` grows at each change that a plan could not have foreseen: a release, an update, a
    cancellation, a breakdown, a repair, a refusal or an operator's override.
    """

    def __init__(self, plant: Plant, origin: float = 0.0) -> None:
        self.plant = PlantIndex(plant)
        self.origin = origin
        self.store = Store(self.plant, origin)
        self.now = 0.0
        self.revision = 0
        self.releases = 0
        self.dispatch_count = 0
        self.dispatch_prefix = "d"
        self.job_index: dict[str, int] = {}  # open jobs, in order of release
        self.jobs: dict[int, Job] = {}  # the same, resolved, by row
        self.pending: dict[str, Job] = {}  # known, but with a release that lies ahead
        self.cancelled: set[int] = set()  # open only until their running operation ends
        self.assigned: list[Dispatch | None] = [None] * len(plant.machines)
        self.unstarted: dict[int, Dispatch] = {}  # by machine
        self.withdrawn: list[Dispatch] = []
        self._release_times: list[tuple[float, int, str]] = []
        self._clock = self.tables.totals[0]

    @property
    def tables(self) -> Tables:
        return self.store.tables

    @property
    def next_release(self) -> float:
        return self._release_times[0][0] if self._release_times else NEVER

    def advance(self, now: float) -> None:
        """Move the clock on, never back, and open the jobs whose release has come."""
        if now > self.now:
            self.now = self._clock.now = float(now)
        while self._release_times and self._release_times[0][0] <= self.now:
            self.open(self.forget_pending(self._release_times[0][2]))
        self.store.cover(self.now, self.now)

    def release(self, job: Job) -> None:
        """Take a resolved job with a new id."""
        if job.release > self.now:
            self.pending[job.id] = job
            self.releases += 1
            heapq.heappush(self._release_times, (job.release, self.releases, job.id))
        else:
            self.open(job)

    def open(self, job: Job) -> int:
        index = self.store.add(job, self.releases, self.now)
        self.store.cover(self.now, self.now)
        _lifecycle.open_job(self.tables, index)
        self.job_index[job.id] = index
        self.jobs[index] = job
        self.releases += 1
        self.revision += 1
        return index

    def forget_pending(self, job_id: str) -> Job:
        if self._release_times[0][2] == job_id:
            heapq.heappop(self._release_times)
        else:
            self._release_times = sorted(e for e in self._release_times if e[2] != job_id)
        return self.pending.pop(job_id)

    def dispatch(self, job: int, machine: int) -> Dispatch | None:
        """Dispatch a job's next operation, or return None if it cannot start there now."""
        step, duration, setup = _lifecycle.assign_checked(self.tables, job, machine)
        if step == NONE:
            return None
        self.dispatch_count += 1
        self.assigned[machine] = self.unstarted[machine] = dispatch = Dispatch(
            f"{self.dispatch_prefix}{self.dispatch_count}",
            self.jobs[job].id,
            int(step),
            self.plant.machine_ids[machine],
            float(duration),
            float(setup),
        )
        return dispatch

    def impose(self, dispatch: Dispatch) -> None:
        """Put a waiting job's next operation on an idle machine, whether or not it is due."""
        machine = self.plant.machine_index[dispatch.machine]
        _lifecycle.assign(self.tables, self.job_index[dispatch.job], machine)
        self.assigned[machine] = self.unstarted[machine] = dispatch

    def start(self, machine: int, time: float) -> None:
        self.unstarted.pop(machine, None)
        _lifecycle.start(self.tables, machine, time)

    def finish(self, machine: int, time: float) -> None:
        job = self._vacate(machine)
        self.unstarted.pop(machine, None)
        if _lifecycle.finish(self.tables, machine, time):
            self._close(job)

    def take_back(self, machine: int) -> None:
        """Undo what a machine has, if anything. A dispatch that had not started is withdrawn."""
        if self.assigned[machine] is None:
            return
        job = self._vacate(machine)
        if machine in self.unstarted:
            self.withdrawn.append(self.unstarted.pop(machine))
        _lifecycle.take_back(self.tables, machine)
        self.revision += 1
        if job in self.cancelled:
            self.cancel(job)

    def skip(self, job: int, machine: int, time: float) -> None:
        self.revision += 1
        if _lifecycle.skip(self.tables, job, machine, time):
            self._close(job)

    def cancel(self, job: int) -> None:
        machine = int(self.tables.jobs[job].machine)
        if machine in self.unstarted:
            self.take_back(machine)
        self.revision += 1
        self.cancelled.add(job)
        if _lifecycle.drop_rest(self.tables, job):
            self._close(job)

    def set_down(self, machine: int, down: bool) -> None:
        row = self.tables.machines[machine]
        if row.down != down:
            self.take_back(machine)
            row.down = down
            row.free_at = self.now
            self.revision += 1

    def next_step(self, job: int) -> int:
        """Return an open job's first step that has not been dispatched."""
        row = self.tables.jobs[job]
        return int(row.next_operation - row.first_operation)

    def steps_done(self, job: int) -> int:
        return self.next_step(job) - int(self.tables.jobs[job].machine != NONE)

    def _vacate(self, machine: int) -> int:
        dispatch = self.assigned[machine]
        assert dispatch is not None
        self.assigned[machine] = None
        return self.job_index[dispatch.job]

    def _close(self, job: int) -> None:
        del self.job_index[self.jobs.pop(job).id]
        self.cancelled.discard(job)
        self.store.remove(job)
