"""The scorer's inputs: 32 features of a job, then 32 of a pair.

Times are divided by S and squashed into (-1, 1), so a model carries over to any unit and any size
of shop. A change to the meaning of any feature needs a new FEATURE_SCHEMA.
"""

from nextop._jit import inner_kernel, kernel
from nextop._records import Singles
from nextop.policies.scorer._context import (
    TINY,
    keenness,
    time_to_ready,
    view_jobs,
    view_machines,
    view_rivals,
    weight_of,
    working_time_until,
)
from nextop.policies.scorer._pairs import FEATURES, JOB_FEATURES, PairRow, Workspace, list_pairs
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables
from nextop.shop.kernels._timing import changeover_time, next_break, transport_time

FEATURE_SCHEMA = 1

# fmt: off
(
    WORK_TO_LONGEST, WORK_TO_BOUND, WORK, STEPS_TO_MOST, INVERSE_STEPS, UNTIL_READY, NOT_READY,
    WAITED, RIGIDITY, NEXT_TIME, NEXT_QUEUE, NEXT_LOAD, LOAD_AHEAD, QUEUE_AHEAD, SLACK,
    SLACK_PER_WORK, SLACK_PER_STEP, WEIGHT, CROWDING, TOP_TO_BOUND, BOTTLENECK_WORK,
    BOTTLENECK_NEAR, BOTTLENECK_TAIL, SLACK_AFTER_QUEUES, EVENNESS, STRAIN, WEIGHT_PER_WORK,
    URGENCY, HUNGER_AHEAD, RIGIDITY_AHEAD, BOUND, ONE,
) = range(JOB_FEATURES)
(
    TIME, SHORT_TIME, ABOVE_FASTEST, ABOVE_BEST_END, WAIT, CANNOT_START, FORCED_IDLE, LOAD_TO_TOP,
    LOAD_TO_MEAN, LOAD_TO_BOUND, QUEUE, NEXT_QUEUE_AT_END, SETUP, NEEDS_SETUP, FAMILY_WAITING,
    PAUSE, TRANSPORT, FACTORY_LOAD, SHIFT_ENDING, NEXT_SETUP, RIVALS, SLACK_TO_RIVAL,
    ROOM_FOR_RIVAL, DELAY_TO_RIVALS, KEENNESS_TO_RIVAL, OTHER_MACHINE_LOSS, SHARE, END_TO_RIVAL,
    BLOCKS_ARRIVAL, ORDER_REGRET, IDLE_AT_BOTTLENECK, SPEED,
) = range(JOB_FEATURES, FEATURES)
# fmt: on

_DISCOUNT = 0.6
_STEPS_SEEN = 24
_RIVALS_SEEN = 32


@inner_kernel
def _squash(value: float) -> float:
    return value / (1.0 + abs(value))


@inner_kernel
def _balance(first: float, second: float) -> float:
    """Return tanh(log(first / second) / 2) without the logarithm."""
    return (first - second) / (abs(first) + abs(second) + TINY)


@inner_kernel
def _describe_next_step(shop: Tables, work: Workspace, job: JobRow, row: Singles) -> float:
    """Describe the operation after the competing one. Return its shortest queue."""
    if job.next_operation + 1 == job.end_operation:
        row[NEXT_TIME] = row[NEXT_QUEUE] = row[NEXT_LOAD] = row[NEXT_SETUP] = 0.0
        return 0.0
    view = work.shop[0]
    following = shop.operations[job.next_operation + 1]
    shortest, chosen = NEVER, following.main_machine
    rounding = TINY * view.top_backlog  # of the running sums, which must not break a tie
    for index in range(following.first_option, following.end_option):
        option = shop.options[index]
        delay = work.machines[option.machine].soon + option.time - following.fastest
        if option.allowed and delay < shortest - rounding:
            shortest, chosen = delay, option.machine
    machine = shop.machines[chosen]
    setup = changeover_time(shop, machine, machine.family, following.family)
    row[NEXT_TIME] = _squash(following.expected * view.per_scale)
    row[NEXT_QUEUE] = _squash(0.5 * shortest * view.per_scale)
    row[NEXT_LOAD] = work.machines[chosen].backlog / view.top_backlog
    row[NEXT_SETUP] = _squash(2.0 * setup * view.per_scale)
    return shortest


