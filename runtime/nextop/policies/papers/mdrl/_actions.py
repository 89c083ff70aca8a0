"""The hierarchical action space and its masks (Section IV-A-2, Fig. 2).

There is one pair for each open job, in order of release, and each factory: row
`position * factories + factory`. It stands for the job's first operation that is not planned yet.
"""

from nextop._jit import inner_kernel, kernel
from nextop._records import Table
from nextop.policies._precedence import URGENT, patience, precedence
from nextop.policies.papers.mdrl._plan import Plan, due_slot, earliest_place, retime
from nextop.shop.kernels._starting import can_start, is_usable, is_waiting
from nextop.shop.kernels._tables import NONE, JobRow, Tables


class Pair:
    """An operation in a factory, at the earliest place there."""

    machine: int  # NONE where it cannot go
    before: int  # the vertex that it would follow on that machine, or NONE
    start: float
    time: float
    rank: float  # see `_precedence`
    at_once: bool  # planning it would dispatch it now
    eligible: bool


@inner_kernel
def _meets_breakdown(shop: Tables, job: JobRow, factory: int) -> bool:
    first = shop.operations[job.next_operation].first_option
    for index in range(first, shop.operations[job.end_operation - 1].end_option):
        machine = shop.machines[shop.options[index].machine]
        if machine.down and machine.factory == factory:
            return True
    return False


@inner_kernel
def _avoid_breakdowns(shop: Tables, job: JobRow, pairs: Table[Pair], row: int) -> None:
    """Keep a new job out of factories where it would get stuck, if another one can finish it."""
    factories = shop.totals[0].factories
    has_way_round = False
    for factory in range(factories):
        if pairs[row + factory].machine != NONE and not _meets_breakdown(shop, job, factory):
            has_way_round = True
    if has_way_round:
        for factory in range(factories):
            if _meets_breakdown(shop, job, factory):
                pairs[row + factory].machine = NONE


@inner_kernel
def _place_pairs(shop: Tables, plan: Plan, pairs: Table[Pair], position: int, limit: float) -> None:
    job, front = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
    row = position * shop.totals[0].factories
    for factory in range(shop.totals[0].factories):
        pairs[row + factory].machine = NONE
    operation = job.first_operation + front.step
    if front.stalled or operation == job.end_operation:
        return
    first, end = shop.operations[operation].first_option, shop.operations[operation].end_option
    for index in range(first, end):
        option = shop.options[index]
        factory = shop.machines[option.machine].factory
        if front.factory in (NONE, factory) and is_usable(shop, option):
            pair = pairs[row + factory]
            pair.machine, pair.time = option.machine, option.time
            pair.start, pair.before, leads = earliest_place(
                plan, option.machine, front.ready_at, option.time
            )
            is_next = operation == job.next_operation
            pair.at_once = leads and is_next and can_start(shop, job, option)
            pair.rank = max(precedence(shop, job, limit, pair.at_once), URGENT * job.urgent)
    if front.factory == NONE:
        _avoid_breakdowns(shop, job, pairs, row)


@inner_kernel
def _mask(pairs: Table[Pair], count: int, only_at_once: bool) -> tuple[int, int]:
    """Mark the eligible pairs. Return their number and the last; 0 if none could start now."""
    top_rank, waiting = 0.0, False
    for index in range(count):
        pair = pairs[index]
        pair.at_once = pair.at_once and pair.machine != NONE
        pair.eligible = pair.at_once if only_at_once else pair.machine != NONE
        waiting = waiting or pair.at_once
        if pair.eligible:
            top_rank = max(top_rank, pair.rank)
    eligible, last = 0, NONE
    for index in range(count):
        pair = pairs[index]
        pair.eligible = waiting and pair.eligible and pair.rank == top_rank
        if pair.eligible:
            eligible, last = eligible + 1, index
    return eligible, last


@kernel
def uncontested(pairs: Table[Pair], count: int, factories: int) -> int:
    """Return an eligible pair that shares its job and its machine with no other, or NONE."""
    for index in range(count):
        alone, other = pairs[index].eligible, 0
        while alone and other < count:
            rival = other // factories == index // factories
            rival = rival or pairs[other].machine == pairs[index].machine
            alone = other == index or not (rival and pairs[other].eligible)
            other += 1
        if alone:
            return index
    return NONE


@inner_kernel
def _passes_over_a_job(shop: Tables, limit: float) -> bool:
    """Tell whether a job has waited past the limit, and could start now."""
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        if is_waiting(job) and shop.totals[0].now - job.ready_at > limit:
            operation = shop.operations[job.next_operation]
            for index in range(operation.first_option, operation.end_option):
                if can_start(shop, job, shop.options[index]):
                    return True
    return False


@kernel
def survey(
    shop: Tables, plan: Plan, size: int, pairs: Table[Pair], new_round: bool, only_at_once: bool
) -> tuple[int, int, int, int, int]:
    """Bring the plan and the pairs up to date with the shop.

    Return the numbers of slots, vertices and eligible pairs, an eligible pair and a due slot.
    """
    totals, limit = shop.totals[0], patience(shop)
    if new_round and _passes_over_a_job(shop, limit):
        size = 0
    size, vertices = retime(shop, plan, size)
    for position in range(totals.open_jobs):
        _place_pairs(shop, plan, pairs, position, limit)
    eligible, last = _mask(pairs, totals.open_jobs * totals.factories, only_at_once)
    return size, vertices, eligible, last, due_slot(shop, plan)


@kernel
def add_slot(shop: Tables, plan: Plan, size: int, pairs: Table[Pair], action: int) -> None:
    """Plan a pair, as the slot after the last. The next `survey` puts it in its place."""
    slot = plan.slots[size]
    slot.job = shop.open_jobs[action // shop.totals[0].factories]
    slot.step = plan.jobs[slot.job].step
    slot.machine, slot.start = pairs[action].machine, pairs[action].start
