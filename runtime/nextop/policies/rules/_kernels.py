"""The sequencing and routing rules. Lower values go first, and ties go to the older job."""

import math

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop._records import Floats, Ints
from nextop.policies._precedence import patience, precedence, time_scale
from nextop.shop.kernels._queues import jobs_at_hand, sort_by_release
from nextop.shop.kernels._starting import (
    can_start,
    expected_span,
    is_usable,
    is_waiting,
    waiting_since,
)
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, OptionRow, Tables
from nextop.shop.kernels._timing import working_clock

(
    FIFO,
    SPT,
    LPT,
    WSPT,
    EDD,
    MWKR,
    LWKR,
    MOPNR,
    SLACK,
    CR,
    MOD,
    ATC,
    COVERT,
    WINQ,
    PT_WINQ,
    PT_WINQ_NPT,
    PT_WINQ_SLACK,
    ATCS,
    SAME_FAMILY,
    RANDOM,
) = range(20)
EARLIEST_FINISH, FASTEST_IDLE, FASTEST, SHORTEST_QUEUE, LEAST_LOAD = range(5)

_TINY = 1e-9
_CHANGEOVER_PENALTY = 1e6  # above any ATC value, so that staying in the family comes first


@inner_kernel
def _routing_value(shop: Tables, job: JobRow, option: OptionRow, routing: int) -> float:
    machine = shop.machines[option.machine]
    _, setup, end = expected_span(shop, job, option)
    if routing == EARLIEST_FINISH:
        return end
    if routing == FASTEST:
        return option.time
    if routing == SHORTEST_QUEUE:
        return end + 0.5 * (machine.queue - option.load)
    if not can_start(shop, job, option):
        return NEVER
    return setup + option.time if routing == FASTEST_IDLE else machine.load + option.time


@shared_kernel
def _route(shop: Tables, job: JobRow, routing: int) -> int:
    """Return the option that a job wants, or NONE if it would rather wait or has to."""
    operation = shop.operations[job.next_operation]
    best, best_key = NONE, (NEVER, True)
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if is_usable(shop, option):
            key = (_routing_value(shop, job, option, routing), not can_start(shop, job, option))
            if key < best_key:
                best, best_key = index, key
    return NONE if best_key[1] else best


@inner_kernel
def _next_queue(shop: Tables, job: JobRow) -> float:
    """Return WINQ: the least work waiting at any machine of the job's following operation."""
    if job.next_operation + 1 == job.end_operation:
        return 0.0
    following = shop.operations[job.next_operation + 1]
    least = NEVER
    for index in range(following.first_option, following.end_option):
        option = shop.options[index]
        if option.allowed:
            machine = shop.machines[option.machine]
            least = min(least, machine.queue + max(0.0, machine.free_at - shop.totals[0].now))
    return least


@shared_kernel
def _priority(
    shop: Tables, job: JobRow, option: OptionRow, rule: int, reach: float, setup_reach: float
) -> float:
    """`reach` is k of ATC and COVERT and k1 of ATCS; `setup_reach` is k2. Both count in S."""
    operation = shop.operations[job.next_operation]
    machine = shop.machines[option.machine]
    time = option.time
    later_work = operation.work_from - operation.expected
    work = time + later_work
    now = shop.totals[0].now
    until_due = working_clock(shop, machine, job.due) - working_clock(shop, machine, now)
    slack = until_due - work
    weight = max(job.weight, _TINY)
    if rule == FIFO:
        return waiting_since(shop, job)
    if rule == SPT:
        return time
    if rule == LPT:
        return -time
    if rule == WSPT:
        return time / weight
    if rule == EDD:
        return job.due
    if rule == MWKR:
        return -operation.work_from
    if rule == LWKR:
        return work
    if rule == MOPNR:
        return job.next_operation - job.end_operation
    if rule == SLACK:
        return slack
    if rule == CR:
        return until_due / max(work, _TINY)
    if rule == MOD:
        total = max(shop.operations[job.first_operation].work_from, _TINY)
        operation_due = job.due - (job.due - job.release) * later_work / total
        return max(operation_due, now + time)
    if rule == COVERT:
        urgency = max(0.0, 1 - max(0.0, slack) / max(reach * work, _TINY))
        return -weight / max(time, _TINY) * urgency if urgency > 0 else slack
    if rule in (ATC, ATCS, SAME_FAMILY):
        # The negative logarithm of the usual index, which keeps its order and cannot underflow.
        scale = time_scale(shop)
        local_slack = max(0.0, slack - later_work)  # later steps wait as long as they run
        value = math.log(max(time, _TINY) / weight) + local_slack / (reach * scale)
        setup = expected_span(shop, job, option)[1]
        if rule == ATCS:
            return value + setup / (setup_reach * scale)
        return value + _CHANGEOVER_PENALTY if rule == SAME_FAMILY and setup > 0 else value
    queue = _next_queue(shop, job)
    if rule == WINQ:
        return queue
    if rule == PT_WINQ:
        return time + queue
    if rule == PT_WINQ_SLACK:
        return time + queue + min(slack, 0.0)
    is_last = job.next_operation + 1 == job.end_operation
    return 2 * time + queue + (0.0 if is_last else shop.operations[job.next_operation + 1].expected)


@kernel
def rank_by_rule(
    shop: Tables,
    rule: int,
    routing: int,
    reach: float,
    setup_reach: float,
    salt: int,
    options: Ints,
    values: Floats,
) -> tuple[int, int, int]:
    """List each waiting job's option and value. Return their number, the best job, its machine."""
    limit = patience(shop)
    count = first_machine = 0
    best_job, best_machine, best_key = NONE, NONE, (NEVER, NEVER, 0)
    while count == 0 and first_machine < len(shop.machines):
        jobs = options  # Each entry is read before an option takes its place.
        at_hand, first_machine = jobs_at_hand(shop, first_machine, jobs)
        if rule == RANDOM:
            sort_by_release(shop, jobs, at_hand)
        for position in range(at_hand):
            job_index = jobs[position]
            job = shop.jobs[job_index]
            index = _route(shop, job, routing) if is_waiting(job) else NONE
            if index == NONE:
                continue
            option = shop.options[index]
            if rule == RANDOM:
                value = (math.sin(salt + 12.9898 * count) * 43758.5453) % 1.0
            else:
                value = _priority(shop, job, option, rule, reach, setup_reach)
            options[count], values[count] = index, value
            count += 1
            key = (-precedence(shop, job, limit, True), value, job.order)
            if key < best_key:
                best_job, best_machine, best_key = job_index, option.machine, key
    return count, best_job, best_machine