@inner_kernel
def _describe_route(shop: Tables, work: Workspace, job: JobRow, row: Singles) -> float:
    """Describe the machines that lie ahead of a job. Return their summed queues."""
    view = work.shop[0]
    remaining = shop.operations[job.next_operation].work_from
    ready = time_to_ready(shop, job)
    load = queue = queues = hunger = rigidity = near = tail = 0.0
    pressed = TINY
    discount = 1.0 - _DISCOUNT
    last = min(job.end_operation, job.next_operation + _STEPS_SEEN)
    for index in range(job.next_operation + 1, last):
        operation = shop.operations[index]
        seen = work.machines[operation.main_machine]
        tied = 1.0 / operation.choices
        head = ready + remaining - operation.work_from
        pressure = seen.pressure * tied
        load += discount * seen.backlog
        queue += discount * seen.soon
        hunger += discount * max(0.0, head - seen.soon) * pressure
        near += discount * pressure
        queues += seen.soon * tied
        rigidity += tied
        pressed += pressure * operation.expected
        tail += pressure * operation.expected * (operation.work_from - operation.expected)
        discount *= _DISCOUNT
    row[LOAD_AHEAD] = load / view.top_backlog
    row[QUEUE_AHEAD] = _squash(0.5 * queue * view.per_scale)
    row[HUNGER_AHEAD] = _squash(4.0 * hunger * view.per_scale)
    row[RIGIDITY_AHEAD] = rigidity / (last - job.next_operation)
    row[BOTTLENECK_NEAR] = 2.0 * near
    row[BOTTLENECK_WORK] = _squash(0.5 * pressed * view.per_scale)
    row[BOTTLENECK_TAIL] = _squash(0.25 * tail / pressed * view.per_scale)
    return queues


@inner_kernel
def _describe_job(shop: Tables, work: Workspace, pair: PairRow, by_due: bool, row: Singles) -> None:
    view, totals, job = work.shop[0], shop.totals[0], shop.jobs[pair.job]
    per_scale = view.per_scale
    operation = shop.operations[job.next_operation]
    remaining = operation.work_from + TINY
    steps = job.end_operation - job.next_operation
    ready = time_to_ready(shop, job)
    slack = pair.slack - ready
    waited = max(0.0, -working_time_until(shop, operation.main_machine, job.ready_at))
    weight = weight_of(job, by_due) / view.mean_weight
    queues = _describe_route(shop, work, job, row)
    row[WORK_TO_LONGEST] = (ready + remaining) / view.longest_job
    row[WORK_TO_BOUND] = remaining / view.bound
    row[WORK] = _squash(0.25 * remaining * per_scale)
    row[STEPS_TO_MOST] = steps / view.most_operations
    row[INVERSE_STEPS] = 1.0 / steps
    row[UNTIL_READY] = _squash(ready * per_scale)
    row[NOT_READY] = job.machine != NONE
    row[WAITED] = _squash(0.25 * waited * per_scale)
    row[RIGIDITY] = 1.0 / operation.choices
    row[SLACK] = _squash(0.25 * slack * per_scale)
    row[SLACK_PER_WORK] = _squash(slack / remaining)
    row[SLACK_PER_STEP] = _squash(slack * per_scale / steps)
    row[SLACK_AFTER_QUEUES] = _squash(0.25 * (slack - 0.5 * queues) * per_scale)
    row[WEIGHT] = 2.0 * _balance(weight, 1.0)
    row[WEIGHT_PER_WORK] = _balance(4.0 * weight, remaining * per_scale)
    row[URGENCY] = 2.0 * _squash(pair.urgency)
    row[CROWDING] = _balance(totals.open_jobs, 2.0 * len(shop.machines))
    row[TOP_TO_BOUND] = view.top_backlog / view.bound
    row[EVENNESS] = view.mean_backlog / view.top_backlog
    row[STRAIN] = view.strain
    row[BOUND] = _balance(view.bound * per_scale, 10.0)
    row[ONE] = 1.0


