"""The steps of a compound rule: choose a job, find its starts, choose a machine, book it."""

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop.policies._precedence import URGENT, patience, precedence
from nextop.policies.papers.compound_rules._tables import Booking, Plan
from nextop.shop.kernels._starting import is_usable, is_waiting
from nextop.shop.kernels._tables import NEVER, NONE, OperationRow, Tables

_BLOCKED = -1.0


@inner_kernel
def unbooked_operation(shop: Tables, plan: Plan, job_index: int) -> int:
    """Return the row of O_i,OP_i(t)+1."""
    return shop.jobs[job_index].first_operation + plan.jobs[job_index].booked


@inner_kernel
def _has_usable_machine(shop: Tables, operation: OperationRow) -> bool:
    for index in range(operation.first_option, operation.end_option):
        if is_usable(shop, shop.options[index]):
            return True
    return False


@shared_kernel
def offer_jobs(shop: Tables, plan: Plan, books_ahead: bool) -> float:
    """Set each job's tier and return the highest: a rule chooses among the jobs that have it.

    Urgent jobs come first, then a job that has been passed over for too long, then the rest. Unless
    the method `books_ahead`, a job is offered only once its earlier operations have finished.
    """
    limit = patience(shop)
    highest = 0.0
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        job, planned = shop.jobs[index], plan.jobs[index]
        operation = unbooked_operation(shop, plan, index)
        is_ready = is_waiting(job) and operation == job.next_operation
        can_book = books_ahead and operation < job.end_operation and not planned.stalled
        if not ((is_ready or can_book) and _has_usable_machine(shop, shop.operations[operation])):
            planned.tier = _BLOCKED
        elif job.urgent:
            planned.tier = URGENT
        else:
            planned.tier = precedence(shop, job, limit, is_ready)
        highest = max(highest, planned.tier)
    return highest


@shared_kernel
def choose_job(shop: Tables, plan: Plan, tier: float, chance: float) -> int:
    """Return the tier's job with the lowest key. `chance` in [0, 1) breaks ties; 0 is oldest."""
    lowest, ties = NEVER, 0
    for position in range(shop.totals[0].open_jobs):
        planned = plan.jobs[shop.open_jobs[position]]
        if planned.tier == tier and planned.key <= lowest:
            lowest, ties = planned.key, ties + 1 if planned.key == lowest else 1
    skipped = int(chance * ties)
    for position in range(shop.totals[0].open_jobs):
        planned = plan.jobs[shop.open_jobs[position]]
        if planned.tier == tier and planned.key == lowest:
            if skipped == 0:
                return shop.open_jobs[position]
            skipped -= 1
    return NONE


@kernel
def find_starts(shop: Tables, plan: Plan, job_index: int, use_gaps: bool) -> float:
    """Set each machine's time and start for a job's next operation. Return the earliest start.

    Without gaps that is max(CT_k, C_i,j-1, A_i). With them it is Lu's S_ijk: the start of the
    first gap that opens after the job is ready and is long enough (Lemma 2), or the job's ready
    time if enough of a gap is left then (Lemma 3), or else the end of the queue (Lemma 1).
    """
    ready = max(plan.jobs[job_index].end, shop.totals[0].now)
    for index in range(len(plan.machines)):
        plan.machines[index].time = plan.machines[index].start = NEVER
    operation = shop.operations[unbooked_operation(shop, plan, job_index)]
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if is_usable(shop, option):
            machine = plan.machines[option.machine]
            machine.time = option.time
            free = shop.machines[option.machine].free_at if use_gaps else machine.end
            machine.start = max(ready, free)
    if use_gaps:
        for index in range(plan.totals[0].bookings):
            booking = plan.bookings[index]
            machine = plan.machines[booking.machine]
            if machine.start + machine.time > booking.start:
                machine.start = max(machine.start, booking.end)
    earliest = NEVER
    for index in range(len(plan.machines)):
        earliest = min(earliest, plan.machines[index].start)
    return earliest


@shared_kernel
def choose_machine(plan: Plan, chance: float) -> int:
    """Return the able machine with the lowest key. `chance` in [0, 1) breaks ties."""
    lowest, ties = NEVER, 0
    for index in range(len(plan.machines)):
        machine = plan.machines[index]
        if machine.time < NEVER and machine.key <= lowest:
            lowest, ties = machine.key, ties + 1 if machine.key == lowest else 1
    skipped = int(chance * ties)
    for index in range(len(plan.machines)):
        machine = plan.machines[index]
        if machine.time < NEVER and machine.key == lowest:
            if skipped == 0:
                return index
            skipped -= 1
    return NONE


@inner_kernel
def account_for(shop: Tables, plan: Plan, booking: Booking, time: float) -> None:
    """Count a booking in the fields of its job and its machine."""
    planned, machine = plan.jobs[booking.job], plan.machines[booking.machine]
    planned.work_left -= plan.mean_times[unbooked_operation(shop, plan, booking.job)]
    planned.booked += 1
    planned.end = booking.end
    machine.end = max(machine.end, booking.end)
    machine.workload += time


@inner_kernel
def sort_in(plan: Plan, index: int) -> None:
    """Move a booking back to its place among the sorted ones before it."""
    bookings = plan.bookings
    spare = len(bookings) - 1
    bookings[spare] = bookings[index]
    span = (bookings[spare].start, bookings[spare].end)
    while index > 0 and (bookings[index - 1].start, bookings[index - 1].end) > span:
        bookings[index] = bookings[index - 1]
        index -= 1
    bookings[index] = bookings[spare]


@kernel
def book(shop: Tables, plan: Plan, job_index: int, machine_index: int) -> None:
    """Book a job's next operation at the start that `find_starts` gave it."""
    totals, machine = plan.totals[0], plan.machines[machine_index]
    booking = plan.bookings[totals.bookings]
    booking.job, booking.machine = job_index, machine_index
    booking.order, booking.step = plan.jobs[job_index].order, plan.jobs[job_index].booked
    booking.start, booking.end = machine.start, machine.start + machine.time
    account_for(shop, plan, booking, machine.time)
    sort_in(plan, totals.bookings)
    totals.bookings += 1
