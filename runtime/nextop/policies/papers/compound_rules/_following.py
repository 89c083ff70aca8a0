"""Keeps the plan true to the floor, and tells when it needs an action or has a dispatch due."""

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop.policies.papers.compound_rules._booking import account_for, sort_in
from nextop.policies.papers.compound_rules._tables import Booking, Plan, PlannedJob
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._starting import is_usable, is_waiting
from nextop.shop.kernels._tables import NEVER, NONE, Tables

# The papers' sums run over a whole episode, of 220 jobs at most. A gateway's episode has no end.
HISTORY_JOBS = 500


@kernel
def average_times(shop: Tables, plan: Plan) -> None:
    """Work out each open operation's mean time. Needed after a release, which may move rows."""
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        for index in range(job.first_operation, job.end_operation):
            operation = shop.operations[index]
            total = 0.0
            for option in range(operation.first_option, operation.end_option):
                total += shop.options[option].time
            plan.mean_times[index] = total / (operation.end_option - operation.first_option)


@inner_kernel
def _retire(plan: Plan, planned: PlannedJob) -> None:
    totals = plan.totals[0]
    totals.finished_jobs += 1
    totals.finished_operations += planned.steps
    if planned.urgent:
        totals.finished_urgent_jobs += 1
        totals.finished_urgent_operations += planned.steps
    planned.known = planned.urgent = False


@shared_kernel
def _follow_jobs(shop: Tables, plan: Plan) -> bool:
    """Set the jobs' fields as if nothing were booked. Tell whether a job has turned urgent."""
    now = shop.totals[0].now
    newly_urgent = False
    for position in range(shop.totals[0].open_jobs):
        job, planned = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        if planned.known and planned.order != job.order:
            _retire(plan, planned)
        newly_urgent = newly_urgent or (job.urgent and not planned.urgent)
        planned.known = planned.seen = True
        planned.order, planned.urgent = job.order, job.urgent
        planned.steps = job.end_operation - job.first_operation
        planned.booked = job.next_operation - job.first_operation
        planned.stalled = not is_waiting(job) and shop.machines[job.machine].late_at <= now
        planned.end = job.ready_at if is_waiting(job) else max(job.ready_at, now)
        planned.work_left = 0.0
        for index in range(job.next_operation, job.end_operation):
            planned.work_left += plan.mean_times[index]
    for index in range(len(plan.jobs)):
        planned = plan.jobs[index]
        if planned.known and not planned.seen:
            _retire(plan, planned)
        planned.seen = False
    return newly_urgent


@shared_kernel
def _begin_history(shop: Tables, plan: Plan) -> None:
    totals = plan.totals[0]
    totals.started, totals.since = True, shop.totals[0].now
    totals.finished_jobs = totals.finished_operations = 0
    totals.finished_urgent_jobs = totals.finished_urgent_operations = 0
    for index in range(len(shop.machines)):
        plan.machines[index].busy_before = shop.machines[index].busy_time


@shared_kernel
def _follow_machines(shop: Tables, plan: Plan) -> None:
    """Set the machines' fields as if nothing were booked."""
    for index in range(len(shop.machines)):
        machine, planned = shop.machines[index], plan.machines[index]
        planned.first_booking = NONE
        planned.workload = machine.busy_time - planned.busy_before
        planned.end = max(machine.free_at, plan.totals[0].since)
        if machine.job != NONE:
            planned.workload += shop.options[machine.option].time
            planned.end = max(planned.end, shop.totals[0].now)


@inner_kernel
def _time_if_valid(shop: Tables, plan: Plan, booking: Booking) -> float:
    """Return a booking's time, or NEVER if the floor has dispatched it or made it pointless.

    When one booking of a job goes, its later ones are no longer next, and go too.
    """
    planned = plan.jobs[booking.job]
    if not planned.known or planned.order != booking.order or planned.stalled:
        return NEVER
    if booking.step != planned.booked or booking.step == planned.steps:
        return NEVER
    operation = shop.jobs[booking.job].first_operation + booking.step
    index = find_option(shop, operation, booking.machine)  # A new routing may lack it.
    is_valid = index != NONE and is_usable(shop, shop.options[index])
    return shop.options[index].time if is_valid else NEVER


@kernel
def follow_shop(shop: Tables, plan: Plan) -> None:
    """Drop the bookings that no longer hold, and start the others as early as their order allows.

    A job that has just turned urgent sends all other jobs' bookings back to be made again.
    """
    totals = plan.totals[0]
    only_urgent = _follow_jobs(shop, plan)
    if not totals.started or totals.finished_jobs >= HISTORY_JOBS:
        _begin_history(shop, plan)
    _follow_machines(shop, plan)
    kept = 0
    for index in range(totals.bookings):
        booking = plan.bookings[index]
        planned, machine = plan.jobs[booking.job], plan.machines[booking.machine]
        time = _time_if_valid(shop, plan, booking)
        if time == NEVER or (only_urgent and not planned.urgent):
            continue
        booking.start = max(shop.totals[0].now, max(planned.end, machine.end))
        booking.end = booking.start + time
        account_for(shop, plan, booking, time)
        plan.bookings[kept] = booking
        sort_in(plan, kept)
        kept += 1
    totals.bookings = kept
    for index in range(kept - 1, -1, -1):
        plan.machines[plan.bookings[index].machine].first_booking = index


@kernel
def needs_action(shop: Tables, plan: Plan, use_gaps: bool) -> bool:
    """Tell whether an operation that is not booked could start now.

    Until then an action can wait without changing any start, and later arrivals get their turn.
    """
    for position in range(shop.totals[0].open_jobs):
        job, planned = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        if not is_waiting(job) or job.first_operation + planned.booked > job.next_operation:
            continue
        operation = shop.operations[job.next_operation]
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            if shop.machines[option.machine].job != NONE or not is_usable(shop, option):
                continue
            first = plan.machines[option.machine].first_booking
            if first == NONE:
                return True
            if use_gaps and shop.totals[0].now + option.time <= plan.bookings[first].start:
                return True
    return False


@kernel
def due_booking(shop: Tables, plan: Plan) -> tuple[int, int]:
    """Return a waiting job and the idle machine whose queue it heads, or NONE twice."""
    for index in range(len(shop.machines)):
        first = plan.machines[index].first_booking
        if first != NONE and shop.machines[index].job == NONE:
            booking = plan.bookings[first]
            job = shop.jobs[booking.job]
            if is_waiting(job) and job.first_operation + booking.step == job.next_operation:
                return booking.job, index
    return NONE, NONE
