"""Non-delay dispatching: of the operations that can start now, the lowest value goes first.

Each takes its fastest idle machine. If it `waits`, it takes the fastest of all that are in working
order, and cannot start until that is free. Ties go to the older job.
"""

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop._records import Floats, Floats2D, Ints
from nextop.policies._precedence import precedence
from nextop.shop.kernels._starting import can_start, expected_span, is_usable, is_waiting
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, OptionRow, Tables

# fmt: off
(
    FIFO, LIFO, LPT, SPT, LRPT, SRPT, LSO, SSO, LOR, MOR, LHALF, FHALF, NINQ, WINQ,
    OMCT, SIS, LI, SJF, WSPT, RANDOM, LSPON, MS, WQ, MCT, LTPT,
) = range(25)
# fmt: on


@inner_kernel
def startable_option(shop: Tables, job: JobRow, waits: bool) -> int:
    """Return the quickest option on which a job's next operation can start now, or NONE."""
    best, best_time, shortest = NONE, NEVER, NEVER
    if is_waiting(job):
        operation = shop.operations[job.next_operation]
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            if option.time < best_time and can_start(shop, job, option):
                best, best_time = index, option.time
            if waits and option.time < shortest and is_usable(shop, option):
                shortest = option.time
    return best if best_time <= shortest else NONE


@kernel
def list_candidates(shop: Tables, options: Ints, waits: bool) -> int:
    """Write the option of each job that can start now, oldest first. Return their number.

    Jobs that wait have one machine each, so only those of the oldest one's machine are rivals.
    """
    count = 0
    for position in range(shop.totals[0].open_jobs):
        index = startable_option(shop, shop.jobs[shop.open_jobs[position]], waits)
        if index == NONE:
            continue
        if (
            count == 0
            or not waits
            or shop.options[index].machine == shop.options[options[0]].machine
        ):
            options[count] = index
            count += 1
    return count


@inner_kernel
def least_work(shop: Tables, first_operation: int, end_operation: int) -> float:
    """Return the time that a run of operations takes on their fastest machines."""
    work = 0.0
    for index in range(first_operation, end_operation):
        work += shop.operations[index].fastest
    return work


@shared_kernel
def _measure_queues(shop: Tables, lengths: Floats, work: Floats) -> None:
    """Count the jobs that wait at each machine, and their time with what is left of its run."""
    for index in range(len(shop.machines)):
        lengths[index] = 0.0
        work[index] = max(0.0, shop.machines[index].free_at - shop.totals[0].now)
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        if is_waiting(job):
            operation = shop.operations[job.next_operation]
            lengths[operation.main_machine] += 1.0
            work[operation.main_machine] += operation.fastest


@inner_kernel
def _sum_ahead(shop: Tables, job: JobRow, steps: int, by_machine: Floats) -> float:
    """Sum over the machines of the `steps` operations that follow a job's next one."""
    total = 0.0
    first = job.next_operation + 1
    for index in range(first, min(first + steps, job.end_operation)):
        total += by_machine[shop.operations[index].main_machine]
    return total


@inner_kernel
def _earliest_completion(shop: Tables, job: JobRow) -> float:
    """Return when a job would end if it waited only for the operations that are running."""
    time = shop.totals[0].now
    for index in range(job.next_operation, job.end_operation):
        operation = shop.operations[index]
        time = max(time, shop.machines[operation.main_machine].free_at) + operation.fastest
    return time


@shared_kernel
def _value(shop: Tables, option: OptionRow, rule: int, lengths: Floats, work: Floats) -> float:
    job = shop.jobs[shop.operations[option.operation].job]
    steps_left = job.end_operation - job.next_operation
    if rule in (FIFO, LIFO):
        return job.order if rule == FIFO else -job.order
    if rule in (SPT, LPT):
        return option.time if rule == SPT else -option.time
    if rule in (SIS, LI):
        occupied = expected_span(shop, job, option)[1] + option.time
        return occupied if rule == SIS else -occupied
    if rule == WSPT:
        return option.time / job.weight if job.weight > 0 else NEVER
    if rule in (LOR, MOR):
        return steps_left if rule == LOR else -steps_left
    if rule in (SSO, LSO):
        following = shop.operations[job.next_operation + 1].fastest if steps_left > 1 else 0.0
        return following if rule == SSO else -following
    if rule in (LHALF, FHALF):
        past_half = job.next_operation - job.first_operation - steps_left
        return 0.0 if (past_half > 0 if rule == LHALF else past_half < 0) else 1.0
    if rule == NINQ:
        return _sum_ahead(shop, job, 1, lengths)
    if rule in (WINQ, WQ):
        return _sum_ahead(shop, job, 1 if rule == WINQ else steps_left, work)
    if rule == MCT:
        return _earliest_completion(shop, job)
    if rule in (SJF, LTPT):
        total = least_work(shop, job.first_operation, job.end_operation)
        return total if rule == SJF else -total
    if rule == OMCT:
        return job.release + least_work(shop, job.first_operation, job.end_operation)
    if rule == LSPON:
        return -least_work(shop, job.next_operation + 1, job.end_operation)
    remaining = least_work(shop, job.next_operation, job.end_operation)
    if rule == MS:
        return job.due - shop.totals[0].now - remaining
    return remaining if rule == SRPT else -remaining


@kernel
def best_candidate(
    shop: Tables, options: Ints, rule: int, chance: float, values: Floats, queues: Floats2D
) -> tuple[int, int]:
    """Write each candidate's value, and return the best one's job and machine.

    `chance`, in [0, 1), is RANDOM's draw. `queues` is room for two numbers a machine. Urgent jobs,
    then those past the user's bound on waiting, go before any value.
    """
    if rule in (NINQ, WINQ, WQ):
        _measure_queues(shop, queues[0], queues[1])
    best_job, best_machine, best_key = NONE, NONE, (NEVER, NEVER)
    for index in range(len(options)):
        option = shop.options[options[index]]
        job = shop.operations[option.operation].job
        if rule == RANDOM:
            values[index] = 0.0 if index == int(chance * len(options)) else 1.0
        else:
            values[index] = _value(shop, option, rule, queues[0], queues[1])
        key = (-precedence(shop, shop.jobs[job], shop.totals[0].max_wait, True), values[index])
        if key < best_key:
            best_job, best_machine, best_key = job, option.machine, key
    return best_job, best_machine
