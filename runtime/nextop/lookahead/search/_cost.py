"""The times and the cost of an order."""

import math

from nextop._jit import inline_kernel, inner_kernel, kernel
from nextop._records import Floats, Ints, columns
from nextop.lookahead.search._basics import larger, unsigned
from nextop.lookahead.search._placing import copy_front, place, place_in_detail, place_plain
from nextop.lookahead.search._problem import (
    Front,
    PlanJob,
    Problem,
    Terms,
    Times,
    new_front,
    new_times,
)
from nextop.shop.kernels._tables import NEVER, Tables

_LONGEST_LEAD = 40.0  # in S: a finish is not stretched or blurred further, as over a weekend


def timed(shop: Tables, problem: Problem, order: Ints) -> tuple[float, Times]:
    """Return the cost and the times of an order."""
    times = new_times(problem)
    return time_order(shop, problem, new_front(problem), order, times), times


def cost_of_finishes(problem: Problem, finishes: Floats) -> float:
    """Return the part of an order's cost that its finishes make up."""
    front = new_front(problem)
    columns(front.jobs)["ready"] = finishes
    return _closing_cost(problem, front)


@inner_kernel
def _expected_tardiness(terms: Terms, job: PlanJob, finish: float) -> float:
    """Return a smooth max(0, lateness), which is exact when there is no stretch and no blur."""
    lead = min(finish - terms.now, _LONGEST_LEAD * terms.scale)
    lateness, width = finish + job.stretch * lead - job.due, job.blur * lead
    return 0.5 * (lateness + math.sqrt(lateness * lateness + width * width))


@inline_kernel
def _closing_cost(problem: Problem, front: Front) -> float:
    """Return the cost of the finishes, and of any delay to the work beyond the window."""
    terms = problem.terms[0]
    cost = delay = 0.0
    latest = terms.now
    for index in range(len(problem.jobs)):
        job, finish = problem.jobs[index], front.jobs[index].ready
        cost += job.flow_weight * (finish - terms.now)
        if job.deadline < NEVER:
            delay = larger(delay, finish - job.deadline)
        elif terms.for_makespan:
            latest = larger(latest, finish)
        else:
            cost += job.weight * _expected_tardiness(terms, job, finish)
    for index in range(len(front.operators)):
        cost += terms.crew_price * (front.operators[index] - terms.now)
    if terms.outside_weight == 0:
        return cost + latest - terms.now
    for index in range(len(problem.machines)):
        delay = larger(delay, front.machines[index].free - problem.machines[index].deadline)
    return cost + terms.outside_weight * delay


@inner_kernel
def cost_from(shop: Tables, problem: Problem, front: Front, order: Ints, first: int) -> float:
    """Return the cost of the window from position `first` on. `front` stands there, and moves."""
    cost = 0.0
    if problem.terms[0].is_plain:
        for position in range(first, problem.terms[0].window):
            choice = problem.choices[unsigned(order[unsigned(position)])]
            cost += place_plain(problem, front, choice)[1]
    else:
        for position in range(first, problem.terms[0].window):
            choice = problem.choices[unsigned(order[unsigned(position)])]
            cost += place_in_detail(shop, problem, front, choice)[1]
    return cost + _closing_cost(problem, front)


@kernel
def time_order(shop: Tables, problem: Problem, front: Front, order: Ints, times: Times) -> float:
    """Fill in the times of the window, and return its cost."""
    copy_front(problem.origin, front)
    cost = 0.0
    for position in range(problem.terms[0].window):
        choice = problem.choices[order[position]]
        times.start[choice.operation], placed = place(shop, problem, front, choice)
        wait = problem.operations[choice.operation].wait_after
        times.end[choice.operation] = front.jobs[choice.job].ready - wait
        cost += placed
    for index in range(len(problem.jobs)):
        times.finish[index] = front.jobs[index].ready
    return cost + _closing_cost(problem, front)


@inner_kernel
def sort_by_start(problem: Problem, order: Ints, start: Floats) -> None:
    """Sort the window, which changes no machine's sequence. Quick when it is nearly sorted."""
    for position in range(1, problem.terms[0].window):
        moving = order[position]
        time = start[problem.choices[moving].operation]
        hole = position
        while hole and start[problem.choices[order[hole - 1]].operation] > time:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = moving
