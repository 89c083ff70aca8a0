"""How far each of a simulated floor's jobs has come, and so how long its steps still take."""

from collections.abc import Callable

from msgspec.structs import replace

from nextop.shop._levers import transfer_shares
from nextop.shop._model import Job
from nextop.shop._routing import scaled
from nextop.shop._shop import Shop
from nextop.shop.kernels._running import time_left
from nextop.shop.kernels._tables import NEVER, NONE

Factor = Callable[[str, int], float]  # real over planned time, by job and step
Step = tuple[str, int]


class Progress:
    """`jobs` are resolved, with each step's planned time for the pieces that are not counted yet.

    `begun` holds the machine of each interrupted step, and the share that is left of it.
    """

    def __init__(self, jobs: dict[str, Job], factor: Factor) -> None:
        self.jobs, self.factor = jobs, factor
        self.begun: dict[Step, tuple[str, float]] = {}
        self.counted: dict[Step, float] = {}
        self._finished: set[Step] = set()

    def take_from(self, shop: Shop, name: str) -> None:
        """Take an open job as it stands, from the first of its steps that is not finished."""
        index, feeders = shop.job_index[name], shop.feeders.get(name, {})
        rows = {step: feeder.row for step, feeder in feeders.items()}
        rows[step := shop.steps_done(index)] = index
        operations = list(shop.expected(shop.jobs[index]).operations)
        if index in shop.cancelled:
            del operations[step + (shop.dispatch_of(name) is not None) :]
        for step, row in rows.items():
            job, held = shop.job_at(row), shop.tables.jobs[row]
            self.counted[name, step] = job.quantity_done
            if step in feeders:
                operations[step] = replace(shop.expected(job).operations[step], after=())
            if held.begun_on != NONE:
                self.begun[name, step] = shop.plant.machine_ids[held.begun_on], held.share_left
        self.jobs[name] = replace(job, operations=tuple(operations), steps_done=min(rows))

    def planned_time(self, job: str, step: int, machine: str) -> float:
        operation = self.jobs[job].operations[step]
        if (job, step) not in self.begun:
            return operation.times[machine]
        begun_on, share = self.begun[job, step]
        fixed = operation.fixed.get(machine, 0.0)
        return time_left(operation.times[machine], fixed, float(share), machine == begun_on)

    def transfer_times(self, job: str, step: int, machine: str) -> tuple[float, float]:
        """Return the real work after a step's first transfer, if that is to come, and its last."""
        operation = self.jobs[job].operations[step]
        first, last = transfer_shares(self.jobs[job], step, self._made(job, step))
        run = operation.times[machine] - operation.fixed.get(machine, 0.0)
        run *= self.factor(job, step)
        return run * (1 - first) if 0 < first < NEVER else 0.0, run * last

    def count_transfer(self, name: str, step: int) -> float:
        """Note that a step's first transfer is made, and return its pieces."""
        job = self.jobs[name]
        first, _ = transfer_shares(job, step, self._made(name, step))
        operations = list(job.operations)
        operations[step] = scaled(operations[step], 1 - first)
        self.jobs[name] = replace(job, operations=tuple(operations))
        self.begun.pop((name, step), None)
        self.counted[name, step] = operations[step].transfer_quantity or 0.0
        return self.counted[name, step]

    def finish(self, job: str, step: int) -> None:
        self.begun.pop((job, step), None)
        if self.jobs[job].operations[step].transfer_quantity:
            self._finished.add((job, step))

    def is_fed(self, name: str, step: int) -> bool:
        """Tell whether the step before is still making pieces for this one."""
        job = self.jobs[name]
        may_be = step > job.steps_done and job.operations[step - 1].transfer_quantity
        return bool(may_be) and (name, step - 1) not in self._finished

    def has_counted(self, job: str, step: int) -> bool:
        transfer = self.jobs[job].operations[step].transfer_quantity
        return bool(transfer and self._made(job, step) >= transfer)

    def _made(self, name: str, step: int) -> float:
        job = self.jobs[name]
        return self.counted.get((name, step), job.quantity_done * (step == job.steps_done))
