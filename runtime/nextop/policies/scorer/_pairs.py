"""The (operation, machine) pairs that compete now.

A pair that cannot start yet still competes if it wants an idle machine or a waiting job. When it
wins, its job and machine are held for this round, which commits to nothing.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Singles, Singles2D, Table, new_table
from nextop.policies._precedence import patience, precedence, time_scale
from nextop.shop.constraints._batches import batch_deadline
from nextop.shop.kernels._queues import MOST_AT_HAND
from nextop.shop.kernels._starting import can_start, expected_span, is_usable, is_waiting
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables

JOB_FEATURES = 32
FEATURES = 64
UNITS = 32
_LONGEST_WAIT = 3.0  # in S: a pair that starts later is not worth holding anything for
_LONGEST_DETOUR = 4.0  # in S: how far past its best finish an operation may be sent


class PairRow:
    job: int
    machine: int
    option: int
    next_rival: int  # the next pair on the same machine, or NONE
    start: float
    setup: float
    end: float
    best_end: float  # of its operation, on any machine
    other_end: float  # of its operation, on any other machine
    precedence: float
    slack: float
    urgency: float
    can_start: bool
    struck: bool


class MachineView:
    """What a round of decisions knows of a machine. Row i also sums up factory i."""

    contested: bool
    has_waited_enough: bool  # for a fuller batch
    pairs: int
    backlog: float  # its running operation and its load
    soon: float  # its running operation and its queue
    pressure: float  # 1 at the bottleneck, and falling steeply away from it
    first_rival: int
    rivals: float  # its pairs, counted by share
    urgency: float  # summed over them
    urgency_start: float  # the same, each times its wait
    tightest: int  # the pairs with the least slack, then the next least
    second_tightest: int
    quickest: int  # with the earliest end
    second_quickest: int
    keenest: int  # with the most urgency per time
    second_keenest: int
    next_arrival: float  # the earliest start among the pairs that cannot start now
    factory_backlog: float
    factory_machines: float


class ShopView:
    per_scale: float  # 1 / S
    top_backlog: float
    mean_backlog: float
    longest_job: float
    bound: float  # LB: no schedule of the open work ends sooner
    most_operations: float
    mean_weight: float
    strain: float


class Workspace(NamedTuple):
    """Scratch space, so that deciding allocates nothing."""

    pairs: Table[PairRow]
    machines: Table[MachineView]
    shop: Table[ShopView]
    features: Singles2D  # [pair, feature]
    scores: Singles
    hidden: Singles2D  # the network's partial sums


def new_workspace(pairs: int, machines: int) -> Workspace:
    """`pairs` must be at least the open jobs times the most options of any operation."""
    return Workspace(
        new_table(PairRow, pairs),
        new_table(MachineView, machines),
        new_table(ShopView, 1),
        np.zeros((pairs, FEATURES), np.float32),
        np.zeros(pairs, np.float32),
        np.zeros((3, UNITS), np.float32),
    )


@inner_kernel
def _mark_contested(shop: Tables, work: Workspace) -> bool:
    """Mark the machines on which something can start now. Return whether there is one.

    In a vast shop only the first waiting job's machines are marked, and nothing is held.
    """
    any_idle, is_vast = False, shop.totals[0].open_jobs > MOST_AT_HAND
    for index in range(len(shop.machines)):
        work.machines[index].contested, work.machines[index].has_waited_enough = False, is_vast
        work.machines[index].pairs = 0
        machine = shop.machines[index]
        any_idle |= machine.job == NONE and machine.clique != NONE
    if not any_idle:
        return False
    found = False
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        if is_waiting(job):
            operation = shop.operations[job.next_operation]
            for index in range(operation.first_option, operation.end_option):
                option = shop.options[index]
                seen = work.machines[option.machine]
                is_batch = shop.machines[option.machine].capacity > 1
                if (is_batch or not seen.contested) and can_start(shop, job, option):
                    seen.contested = found = True
                    if is_batch:
                        deadline = batch_deadline(shop, job, option)
                        seen.has_waited_enough |= deadline <= shop.totals[0].now
        if found and is_vast:
            break
    return found


@inner_kernel
def _competes(shop: Tables, work: Workspace, job: JobRow) -> bool:
    if not job.queued:
        return False
    operation = shop.operations[job.next_operation]
    for index in range(operation.first_option, operation.end_option):
        if work.machines[shop.options[index].machine].contested:
            return is_waiting(job) or shop.totals[0].now < shop.machines[job.machine].late_at
    return False


@inner_kernel
def _add_pairs(shop: Tables, work: Workspace, job_index: int, first: int, limit: float) -> int:
    """Append a job's pairs from row `first` on, and return the new number of rows."""
    job = shop.jobs[job_index]
    operation = shop.operations[job.next_operation]
    now, scale = shop.totals[0].now, time_scale(shop)
    best_end = second_end = NEVER
    any_can_start = False
    count = first
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if is_usable(shop, option):
            pair = work.pairs[count]
            count += 1
            pair.job, pair.machine, pair.option = job_index, option.machine, index
            pair.start, pair.setup, pair.end = expected_span(shop, job, option)
            both_free = is_waiting(job) and shop.machines[option.machine].job == NONE
            pair.can_start = both_free and pair.start <= now
            any_can_start |= pair.can_start
            second_end = min(second_end, max(best_end, pair.end))
            best_end = min(best_end, pair.end)
    kept = first
    for index in range(first, count):
        pair = work.pairs[index]
        near = pair.start <= now + _LONGEST_WAIT * scale
        near = near and pair.end <= best_end + _LONGEST_DETOUR * scale
        if not pair.can_start and work.machines[pair.machine].has_waited_enough:
            near = False
        if near and (any_can_start or work.machines[pair.machine].contested):
            pair.best_end = best_end
            pair.other_end = second_end if pair.end == best_end else best_end
            pair.precedence = precedence(shop, job, limit, pair.can_start)
            work.machines[pair.machine].pairs += 1
            if kept != index:
                work.pairs[kept] = pair
            kept += 1
    return kept


@kernel
def list_pairs(shop: Tables, work: Workspace) -> int:
    """Fill `work.pairs`, job by job in order of release. Return 0 if none of them can start.

    A pair that can start, and shares neither its job nor its machine, wins whatever the scores.
    It is listed alone, which saves scoring the others twice.
    """
    if not _mark_contested(shop, work):
        return 0
    limit = patience(shop)
    count = 0
    for position in range(shop.totals[0].open_jobs):
        job_index = shop.open_jobs[position]
        if _competes(shop, work, shop.jobs[job_index]):
            count = _add_pairs(shop, work, job_index, count, limit)
    any_can_start = False
    for index in range(count):
        pair = work.pairs[index]
        if pair.can_start:
            any_can_start = True
            first_of_job = index == 0 or work.pairs[index - 1].job != pair.job
            last_of_job = index + 1 == count or work.pairs[index + 1].job != pair.job
            if first_of_job and last_of_job and work.machines[pair.machine].pairs == 1:
                work.pairs[0] = pair
                return 1
    return count if any_can_start else 0