@inner_kernel
def _describe_pair(
    shop: Tables, work: Workspace, pair: PairRow, next_queue: float, row: Singles
) -> None:
    view, now = work.shop[0], shop.totals[0].now
    per_scale = view.per_scale
    option, seen = shop.options[pair.option], work.machines[pair.machine]
    machine, operation = shop.machines[pair.machine], shop.operations[option.operation]
    idle = _squash(2.0 * (pair.start - max(now, machine.free_at)) * per_scale)
    has_alternative = pair.other_end < NEVER
    row[TIME] = _squash(option.time * per_scale)
    row[SHORT_TIME] = _balance(option.time * per_scale, 0.25)
    row[ABOVE_FASTEST] = _squash(2.0 * (option.time - operation.fastest) * per_scale)
    row[SPEED] = (operation.fastest + TINY) / (option.time + TINY)
    row[SHARE] = option.share
    row[ABOVE_BEST_END] = _squash((pair.end - pair.best_end) * per_scale)
    row[OTHER_MACHINE_LOSS] = (
        _squash((pair.other_end - pair.end) * per_scale) if has_alternative else 1.0
    )
    row[WAIT] = _squash((pair.start - now) * per_scale)
    row[CANNOT_START] = not pair.can_start
    row[FORCED_IDLE] = idle
    row[IDLE_AT_BOTTLENECK] = idle * seen.pressure
    row[LOAD_TO_TOP] = seen.backlog / view.top_backlog
    row[LOAD_TO_MEAN] = _squash(0.5 * (seen.backlog - view.mean_backlog) * per_scale)
    row[LOAD_TO_BOUND] = (seen.backlog / view.bound) ** 2
    row[QUEUE] = _squash(0.5 * (machine.queue - option.share * option.time) * per_scale)
    row[NEXT_QUEUE_AT_END] = _squash((next_queue - (pair.end - now)) * per_scale)
    row[FACTORY_LOAD] = 0.0
    if shop.totals[0].factories > 1 and shop.jobs[pair.job].factory == NONE:
        factory = work.machines[machine.factory]
        excess = factory.factory_backlog / factory.factory_machines - view.mean_backlog
        row[FACTORY_LOAD] = _squash(2.0 * excess * per_scale)


@inner_kernel
def _describe_rivals(shop: Tables, work: Workspace, index: int, row: Singles) -> None:
    """Compare a pair with the others that want its machine."""
    pair, now, per_scale = work.pairs[index], shop.totals[0].now, work.shop[0].per_scale
    seen, share = work.machines[pair.machine], shop.options[pair.option].share
    row[RIVALS] = _squash(0.5 * (seen.rivals - share))
    if seen.second_tightest == NONE:
        row[SLACK_TO_RIVAL] = row[ORDER_REGRET] = row[ROOM_FOR_RIVAL] = row[END_TO_RIVAL] = 0.0
        row[KEENNESS_TO_RIVAL] = row[DELAY_TO_RIVALS] = row[BLOCKS_ARRIVAL] = 0.0
        return
    tight = work.pairs[seen.second_tightest if seen.tightest == index else seen.tightest]
    quick = work.pairs[seen.second_quickest if seen.quickest == index else seen.quickest]
    keen = work.pairs[seen.second_keenest if seen.keenest == index else seen.keenest]
    # The worse lateness of the two jobs if this one goes first, and if the tightest rival does.
    going_first = max(pair.start - pair.slack, max(pair.end, tight.start) - tight.slack)
    going_second = max(tight.start - tight.slack, max(tight.end, pair.start) - pair.slack)
    own = share * pair.urgency
    delay = (seen.urgency - own) * (pair.end - now) - seen.urgency_start + own * (pair.start - now)
    blocked = max(0.0, pair.end - seen.next_arrival) if pair.can_start else 0.0
    row[SLACK_TO_RIVAL] = _squash(0.5 * (pair.slack - tight.slack) * per_scale)
    row[ORDER_REGRET] = _squash((going_first - going_second) * per_scale)
    row[ROOM_FOR_RIVAL] = _squash(2.0 * (pair.start - quick.end) * per_scale)
    row[END_TO_RIVAL] = _squash((pair.end - quick.end) * per_scale)
    row[KEENNESS_TO_RIVAL] = _balance(
        keenness(shop, pair) / per_scale, keenness(shop, keen) / per_scale
    )
    row[DELAY_TO_RIVALS] = _squash(0.5 * delay * per_scale)
    row[BLOCKS_ARRIVAL] = _squash(blocked * per_scale)


