"""Which of a model's two networks decides."""

from nextop._jit import shared_kernel
from nextop.shop.kernels._tables import Tables

MOST_JOBS = 150
_MOST_JOBS_A_MACHINE = 15
_LONGEST_ALLOWED = 4.5  # from release to due date, in a job's own work
_MOST_SPREAD = 1.65  # the times' mean square over their squared mean; evenly drawn ones give 1.33
_JOBS_SAMPLED, _STEPS_SAMPLED = 16, 4


@shared_kernel
def is_order_book(shop: Tables) -> bool:
    """Tell whether a shop is anything but a few like jobs, due soon, that need only machines."""
    totals = shop.totals[0]
    if totals.open_jobs > min(MOST_JOBS, _MOST_JOBS_A_MACHINE * len(shop.machines)):
        return True
    if totals.has_resources:
        return True
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        if machine.capacity > 1 or machine.outside or machine.working_share != totals.working_share:
            return True
    sampled = min(totals.open_jobs, _JOBS_SAMPLED)
    unlike = steps = 0
    times = squares = 0.0
    for number in range(sampled):
        job = shop.jobs[shop.open_jobs[number * totals.open_jobs // sampled]]
        first = job.first_operation
        if job.has_due and first < job.end_operation:
            allowed = (job.due - job.release) * totals.working_share
            longest = _LONGEST_ALLOWED * shop.operations[first].work_from
            unlike += job.tail > 0 or not 0 < allowed < longest
        for row in range(first, min(job.end_operation, first + _STEPS_SAMPLED)):
            operation = shop.operations[row]
            if operation.expected < 1.001 * operation.fastest:  # Unlike machines add their own.
                steps, times = steps + 1, times + operation.fastest
                squares += operation.fastest**2
    is_uneven = steps > 2 * sampled and steps * squares > _MOST_SPREAD * times**2
    return is_uneven or 4 * unlike > sampled
