"""The machines that each job on the shortlist competes for.

A pair that cannot start yet competes too. When it wins, its job and machine are held for this
round, which commits to nothing: a job can wait for a faster machine, and a machine for a job.
"""

from nextop._jit import inner_kernel, shared_kernel
from nextop._records import Singles
from nextop.policies._precedence import precedence
from nextop.policies.scorer.books._machines import is_vast
from nextop.policies.scorer.books._prefetch import prefetch_route
from nextop.policies.scorer.books._rule import pair_merit
from nextop.policies.scorer.books._shortlist import LONGEST_WAIT, shortlist
from nextop.policies.scorer.books._workspace import Advice, Workspace
from nextop.shop.constraints._batches import batch_fill
from nextop.shop.kernels._starting import are_both_free, expected_span, is_usable
from nextop.shop.kernels._tables import NEVER, NONE, Tables

_MOST_MACHINES = 3  # on which a job can start now


@inner_kernel
def _add_pairs(shop: Tables, work: Workspace, rule: Singles, entry: int, first: int) -> int:
    """Append a job's quickest pairs that can start, and its best other one if that may be better.

    Of machines that would take the same time, only the first is listed.
    """
    view, listed = work.shop[0], work.entries[entry]
    job_index, setup_rate = listed.job, work.machines[listed.machine].setup_rate
    job, now = shop.jobs[job_index], shop.totals[0].now
    operation = shop.operations[job.next_operation]
    latest = now + LONGEST_WAIT * view.scale
    best_end = second_end = NEVER
    count, set_up = first, 0
    later, later_span, later_cost = NONE, (NEVER, 0.0, NEVER), NEVER
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if not is_usable(shop, option):
            continue
        start, setup, end = expected_span(shop, job, option)
        set_up += setup == 0
        second_end, best_end = min(second_end, max(best_end, end)), min(best_end, end)
        if start > now or not are_both_free(shop, job, option):
            cost = end + setup + option.time
            if start <= latest and cost < later_cost:
                later, later_span, later_cost = index, (start, setup, end), cost
            continue
        place = count
        while place > first and work.pairs[place - 1].end > end:
            place -= 1
        if place - first == _MOST_MACHINES or (place > first and work.pairs[place - 1].end == end):
            continue
        count = min(count + 1, first + _MOST_MACHINES)
        for moved in range(count - 1, place, -1):
            work.pairs[moved] = work.pairs[moved - 1]
        pair = work.pairs[place]
        pair.option, pair.can_start = index, True
        pair.start, pair.setup, pair.end = start, setup, end
    if later != NONE and not is_vast(shop):
        option = shop.options[later]
        seen = work.machines[option.machine]
        matters = seen.contested
        if count > first:
            quickest = work.pairs[first]
            occupies = quickest.setup + shop.options[quickest.option].time
            matters = later_span[1] + option.time < occupies or later_span[2] < quickest.end
        if matters and not (seen.contested and seen.must_start):
            pair = work.pairs[count]
            pair.option, pair.can_start = later, False
            pair.start, pair.setup, pair.end = later_span
            count += 1
    for index in range(first, count):
        pair = work.pairs[index]
        pair.job, pair.entry, pair.machine = job_index, entry, shop.options[pair.option].machine
        pair.best_end = best_end
        pair.other_end = second_end if pair.end == best_end else best_end
        pair.precedence = precedence(shop, job, view.patience, pair.can_start)
        pair.set_up_elsewhere = set_up > (pair.setup == 0)
        pair.members, option = 1, shop.options[pair.option]
        if shop.machines[pair.machine].capacity > 1:
            pair.members = batch_fill(shop, job, option)
        time = option.time / min(pair.members, shop.machines[pair.machine].sharers)
        pair.prior = listed.merit + pair_merit(rule, view, setup_rate, time, pair.setup)
        seen = work.machines[pair.machine]
        if not pair.can_start:
            seen.next_arrival = min(seen.next_arrival, pair.start)
    return count


@shared_kernel
def list_pairs(shop: Tables, work: Workspace, rule: Singles, advice: Advice) -> int:
    """Fill `work.pairs`, job by job. Return 0 if none of them can start."""
    entries, count = shortlist(shop, work, rule, advice), 0
    for entry in range(entries):
        prefetch_route(shop, work.entries[entry].job)
    for entry in range(entries):
        count = _add_pairs(shop, work, rule, entry, count)
    return count