@inner_kernel
def _describe_plant(shop: Tables, work: Workspace, pair: PairRow, row: Singles) -> None:
    """Describe changeovers, transport and breaks. All are 0 in a plant that has none."""
    totals, per_scale = shop.totals[0], work.shop[0].per_scale
    option = shop.options[pair.option]
    row[SETUP] = row[FAMILY_WAITING] = row[TRANSPORT] = row[PAUSE] = row[SHIFT_ENDING] = 0.0
    row[NEEDS_SETUP] = pair.setup > 0
    if totals.has_changeovers:
        family = shop.operations[option.operation].family
        together = 0.0
        rival = work.machines[pair.machine].first_rival
        for _ in range(_RIVALS_SEEN):
            if rival == NONE:
                break
            other = work.pairs[rival]
            if shop.operations[shop.options[other.option].operation].family == family:
                together += other.urgency
            rival = other.next_rival
        row[SETUP] = _squash(2.0 * pair.setup * per_scale)
        row[FAMILY_WAITING] = _squash(max(0.0, together - pair.urgency))
    if totals.has_transport:
        moving = transport_time(shop, shop.jobs[pair.job], pair.machine)
        row[TRANSPORT] = _squash(2.0 * moving * per_scale)
    if totals.has_breaks:
        left = next_break(shop, shop.machines[pair.machine], pair.start) - pair.start
        row[PAUSE] = _squash((pair.end - pair.start - pair.setup - option.time) * per_scale)
        row[SHIFT_ENDING] = 1.0 / (1.0 + 0.5 * left * per_scale)


@kernel
def describe_pairs(shop: Tables, work: Workspace, count: int, by_due: bool) -> None:
    """Fill a row of `work.features` for each listed pair. `by_due` is for tardiness."""
    view_machines(shop, work)
    view_jobs(shop, work, by_due)
    view_rivals(shop, work, count, by_due)
    next_queue = 0.0
    for index in range(count):
        pair, row = work.pairs[index], work.features[index]
        if index > 0 and work.pairs[index - 1].job == pair.job:
            above = work.features[index - 1]
            for feature in range(JOB_FEATURES):
                row[feature] = above[feature]
            row[NEXT_SETUP] = above[NEXT_SETUP]
        else:
            _describe_job(shop, work, pair, by_due, row)
            next_queue = _describe_next_step(shop, work, shop.jobs[pair.job], row)
        _describe_pair(shop, work, pair, next_queue, row)
        _describe_rivals(shop, work, index, row)
        _describe_plant(shop, work, pair, row)


@kernel
def prepare(shop: Tables, work: Workspace, by_due: bool) -> int:
    """List the pairs and return their number. A lone pair needs no features, and gets none."""
    count = list_pairs(shop, work)
    if count > 1:
        describe_pairs(shop, work, count, by_due)
    return count
