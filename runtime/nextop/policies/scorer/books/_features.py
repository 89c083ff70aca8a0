"""The network's inputs.

Times count against two yardsticks: S, the mean operation, and the highest backlog of any machine.
So one model serves a cell whose jobs are due in a day, and a book that is due over six weeks.
A change to the meaning of any feature, to the rule or to the shortlist needs a new schema.
"""

import numpy as np

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop._records import Singles, Singles2D
from nextop.policies.scorer.books._pairs import list_pairs
from nextop.policies.scorer.books._scales import TINY, magnitude
from nextop.policies.scorer.books._shortlist import weight_of
from nextop.policies.scorer.books._workspace import (
    FEATURES,
    RULE,
    Advice,
    EntryRow,
    PairRow,
    Workspace,
)
from nextop.shop.kernels._tables import JobRow, Tables
from nextop.shop.kernels._timing import next_break

_SQUASHED = 24  # So many are written as they are, and then squashed into (-1, 1) together.

# fmt: off
(
    SLACK, SLACK_TO_BACKLOG, SLACK_PER_WORK, SLACK_AFTER_QUEUES, SLACK_AFTER_LOAD, QUEUES_AHEAD,
    HUNGER_AHEAD, NEXT_QUEUE, NEXT_QUEUE_TO_BACKLOG, SLACK_OF_QUEUE, SHORT_TIME, ABOVE_FASTEST,
    ABOVE_BEST_END, OTHER_MACHINE_LOSS, WAIT, FORCED_IDLE, QUEUE_TO_BACKLOG, DELAY_TO_RIVALS,
    BLOCKS_ARRIVAL, NEXT_QUEUE_AT_END, BELOW_BEST, SETUP, FAMILY_LEFT, SHIFT_ENDING,
) = range(_SQUASHED)
(
    WEIGHT, LOCAL_SLACK, WORK, PRICED_WORK, BOTTLENECK_WORK, BACKLOG, URGENCY, INVERSE_STEPS,
    LOAD_AHEAD, NEXT_LOAD, RIGIDITY, LATE_SHARE, COMPANY, ONE, TIME, CANNOT_START, LOAD, QUEUE,
    NEEDS_SETUP, FAMILY_WAITING, SET_UP_ELSEWHERE, BATCH_ROOM, BATCH_COMPANY, CREW_LOAD,
) = range(_SQUASHED, FEATURES)
# fmt: on

_STEPS_SEEN = 16
_DISCOUNT = 0.6
_HUGE = 1e6


@inner_kernel
def _describe_route(
    shop: Tables, work: Workspace, job: JobRow, slack: float, row: Singles
) -> float:
    """Describe the machines that lie ahead of a job. Return its slack, given their hours."""
    view, operation = work.shop[0], shop.operations[job.next_operation]
    here = work.machines[operation.main_machine]
    priced, pressed = here.price * operation.expected, here.pressure * operation.expected
    load = queues = hunger = 0.0
    discount = 2.0
    end = min(job.end_operation, job.next_operation + _STEPS_SEEN)
    for index in range(job.next_operation + 1, end):
        later = shop.operations[index]
        seen = work.machines[later.main_machine]
        priced += seen.price * later.expected
        pressed += seen.pressure * later.expected
        slack -= (seen.stretch - 1.0) * later.expected
        load = max(load, seen.backlog)
        queues += seen.soon
        left = (seen.soon - operation.work_from + later.work_from) * view.per_scale
        hunger += discount * seen.pressure * min(1.0, max(0.0, 1.0 - 0.25 * left))
        discount *= _DISCOUNT
    row[PRICED_WORK] = magnitude(priced * view.per_scale + 0.05)
    row[BOTTLENECK_WORK] = magnitude(pressed * view.per_scale + 0.25)
    row[LOAD_AHEAD] = load * view.per_top
    row[QUEUES_AHEAD] = 2.0 * queues * view.per_top
    row[HUNGER_AHEAD] = hunger
    row[SLACK_AFTER_QUEUES] = (slack - 0.5 * queues) / (4.0 * view.scale + 0.5 * queues)
    row[SLACK_AFTER_LOAD] = 2.0 * (slack - max(load, here.backlog)) * view.per_top
    return slack


@inner_kernel
def _describe_next_step(shop: Tables, work: Workspace, job: JobRow, row: Singles) -> None:
    if job.next_operation + 1 == job.end_operation:
        row[NEXT_QUEUE] = row[NEXT_QUEUE_TO_BACKLOG] = row[NEXT_LOAD] = 0.0
        return
    view, following = work.shop[0], shop.operations[job.next_operation + 1]
    shortest = work.machines[following.main_machine].soon
    for index in range(following.first_option, following.end_option):
        option = shop.options[index]
        if option.allowed:
            delay = work.machines[option.machine].soon + option.time - following.fastest
            shortest = min(shortest, delay)
    row[NEXT_QUEUE] = 0.5 * shortest * view.per_scale
    row[NEXT_QUEUE_TO_BACKLOG] = 4.0 * shortest * view.per_top
    row[NEXT_LOAD] = work.machines[following.main_machine].backlog * view.per_top


