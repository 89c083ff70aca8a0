"""A plan as one queue per machine, and how to follow it on a floor that does not keep to it."""

from collections.abc import Iterable, Sequence

import numpy as np

from nextop._jit import kernel
from nextop._records import Ints
from nextop.policies._policy import Pick
from nextop.policies._precedence import patience, precedence
from nextop.shop._lifecycle import find_option
from nextop.shop._shop import Shop
from nextop.shop._tables import NEVER, NONE, Tables
from nextop.shop._timing import can_start, is_usable, is_waiting

Step = tuple[str, int]  # a job's id, and one of its steps

_GONE, _UNUSABLE, _LATER, _READY = range(4)
_JUST_AFTER = 1 + 1e-12


class MachineQueues:
    """Undispatched operations in the order in which each machine should run them.

    An idle machine waits for the head of its queue while that is on its way. When it hangs on an
    overrun, a breakdown, a refusal, a step that is in no queue or a circle of waits, the first
    entry that can start goes instead. Urgent and long-waiting jobs jump the queue that they are in.

    `departures` counts the picks that were not the head of their queue.
    """

    def __init__(self, queues: Iterable[Iterable[Step]]) -> None:
        """Take one queue, maybe empty, for each machine of the plant."""
        self._queues = [list(queue) for queue in queues]
        self._machine_of = {step: m for m, queue in enumerate(self._queues) for step in queue}
        self._pressing = np.zeros(0, np.int64)
        self.wake_at = NEVER
        self.departures = 0

    def __getitem__(self, machine: int) -> Sequence[Step]:
        return self._queues[machine]

    def __len__(self) -> int:
        """Return the number of queued operations."""
        return len(self._machine_of)

    def remove(self, step: Step) -> None:
        if step in self._machine_of:
            self._queues[self._machine_of.pop(step)].remove(step)

    def take_due(self, shop: Shop) -> Pick | None:
        """Return a pair that should start now, and take it out of its queue."""
        idle = [m for m, queue in enumerate(self._queues) if queue and shop.assigned[m] is None]
        self.wake_at = NEVER
        if not idle:
            return None
        for step in self._pressing_steps(shop):
            machine = self._machine_of.get(step)
            if machine in idle and self._state(shop, step, machine) == _READY:
                return self._take(shop, step)
        for machine in idle:
            if self._head_state(shop, machine) == _READY:
                return self._take(shop, self._queues[machine][0])
        on_their_way: set[int] = set()
        for machine in idle:
            if self._queues[machine] and self._is_stuck(shop, machine, on_their_way):
                for step in self._queues[machine]:
                    if self._state(shop, step, machine) == _READY:
                        return self._take(shop, step)
        return None

    def _take(self, shop: Shop, step: Step) -> Pick:
        machine = self._machine_of[step]
        self._head_state(shop, machine)
        self.departures += self._queues[machine][0] != step
        self.remove(step)
        return Pick(shop.job_index[step[0]], machine)

    def _pressing_steps(self, shop: Shop) -> list[Step]:
        if len(self._pressing) < len(shop.jobs):
            self._pressing = np.zeros(2 * len(shop.jobs), np.int64)
        count, self.wake_at = _list_pressing(shop.tables, self._pressing)
        jobs = self._pressing[:count].tolist()
        return [(shop.jobs[job].id, shop.next_step(job)) for job in jobs]

    def _state(self, shop: Shop, step: Step, machine: int) -> int:
        job = shop.job_index.get(step[0])
        return _GONE if job is None else _entry_state(shop.tables, job, step[1], machine)

    def _head_state(self, shop: Shop, machine: int) -> int:
        """Drop the heads that are gone, and return the state of the one that is left."""
        queue = self._queues[machine]
        while queue:
            state = self._state(shop, queue[0], machine)
            if state != _GONE:
                return state
            self.remove(queue[0])
        return _GONE

    def _is_stuck(self, shop: Shop, machine: int, on_their_way: set[int]) -> bool:
        """Follow the chain of waits from an idle machine to something that will end in time."""
        chain: set[int] = set()
        while machine not in on_their_way:
            if shop.assigned[machine] is not None:
                if shop.now >= shop.tables.machines[machine].late_at:
                    return True
                break
            if machine in chain or self._head_state(shop, machine) in (_GONE, _UNUSABLE):
                return True
            chain.add(machine)
            job_id, step = self._queues[machine][0]
            holder, next_step = _whereabouts(shop.tables, shop.job_index[job_id])
            if holder == NONE and next_step == step:  # in transport, or waiting for a shift
                break
            machine = self._machine_of.get((job_id, next_step), NONE) if holder == NONE else holder
            if machine == NONE:
                return True
        on_their_way |= chain
        return False


def load_queue_kernels(shop: Shop) -> None:
    """Load or compile what following a plan needs. The shop must have an open job."""
    job = next(iter(shop.job_index.values()))
    _list_pressing(shop.tables, np.zeros(len(shop.jobs), np.int64))
    _entry_state(shop.tables, job, 0, 0)
    _whereabouts(shop.tables, job)


@kernel
def _option_of(shop: Tables, job_index: int, step: int, machine: int) -> int:
    """Return the option that a queue entry stands for, or NONE if there is none any more."""
    job = shop.jobs[job_index]
    operation = job.first_operation + step
    if not job.next_operation <= operation < job.end_operation:
        return NONE
    index = find_option(shop, operation, machine)
    return index if index != NONE and shop.options[index].allowed else NONE


@kernel
def _entry_state(shop: Tables, job_index: int, step: int, machine: int) -> int:
    index = _option_of(shop, job_index, step, machine)
    if index == NONE:
        return _GONE
    job, option = shop.jobs[job_index], shop.options[index]
    if not is_usable(shop, option):
        return _UNUSABLE
    is_next = option.operation == job.next_operation
    return _READY if is_next and can_start(shop, job, option) else _LATER


@kernel
def _whereabouts(shop: Tables, job_index: int) -> tuple[int, int]:
    job = shop.jobs[job_index]
    return job.machine, job.next_operation - job.first_operation


@kernel
def _list_pressing(shop: Tables, pressing: Ints) -> tuple[int, float]:
    """List the waiting jobs with precedence, highest first. Also say when the next one gains it."""
    limit = patience(shop)
    count, wake = 0, NEVER
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        rank = precedence(shop, job, limit, True)
        if rank > 0:
            place = count
            while place and precedence(shop, shop.jobs[pressing[place - 1]], limit, True) < rank:
                pressing[place] = pressing[place - 1]
                place -= 1
            pressing[place] = shop.open_jobs[position]
            count += 1
        elif is_waiting(job):
            wake = min(wake, (job.ready_at + limit) * _JUST_AFTER)
    return count, wake
