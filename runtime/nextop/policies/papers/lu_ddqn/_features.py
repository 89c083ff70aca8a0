"""The eight state features (Section 3.2.1). Jobs that have left the shop count as complete."""

from nextop._jit import kernel, shared_kernel
from nextop.policies.papers.compound_rules._measures import (
    reference_time,
    share,
    utilisation_spread,
)
from nextop.policies.papers.compound_rules._tables import Plan
from nextop.shop.kernels._tables import Tables

FEATURES = ("U_ave", "U_std", "CRO", "Etard", "Atard", "CUJ", "CRJ", "CUO")


@shared_kernel
def _completion_rates(shop: Tables, plan: Plan, only_urgent: bool) -> tuple[float, float]:
    """Return the completed share of the jobs and of their operations; 1 if there are none.

    These are CRJ (Algorithm 4) and CRO (Eq. 21), or CUJ (Algorithm 3) and CUO (Algorithm 5).
    """
    history = plan.totals[0]
    jobs = history.finished_urgent_jobs if only_urgent else history.finished_jobs
    operations = history.finished_urgent_operations if only_urgent else history.finished_operations
    complete, booked = jobs, operations
    for position in range(shop.totals[0].open_jobs):
        planned = plan.jobs[shop.open_jobs[position]]
        if planned.urgent or not only_urgent:
            jobs += 1
            operations += planned.steps
            complete += int(planned.booked == planned.steps)
            booked += planned.booked
    return share(complete, jobs, 1.0), share(booked, operations, 1.0)


@shared_kernel
def _tardiness_rates(shop: Tables, plan: Plan) -> tuple[float, float]:
    """Return Etard (Fig. 2) and Atard (Algorithm 2)."""
    reference = reference_time(plan)
    estimated = actual = 0
    for position in range(shop.totals[0].open_jobs):
        job, planned = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        if planned.booked < planned.steps:
            estimated += int(reference + planned.work_left > job.due)
            actual += int(planned.end > job.due)
    jobs = plan.totals[0].finished_jobs + shop.totals[0].open_jobs
    return share(estimated, jobs, 0.0), share(actual, jobs, 0.0)


@kernel
def measure(shop: Tables, plan: Plan) -> tuple[float, ...]:
    """Return the features in the order of `FEATURES`."""
    mean, deviation = utilisation_spread(plan)
    jobs, operations = _completion_rates(shop, plan, False)
    urgent_jobs, urgent_operations = _completion_rates(shop, plan, True)
    estimated, actual = _tardiness_rates(shop, plan)
    return mean, deviation, operations, estimated, actual, urgent_jobs, jobs, urgent_operations