@inner_kernel
def _describe_job(shop: Tables, work: Workspace, entry: EntryRow, row: Singles) -> None:
    view, job, seen = work.shop[0], shop.jobs[entry.job], work.machines[entry.machine]
    operation, per_scale = shop.operations[job.next_operation], view.per_scale
    remaining, slack = (
        operation.work_from + TINY,
        _describe_route(shop, work, job, entry.slack, row),
    )
    local_slack = max(0.0, slack - remaining + operation.expected)
    _describe_next_step(shop, work, job, row)
    row[WEIGHT] = magnitude(weight_of(job) * view.per_weight)
    row[LOCAL_SLACK] = magnitude(1.0 + 0.5 * local_slack * per_scale)
    row[SLACK] = 0.25 * slack * per_scale
    row[SLACK_TO_BACKLOG] = 2.0 * slack * view.per_top
    row[SLACK_PER_WORK] = slack / remaining
    row[URGENCY] = entry.urgency / weight_of(job)
    row[WORK] = magnitude(0.25 * remaining * per_scale)
    row[INVERSE_STEPS] = 1.0 / (job.end_operation - job.next_operation)
    row[RIGIDITY] = 1.0 / operation.choices
    row[COMPANY] = magnitude(1.0 + max(0.0, entry.company) * view.per_weight)
    row[LATE_SHARE] = seen.late_share
    row[SLACK_OF_QUEUE] = (3.0 * seen.mean_slack - 1.5 * seen.backlog) * view.per_top
    row[BACKLOG] = magnitude(0.05 * view.top_backlog * per_scale)
    row[ONE] = 1.0


@inner_kernel
def _describe_pair(shop: Tables, work: Workspace, pair: PairRow, row: Singles) -> None:
    view, now, per_scale = work.shop[0], shop.totals[0].now, work.shop[0].per_scale
    option, seen = shop.options[pair.option], work.machines[pair.machine]
    entry = work.entries[pair.entry]
    machine, operation = shop.machines[pair.machine], shop.operations[option.operation]
    occupies = pair.setup + option.time
    row[TIME] = magnitude(occupies * per_scale)
    row[SHORT_TIME] = option.time * per_scale
    row[ABOVE_FASTEST] = 2.0 * (option.time - operation.fastest) * per_scale
    row[ABOVE_BEST_END] = (pair.end - pair.best_end) * per_scale
    row[OTHER_MACHINE_LOSS] = min((pair.other_end - pair.end) * per_scale, _HUGE)
    row[WAIT] = (pair.start - now) * per_scale
    row[CANNOT_START] = not pair.can_start
    row[FORCED_IDLE] = 2.0 * (pair.start - max(now, machine.free_at)) * per_scale
    row[LOAD] = seen.backlog * view.per_top
    row[QUEUE] = magnitude(0.25 + 0.25 * max(0.0, machine.queue - option.load) * per_scale)
    row[QUEUE_TO_BACKLOG] = 2.0 * seen.soon * view.per_top
    row[NEXT_QUEUE_AT_END] = 2.0 * row[NEXT_QUEUE] - occupies * per_scale
    row[BELOW_BEST] = pair.prior - work.machines[entry.machine].top_prior
    row[DELAY_TO_RIVALS] = row[BLOCKS_ARRIVAL] = 0.0
    if seen.contested:
        others = max(0.0, seen.urgency - option.share * entry.urgency) * view.per_weight
        row[DELAY_TO_RIVALS] = 0.5 * others * (pair.start - now + occupies) * per_scale
        if pair.can_start:
            row[BLOCKS_ARRIVAL] = max(0.0, now + occupies - seen.next_arrival) * per_scale


@inner_kernel
def _describe_plant(shop: Tables, work: Workspace, pair: PairRow, row: Singles) -> None:
    """Describe changeovers, breaks, batches and the crew. All are 0 in a plant that has none."""
    view, machine, seen = work.shop[0], shop.machines[pair.machine], work.machines[pair.machine]
    row[SETUP] = 4.0 * pair.setup * view.per_scale
    row[NEEDS_SETUP] = pair.setup > 0
    row[FAMILY_WAITING] = row[NEEDS_SETUP] * row[COMPANY]
    row[SET_UP_ELSEWHERE] = pair.setup > 0 and pair.set_up_elsewhere
    row[FAMILY_LEFT] = seen.staying * view.per_weight if seen.contested and pair.setup > 0 else 0.0
    row[BATCH_ROOM] = 2.0 * max(0.0, 1.0 - pair.members / machine.sharers)
    row[BATCH_COMPANY] = row[COMPANY] if machine.sharers > 1 else 0.0
    row[CREW_LOAD] = seen.crew_load
    left = next_break(shop, machine, pair.start) - pair.start
    row[SHIFT_ENDING] = min(2.0 * view.scale / (left + TINY), _HUGE)


@shared_kernel
def describe_pairs(shop: Tables, work: Workspace, count: int) -> None:
    """Fill a row of `work.features` for each listed pair."""
    for index in range(count):
        pair, row = work.pairs[index], work.features[index]
        if index > 0 and work.pairs[index - 1].job == pair.job:
            for feature in range(FEATURES):
                row[feature] = work.features[index - 1, feature]
        else:
            _describe_job(shop, work, work.entries[pair.entry], row)
        _describe_pair(shop, work, pair, row)
        _describe_plant(shop, work, pair, row)
    for index in range(count):
        row = work.features[index]
        for feature in range(_SQUASHED):
            row[feature] /= np.float32(1.0) + abs(row[feature])


@kernel
def prepare(shop: Tables, work: Workspace, weights: Singles2D, advice: Advice) -> int:
    """List the pairs and return their number. A lone pair needs no features, and gets none."""
    count = list_pairs(shop, work, weights[RULE], advice)
    if count > 1:
        describe_pairs(shop, work, count)
    return count
