"""The jobs worth scoring: the most pressing few in the queue of each idle machine.

The rule picks them. It costs a fraction of what the features and the network do.
"""

from nextop._jit import inner_kernel, shared_kernel
from nextop._records import Singles
from nextop.policies._precedence import precedence
from nextop.policies.scorer.books._machines import mark_contested, view_machines
from nextop.policies.scorer.books._prefetch import prefetch_queue
from nextop.policies.scorer.books._rule import SETUP_RATE, SLACK_RATE, job_merit, pair_merit, rate
from nextop.policies.scorer.books._scales import TINY
from nextop.policies.scorer.books._workspace import (
    FAMILIES,
    MOST_APPROACHING,
    MOST_READY,
    SHARED_ENTRIES,
    Advice,
    EntryRow,
    Workspace,
)
from nextop.shop.constraints._batches import batch_deadline
from nextop.shop.kernels._starting import are_both_free, can_start, expected_span, is_usable
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables
from nextop.shop.kernels._timing import changeover_time, working_clock

LONGEST_WAIT = 3.0  # in S: a job that arrives later is not worth holding a machine for
_URGENT_WEIGHT = 4.0
_FIRST = 1e6  # times its precedence, added to a job's rank
_REACH = 3.0  # how far below the best by the rule a job may be, and still be scored


@inner_kernel
def weight_of(job: JobRow) -> float:
    return max(job.weight * _URGENT_WEIGHT if job.urgent else job.weight, TINY)


@inner_kernel
def _lead(advice: Advice, job_index: int, job: JobRow) -> float:
    if job_index >= len(advice.jobs):
        return 0.0
    known, step = advice.jobs[job_index], job.next_operation - job.first_operation
    is_planned = known.order == job.order and step < known.steps
    return advice.leads[known.first_lead + step] if is_planned else 0.0


@inner_kernel
def _outranks(rank: float, order: int, other: EntryRow) -> bool:
    return rank > other.rank or (rank == other.rank and order < other.order)


@inner_kernel
def _make_room(work: Workspace, first: int, used: int, most: int, rank: float, order: int) -> int:
    """Free a job's place among up to `most` entries from `first` on, which are in order of rank."""
    place = first + min(used, most - 1)
    while place > first and _outranks(rank, order, work.entries[place - 1]):
        work.entries[place] = work.entries[place - 1]
        place -= 1
    return place


@inner_kernel
def _keep(shop: Tables, work: Workspace, first: int, used: int, least: float, count: int) -> int:
    """Move the entries that rank high enough, and that no other queue gave, down to row `count`."""
    for index in range(first, first + used):
        entry = work.entries[index]
        known = work.listed[entry.job]
        if entry.rank >= least and (known >= count or work.entries[known].job != entry.job):
            family = shop.operations[shop.jobs[entry.job].next_operation].family
            entry.company = 0.0
            if shop.totals[0].has_changeovers or shop.machines[entry.machine].capacity > 1:
                entry.company = work.families[family % FAMILIES] - entry.urgency
            work.listed[entry.job] = count
            work.entries[count] = entry
            count += 1
    return count


@inner_kernel
def _is_approaching(shop: Tables, job: JobRow, start: float, scale: float) -> bool:
    now = shop.totals[0].now
    on_time = job.machine == NONE or now < shop.machines[job.machine].late_at
    return on_time and now < start <= now + LONGEST_WAIT * scale


