"""The seven state features (Section 5.1). Jobs that have left the shop count as complete."""

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop.policies.papers.compound_rules._booking import unbooked_operation
from nextop.policies.papers.compound_rules._measures import (
    mean_and_deviation,
    reference_time,
    share,
    utilisation_spread,
)
from nextop.policies.papers.compound_rules._tables import Plan
from nextop.shop.kernels._tables import Tables

FEATURES = ("U_ave", "U_std", "CRO_ave", "CRJ_ave", "CRJ_std", "Tard_e", "Tard_a")


@shared_kernel
def _completion_rates(shop: Tables, plan: Plan) -> tuple[float, float, float]:
    """Return CRO_ave, CRJ_ave and CRJ_std (Eqs. 8 to 10)."""
    history = plan.totals[0]
    booked = operations = history.finished_operations
    rates = squares = float(history.finished_jobs)
    for position in range(shop.totals[0].open_jobs):
        planned = plan.jobs[shop.open_jobs[position]]
        booked += planned.booked
        operations += planned.steps
        rate = planned.booked / planned.steps
        rates += rate
        squares += rate * rate
    jobs = history.finished_jobs + shop.totals[0].open_jobs
    mean, deviation = mean_and_deviation(rates, squares, jobs)
    return share(booked, operations, 0.0), mean, deviation


@inner_kernel
def _estimated_tardy_operations(shop: Tables, plan: Plan, job_index: int, start: float) -> int:
    """Return how many of a job's operations end late if they run from `start` without a wait."""
    job = shop.jobs[job_index]
    work = 0.0
    for index in range(unbooked_operation(shop, plan, job_index), job.end_operation):
        work += plan.mean_times[index]
        if start + work > job.due:
            return job.end_operation - index
    return 0


@shared_kernel
def _tardiness_rates(shop: Tables, plan: Plan) -> tuple[float, float]:
    """Return Tard_e (Algorithm 2) and Tard_a (Algorithm 3)."""
    reference = reference_time(plan)
    left = estimated = actual = 0
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        planned = plan.jobs[index]
        left += planned.steps - planned.booked
        estimated += _estimated_tardy_operations(shop, plan, index, reference)
        if planned.end > shop.jobs[index].due:
            actual += planned.steps - planned.booked
    return share(estimated, left, 0.0), share(actual, left, 0.0)


@kernel
def measure(shop: Tables, plan: Plan) -> tuple[float, ...]:
    """Return the features in the order of `FEATURES`."""
    return utilisation_spread(plan) + _completion_rates(shop, plan) + _tardiness_rates(shop, plan)
