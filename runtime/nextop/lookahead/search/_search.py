"""Which search runs when, and on which part of an order."""

from nextop._jit import kernel
from nextop._records import Floats, Ints, columns
from nextop.lookahead.search._annealing import Annealing
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._cost import Times, new_front, new_times, time_order
from nextop.lookahead.search._problem import Problem
from nextop.lookahead.search._tabu import TabuSearch
from nextop.shop._tables import NEVER, Tables

WINDOW = 600  # operations: the annealer leaves later ones as they are
TABU_LIMIT = 5000  # operations: with more, the annealer works on its window instead

_Stage = tuple[type[Annealing] | type[TabuSearch], float]  # and the share of the budget at its end


def timed(shop: Tables, problem: Problem, order: Ints) -> tuple[float, Times]:
    """Return the cost and the times of an order."""
    times = new_times(problem)
    return time_order(shop, problem, new_front(problem), order, times), times


def search(
    shop: Tables, problem: Problem, order: Ints, budget: Budget, began: float, dice: Ints
) -> tuple[list[Ints], bool]:
    """Return the best order of each stage, and whether more search could not better the last."""
    found: list[Ints] = []
    spent, is_final = 0.0, False
    for method, share in _stages(problem):
        if method is Annealing and len(order) > WINDOW:
            order = _open_window(shop, problem, order)
        searcher = method(shop, problem, order, dice)
        for iterations, progress in budget.slices(began, spent, share):
            searcher.run(iterations, progress)
            if searcher.is_optimal:
                break
        _close_window(problem)
        order, spent, is_final = searcher.best, share, searcher.is_optimal
        found.append(order)
    return found, is_final


def is_windowed(problem: Problem) -> bool:
    return len(problem.operations) > WINDOW and _stages(problem) != [(TabuSearch, 1.0)]


def _stages(problem: Problem) -> list[_Stage]:
    terms = problem.terms[0]
    if not (terms.for_makespan and terms.is_plain and terms.operations <= TABU_LIMIT):
        return [(Annealing, 1.0)]
    if terms.arriving or columns(problem.jobs)["any_factory"].any():
        return [(Annealing, 0.7), (TabuSearch, 1.0)]
    return [(TabuSearch, 1.0)]


def _open_window(shop: Tables, problem: Problem, order: Ints) -> Ints:
    """Limit the problem to the operations that start first. Return the order with those ahead."""
    start = timed(shop, problem, order)[1].start
    order = order[start[columns(problem.choices)["operation"][order]].argsort(kind="stable")]
    _set_deadlines(problem, order, start, WINDOW)
    return order


def _close_window(problem: Problem) -> None:
    problem.terms[0].window = len(problem.operations)
    columns(problem.jobs)["deadline"] = columns(problem.machines)["deadline"] = NEVER


@kernel
def _set_deadlines(problem: Problem, order: Ints, start: Floats, window: int) -> None:
    """Whatever delays the work beyond the window is charged as if it delayed all of that work."""
    terms = problem.terms[0]
    terms.window, terms.outside_weight = window, 1.0 if terms.for_makespan else 0.0
    for position in range(len(order) - 1, window - 1, -1):
        choice = problem.choices[order[position]]
        job = problem.jobs[choice.job]
        if job.deadline == NEVER:
            terms.outside_weight += job.flow_weight + (0.0 if terms.for_makespan else job.weight)
        job.deadline = problem.machines[choice.machine].deadline = start[choice.operation]