@inner_kernel
def _scan(
    shop: Tables,
    work: Workspace,
    rule: Singles,
    advice: Advice,
    machine_index: int,
    count: int,
    most: int,
) -> int:
    """Sum up a machine's queue, and add its best jobs to the `count` entries."""
    view, machine, seen = work.shop[0], shop.machines[machine_index], work.machines[machine_index]
    by_family, now = shop.totals[0].has_changeovers or machine.capacity > 1, shop.totals[0].now
    seen.must_start = machine.outside
    clock = working_clock(shop, machine, now)
    stretch = view.working_share / machine.working_share
    slack_rate, setup_rate = rate(rule, SLACK_RATE, view, seen), rate(rule, SETUP_RATE, view, seen)
    if by_family:
        work.families[:] = 0.0
    ready = approaching = late = length = 0
    weights = urgencies = slacks = 0.0
    least = top = -NEVER
    following = machine.front
    while following != NONE:
        option = shop.options[following]
        following = option.behind
        operation = shop.operations[option.operation]
        job, remaining = shop.jobs[operation.job], operation.work_from
        weight, steps = weight_of(job), job.end_operation - job.next_operation
        slack = (working_clock(shop, machine, job.due) - clock) * stretch - remaining
        slack -= (seen.stretch - 1.0) * operation.expected
        spare, room = max(0.0, slack), view.scale * (1 + steps) + 0.1 * view.top_backlog
        urgency = weight * room * room / (room * room + spare * (room + spare))
        setup = 0.0
        if by_family:
            work.families[operation.family % FAMILIES] += urgency
            setup = changeover_time(shop, machine, machine.family, operation.family)
        length, late, weights = length + 1, late + (slack < 0), weights + weight
        urgencies += option.share * urgency
        slacks += min(spare, 3 * view.top_backlog)
        later = remaining - operation.expected
        merit = job_merit(rule, view, slack_rate, weight, slack, remaining, later)
        if advice.pull > 0:
            merit += advice.pull * (_lead(advice, operation.job, job) - slack)
        if machine.capacity > 1 and batch_deadline(shop, job, option) <= now:
            seen.must_start |= can_start(shop, job, option)
        prior = merit + pair_merit(rule, view, setup_rate, option.time, setup)
        rank = prior + _FIRST * precedence(shop, job, view.patience, True)
        if rank < least or not is_usable(shop, option):
            continue
        start = expected_span(shop, job, option)[0]
        is_ready = start <= now and are_both_free(shop, job, option)
        if not (is_ready or _is_approaching(shop, job, start, view.scale)):
            continue
        first, used, size = (
            (count, ready, most) if is_ready else (count + most, approaching, MOST_APPROACHING)
        )
        if used == size and not _outranks(rank, job.order, work.entries[first + size - 1]):
            continue
        entry = work.entries[_make_room(work, first, used, size, rank, job.order)]
        entry.job, entry.order, entry.machine = operation.job, job.order, machine_index
        entry.rank, entry.merit, entry.slack, entry.urgency = rank, merit, slack, urgency
        if is_ready:
            ready, top = min(ready + 1, most), max(top, prior)
            last = work.entries[count + most - 1].rank if ready == most else -NEVER
            least = max(work.entries[count].rank - _REACH, last)
        else:
            approaching = min(approaching + 1, MOST_APPROACHING)
    seen.urgency, seen.late_share, seen.mean_slack = urgencies, late / length, slacks / length
    seen.staying = work.families[machine.family % FAMILIES] if by_family else 0.0
    seen.top_prior, seen.setup_rate, seen.next_arrival = top, setup_rate, NEVER
    seen.mean_weight = weights / length
    kept = _keep(shop, work, count, ready, least, count)
    return _keep(shop, work, count + most, approaching, least, kept)


@shared_kernel
def shortlist(shop: Tables, work: Workspace, rule: Singles, advice: Advice) -> int:
    """Fill `work.entries`, and return their number: 0 if nothing can start."""
    contested = mark_contested(shop, work)
    if contested == 0:
        return 0
    view_machines(shop, work)
    weights = 0.0
    most, count = max(2, min(MOST_READY, SHARED_ENTRIES // contested)), 0
    for index in range(len(shop.machines)):
        if work.machines[index].contested:
            prefetch_queue(shop, index)
            count = _scan(shop, work, rule, advice, index, count, most)
            weights += work.machines[index].mean_weight
    work.shop[0].per_weight = contested / weights
    return count
