"""A short tabu search for weighted tardiness. It swaps neighbours on the late jobs' critical paths.

Each operation keeps its longest path to every job's finish, so a swap is judged for all jobs at
once from its neighbours alone. Times are whole ticks: those sums are exact in any order, which lets
them run as vector code and still give the same plans uncompiled.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextop._jit import inner_kernel, shared_kernel
from nextop._records import Ints, Ints2D, columns, copied
from nextop.lookahead.search._basics import below, larger, unsigned
from nextop.lookahead.search._problem import Problem, new_front
from nextop.lookahead.search.tabu._graph import Graph, load, move, new_graph, save, update_heads
from nextop.shop.kernels._tables import NONE

Lanes = NDArray[np.int32]  # The last axis is by job.

_MOST_TICKS = 2**28
_NO_PATH = -(2**30)
_HEAVIEST = 1024
_TABU = 2**60  # added to the estimate of a move that is
_TENURE = 6  # iterations, to twice that


class Descent(NamedTuple):
    graph: Graph
    tails: Annotated[Lanes, 2]  # by node. A job's source stands for its finish.
    onward: Ints  # by operation: the row of `tails` for what follows it in its job
    finish: Lanes
    due: Lanes
    weight: Lanes
    critical: Ints  # by node: the last iteration in which it was on a late job's path
    barred: Ints2D  # [operation, job]: until when it may not go ahead of that job again
    iteration: Ints  # one entry
    dice: Ints


def in_ticks(problem: Problem) -> Problem:
    """Return a copy that starts at 0, with whole times and weights that fit the lanes."""
    origin, now = new_front(problem), problem.terms[0].now
    terms, jobs, choices = copied(problem.terms), copied(problem.jobs), copied(problem.choices)
    ready, free = columns(origin.jobs)["ready"], columns(origin.machines)["free"]
    time, due, weight = columns(choices)["time"], columns(jobs)["due"], columns(jobs)["weight"]
    horizon = max(ready.max(), free.max()) - now + time.sum()
    rate = 2.0 ** math.floor(math.log2(_MOST_TICKS / max(horizon, 1e-9)))
    for instants in (ready, free, due):
        instants[:] = ((instants - now) * rate).round().clip(0, 2 * _MOST_TICKS)
    time[:] = (time * rate).round()
    weight *= columns(jobs)["end"] > columns(jobs)["first"]
    weight[:] = np.ceil(weight * _HEAVIEST / max(weight.max(), 1e-300))
    terms[0].now, terms[0].scale = 0.0, terms[0].scale * rate
    return problem._replace(terms=terms, jobs=jobs, choices=choices, origin=origin)


def new_descent(problem: Problem, dice: Ints) -> Descent:
    """`problem` is in ticks."""
    graph, jobs, count = new_graph(problem), columns(problem.jobs), len(problem.operations)
    lanes = -(-len(jobs) // 8) * 8
    sources = count + len(problem.machines) + np.arange(len(jobs))
    tails = np.full((len(graph.nodes), lanes), _NO_PATH, np.int32)
    tails[sources, range(len(jobs))] = 0
    onward, has_work = np.arange(1, count + 1), jobs["end"] > jobs["first"]
    onward[jobs["end"][has_work] - 1] = sources[has_work]
    finish, due, weight = np.zeros((3, lanes), np.int32)
    due[: len(jobs)], weight[: len(jobs)] = jobs["due"], jobs["weight"]
    critical, barred = np.zeros(len(tails), np.int64), np.zeros((count, len(jobs)), np.int64)
    iteration = np.zeros(1, np.int64)
    return Descent(graph, tails, onward, finish, due, weight, critical, barred, iteration, dice)


@inner_kernel
def _update_tails(descent: Descent, last: int) -> None:
    graph, tails = descent.graph, descent.tails
    for position in range(last, -1, -1):
        index = unsigned(graph.sequence[unsigned(position)])
        node = graph.nodes[index]
        by_job, by_machine = unsigned(descent.onward[index]), unsigned(node.machine_after)
        time = np.int32(node.time)
        for lane in range(tails.shape[1]):
            tails[index, lane] = time + max(tails[by_job, lane], tails[by_machine, lane])


@inner_kernel
def _tardiness(problem: Problem, descent: Descent) -> int:
    """Note the finishes, and mark the late ones as critical."""
    cost = 0
    for index in range(len(problem.jobs)):
        job = problem.jobs[index]
        if job.weight > 0:
            finish = descent.finish[index] = int(descent.graph.nodes[job.end - 1].end)
            if finish > job.due:
                cost += int(job.weight) * (finish - int(job.due))
                descent.critical[job.end - 1] = descent.iteration[0]
    return cost


@inner_kernel
def _estimate(descent: Descent, first: int, second: int) -> int:
    """Return a lower bound on the cost once two neighbours on a machine have traded places."""
    nodes, tails = descent.graph.nodes, descent.tails
    one, two = nodes[first], nodes[second]
    free = nodes[unsigned(one.machine_before)].end
    sooner = larger(nodes[unsigned(two.job_before)].end, free) + two.time
    later = np.int32(larger(nodes[unsigned(one.job_before)].end, sooner) + one.time)
    head, early = np.int32(one.head), np.int32(sooner)
    after_one, after_two = unsigned(descent.onward[first]), unsigned(descent.onward[second])
    after_both, cost = unsigned(two.machine_after), 0
    for lane in range(tails.shape[1]):
        rest = max(tails[after_one, lane], tails[after_both, lane])
        through = max(np.int32(early + tails[after_two, lane]), np.int32(later + rest))
        old, due = descent.finish[lane], descent.due[lane]
        around = old if np.int32(head + tails[first, lane]) < old else due
        late = np.int32(max(max(through, around), due) - due)
        cost += int(np.int64(descent.weight[lane]) * np.int64(late))
    return cost


@inner_kernel
def _best_swap(problem: Problem, descent: Descent, record: int) -> int:
    """Return the operation that should go behind its successor, or NONE."""
    graph, iteration = descent.graph, descent.iteration[0]
    best, least = NONE, 2 * _TABU
    for position in range(len(graph.sequence) - 1, -1, -1):
        second = unsigned(graph.sequence[unsigned(position)])
        if descent.critical[second] != iteration:
            continue
        node = graph.nodes[second]
        by_job = graph.nodes[unsigned(node.job_before)].end == node.head
        first = unsigned(node.job_before if by_job else node.machine_before)
        descent.critical[first] = iteration
        if not by_job and first < len(graph.sequence):
            estimate = _estimate(descent, first, second)
            if estimate < least:
                job = problem.choices[graph.choice[first]].job
                if estimate >= record and descent.barred[second, job] > iteration:
                    estimate += _TABU
                if estimate < least:
                    best, least = first, estimate
    return best


@shared_kernel
def descend(problem: Problem, descent: Descent, order: Ints, stall: int) -> int:
    """Improve an order until `stall` swaps in a row have gained nothing. Return its cost."""
    graph, iteration = descent.graph, descent.iteration
    load(problem, graph, order)
    record, left, last = _TABU, stall, len(order) - 1
    while left:
        iteration[0] += 1
        left -= 1
        _update_tails(descent, last)
        cost = _tardiness(problem, descent)
        if cost < record:
            record, left = cost, stall
            save(graph, order)
        index = _best_swap(problem, descent, record) if left else NONE
        if index == NONE:
            break
        passing = graph.nodes[index].machine_after
        until = iteration[0] + _TENURE + below(descent.dice, _TENURE)
        descent.barred[index, problem.choices[graph.choice[passing]].job] = until
        first, last = move(problem, graph, graph.choice[index], passing)
        update_heads(graph, first)
    return record
