"""The measures that both papers define alike."""

import math

from nextop._jit import inner_kernel, shared_kernel
from nextop.policies.papers.compound_rules._tables import Plan, PlannedMachine

TINY = 1e-9


@inner_kernel
def share(part: float, whole: float, of_nothing: float) -> float:
    return part / whole if whole > 0 else of_nothing


@shared_kernel
def reference_time(plan: Plan) -> float:
    """Return T_cur, the mean of CT_k(t)."""
    total = 0.0
    for index in range(len(plan.machines)):
        total += plan.machines[index].end
    return total / len(plan.machines)


@inner_kernel
def utilisation(plan: Plan, machine: PlannedMachine) -> float:
    """Return U_k(t). An operation that began before the history could take it above 1."""
    return min(1.0, share(machine.workload, machine.end - plan.totals[0].since, 0.0))


@inner_kernel
def mean_and_deviation(total: float, squares: float, count: int) -> tuple[float, float]:
    mean = share(total, count, 0.0)
    return mean, math.sqrt(max(0.0, share(squares, count, 0.0) - mean * mean))


@shared_kernel
def utilisation_spread(plan: Plan) -> tuple[float, float]:
    """Return U_ave and U_std: Luo's Eqs. 6 and 7, Lu's Eqs. 19 and 20."""
    total = squares = 0.0
    for index in range(len(plan.machines)):
        used = utilisation(plan, plan.machines[index])
        total += used
        squares += used * used
    return mean_and_deviation(total, squares, len(plan.machines))
