"""What the features need to know of the whole shop, and of the pairs that want one machine."""

from nextop._jit import inner_kernel
from nextop.policies._precedence import time_scale
from nextop.policies.scorer._pairs import PairRow, Workspace
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables
from nextop.shop.kernels._timing import working_clock

TINY = 1e-9
_URGENT_WEIGHT = 4.0


@inner_kernel
def weight_of(job: JobRow, by_due: bool) -> float:
    weight = job.weight if by_due else 1.0
    return weight * _URGENT_WEIGHT if job.urgent else weight


@inner_kernel
def working_time_until(shop: Tables, machine_index: int, time: float) -> float:
    now = shop.totals[0].now
    if not shop.totals[0].has_breaks:
        return time - now
    machine = shop.machines[machine_index]
    return working_clock(shop, machine, time) - working_clock(shop, machine, now)


@inner_kernel
def time_to_ready(shop: Tables, job: JobRow) -> float:
    if job.machine == NONE:
        return 0.0
    return max(0.0, working_time_until(shop, job.machine, job.ready_at))


@inner_kernel
def view_machines(shop: Tables, work: Workspace) -> None:
    view = work.shop[0]
    view.per_scale = 1.0 / time_scale(shop)
    top, total = TINY, TINY
    for index in range(len(shop.machines)):
        machine, seen = shop.machines[index], work.machines[index]
        busy = max(0.0, working_time_until(shop, index, machine.free_at))
        if machine.down:  # Nobody knows for how long.
            busy = 2.0 * time_scale(shop)
        seen.backlog = busy + machine.load
        seen.soon = busy + machine.queue
        top = max(top, seen.backlog)
        total += seen.backlog
    view.top_backlog, view.mean_backlog = top, total / len(shop.machines)
    per_top = 1.0 / top
    for index in range(len(shop.machines)):
        seen = work.machines[index]
        seen.pressure = (seen.backlog * per_top) ** 8
        seen.first_rival = NONE
    if shop.totals[0].factories > 1:
        for index in range(shop.totals[0].factories):
            work.machines[index].factory_backlog = work.machines[index].factory_machines = 0.0
        for index in range(len(shop.machines)):
            factory = work.machines[shop.machines[index].factory]
            factory.factory_backlog += work.machines[index].backlog
            factory.factory_machines += 1.0


@inner_kernel
def view_jobs(shop: Tables, work: Workspace, by_due: bool) -> None:
    view, now = work.shop[0], shop.totals[0].now
    longest, weights, late, most = TINY, TINY, 0, 1
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        weights += weight_of(job, by_due)
        if job.next_operation < job.end_operation:
            remaining = time_to_ready(shop, job) + shop.operations[job.next_operation].work_from
            longest = max(longest, remaining)
            most = max(most, job.end_operation - job.next_operation)
            late += now + remaining > job.due
    per_job = 1.0 / shop.totals[0].open_jobs
    view.longest_job, view.most_operations = longest, most
    view.bound = max(longest, view.top_backlog)
    view.mean_weight = weights * per_job
    view.strain = (late if by_due else shop.totals[0].open_work / longest) * per_job


@inner_kernel
def keenness(shop: Tables, pair: PairRow) -> float:
    return pair.urgency / (shop.options[pair.option].time + pair.setup + TINY)


@inner_kernel
def view_rivals(shop: Tables, work: Workspace, count: int, by_due: bool) -> None:
    """Give each pair its slack and urgency, and pool them by machine."""
    view, now = work.shop[0], shop.totals[0].now
    for index in range(count):
        pair = work.pairs[index]
        job, option = shop.jobs[pair.job], shop.options[pair.option]
        operation = shop.operations[job.next_operation]
        # For makespan, every job is due at the bound.
        until_due = (
            working_time_until(shop, operation.main_machine, job.due) if by_due else view.bound
        )
        pair.slack = until_due - operation.work_from
        steps = job.end_operation - job.next_operation
        spare = max(0.0, pair.slack - time_to_ready(shop, job)) * view.per_scale / (1 + steps)
        pair.urgency = weight_of(job, by_due) / (view.mean_weight * (1.0 + spare + spare * spare))
        seen = work.machines[pair.machine]
        if seen.first_rival == NONE:
            seen.rivals = seen.urgency = seen.urgency_start = 0.0
            seen.tightest = seen.quickest = seen.keenest = index
            seen.second_tightest = seen.second_quickest = seen.second_keenest = NONE
            seen.next_arrival = NEVER
        else:
            _rank(shop, work, index)
        pair.next_rival, seen.first_rival = seen.first_rival, index
        seen.rivals += option.share
        seen.urgency += option.share * pair.urgency
        seen.urgency_start += option.share * pair.urgency * (pair.start - now)
        if not pair.can_start:
            seen.next_arrival = min(seen.next_arrival, pair.start)


@inner_kernel
def _rank(shop: Tables, work: Workspace, index: int) -> None:
    """Keep the best two by each measure, so that each pair can see the best of the others."""
    pairs = work.pairs
    pair = pairs[index]
    seen = work.machines[pair.machine]
    if pair.slack < pairs[seen.tightest].slack:
        seen.tightest, seen.second_tightest = index, seen.tightest
    elif seen.second_tightest == NONE or pair.slack < pairs[seen.second_tightest].slack:
        seen.second_tightest = index
    if pair.end < pairs[seen.quickest].end:
        seen.quickest, seen.second_quickest = index, seen.quickest
    elif seen.second_quickest == NONE or pair.end < pairs[seen.second_quickest].end:
        seen.second_quickest = index
    keen = keenness(shop, pair)
    if keen > keenness(shop, pairs[seen.keenest]):
        seen.keenest, seen.second_keenest = index, seen.keenest
    elif seen.second_keenest == NONE or keen > keenness(shop, pairs[seen.second_keenest]):
        seen.second_keenest = index
