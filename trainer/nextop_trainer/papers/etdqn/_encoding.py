"""The per-machine encoding of Section III-D, and the makespan that a chromosome stands for.

A chromosome has a gene for each idle machine: a place in that machine's waiting queue.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from nextop._jit import allocating_kernel, inner_kernel, shared_kernel
from nextop._records import Floats, Ints
from nextop.policies._precedence import time_scale
from nextop.shop.kernels._tables import NEVER, NONE, Tables

_REPAIR_GUESS = 2.0  # in mean operation times: nobody knows when a machine will be back


class WorkLeft(NamedTuple):
    """The known, undispatched work at a decision point. Instants count from that point."""

    times: Floats  # [operation, machine]; NEVER where the machine cannot do it
    first_operations: Ints  # by job, with the number of operations at the end
    jobs_ready: Floats
    machines_free: Floats
    waits: bool  # an operation has its fastest machines only

    def identifier(self) -> bytes:
        """Return what Algorithm 3's cache knows this state by."""
        arrays = self.times, self.first_operations, self.jobs_ready, self.machines_free
        content = repr(self.times.shape).encode() + b"".join(part.tobytes() for part in arrays)
        return hashlib.blake2b(content, digest_size=16).digest()


class Queues(NamedTuple):
    """The idle machines for which a candidate operation waits, and the jobs of those operations."""

    machines: Ints
    lengths: Ints
    jobs: Ints  # [gene, place]


@inner_kernel
def _keep_fastest(shop: Tables, times: Floats) -> None:
    """Drop the machines that are slower than one in working order."""
    shortest = NEVER
    for machine in range(len(times)):
        if not shop.machines[machine].down:
            shortest = min(shortest, times[machine])
    for machine in range(len(times)):
        if times[machine] > shortest:
            times[machine] = NEVER


@allocating_kernel
def work_left(shop: Tables, waits: bool = False) -> WorkLeft:
    totals = shop.totals[0]
    times = np.full((totals.open_operations, len(shop.machines)), NEVER)
    first_operations = np.zeros(totals.open_jobs + 1, np.int64)
    jobs_ready = np.zeros(totals.open_jobs)
    row = 0
    for position in range(totals.open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        for index in range(job.next_operation, job.end_operation):
            operation = shop.operations[index]
            for option_index in range(operation.first_option, operation.end_option):
                option = shop.options[option_index]
                times[row, option.machine] = option.time
            if waits:
                _keep_fastest(shop, times[row])
            row += 1
        first_operations[position + 1] = row
        jobs_ready[position] = max(0.0, job.ready_at - totals.now)
    machines_free = np.zeros(len(shop.machines))
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        busy = max(0.0, machine.free_at - totals.now)
        machines_free[index] = _REPAIR_GUESS * time_scale(shop) if machine.down else busy
    return WorkLeft(times, first_operations, jobs_ready, machines_free, waits)


@allocating_kernel
def waiting_queues(work: WorkLeft) -> Queues:
    """Algorithm 2, lines 1-3."""
    size = len(work.machines_free)
    machines, lengths = np.zeros(size, np.int64), np.zeros(size, np.int64)
    jobs = np.zeros((size, len(work.jobs_ready)), np.int64)
    genes = 0
    for machine in range(size):
        for job in range(len(work.jobs_ready)):
            operation = work.first_operations[job]
            is_candidate = work.jobs_ready[job] == 0 and operation < work.first_operations[job + 1]
            is_idle = work.machines_free[machine] == 0
            if is_idle and is_candidate and work.times[operation, machine] < NEVER:
                machines[genes], jobs[genes, lengths[genes]] = machine, job
                lengths[genes] += 1
        genes += lengths[genes] > 0
    return Queues(machines[:genes], lengths[:genes], jobs[:genes])


@inner_kernel
def _place(plan: WorkLeft, job: int, machine: int) -> None:
    start = max(plan.jobs_ready[job], plan.machines_free[machine])
    end = start + plan.times[plan.first_operations[job], machine]
    plan.jobs_ready[job] = plan.machines_free[machine] = end
    plan.first_operations[job] += 1


@shared_kernel
def _complete(work: WorkLeft, plan: WorkLeft) -> None:
    """Keep placing the pair that can start first. Ties go by SPT, or by MOPNR if jobs wait.

    Each is the best of the seven rules under that machine rule.
    """
    while True:
        best_job, best_machine, best_key = NONE, NONE, (NEVER, NEVER)
        for job in range(len(plan.jobs_ready)):
            operation = plan.first_operations[job]
            left = work.first_operations[job + 1] - operation
            if left == 0 or plan.jobs_ready[job] > best_key[0]:
                continue
            for machine in range(len(plan.machines_free)):
                time = plan.times[operation, machine]
                start = max(plan.jobs_ready[job], plan.machines_free[machine])
                key = (start, -left if work.waits else time)
                if time < NEVER and key < best_key:
                    best_job, best_machine, best_key = job, machine, key
        if best_job == NONE:
            return
        _place(plan, best_job, best_machine)


@allocating_kernel
def after_dispatch(work: WorkLeft, job: int, machine: int) -> WorkLeft:
    """Return what is left once a job's next operation has started."""
    ready, free = work.jobs_ready.copy(), work.machines_free.copy()
    row, first_operations = work.first_operations[job], work.first_operations.copy()
    ready[job] = free[machine] = work.times[row, machine]
    first_operations[job + 1 :] -= 1
    times = np.concatenate((work.times[:row], work.times[row + 1 :]))
    return WorkLeft(times, first_operations, ready, free, work.waits)


@allocating_kernel
def decoded_makespan(work: WorkLeft, queues: Queues, chromosome: Ints) -> float:
    """Algorithm 3, lines 12-13. An operation that an earlier gene took gives way to the next."""
    ready, free = work.jobs_ready.copy(), work.machines_free.copy()
    plan = WorkLeft(work.times, work.first_operations.copy(), ready, free, work.waits)
    for gene in range(len(chromosome)):
        for passed in range(queues.lengths[gene]):
            job = queues.jobs[gene, (chromosome[gene] + passed) % queues.lengths[gene]]
            if plan.first_operations[job] == work.first_operations[job]:
                _place(plan, job, queues.machines[gene])
                break
    _complete(work, plan)
    makespan = 0.0
    for end in plan.jobs_ready:
        makespan = max(makespan, end)
    return makespan
