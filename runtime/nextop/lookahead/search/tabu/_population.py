"""A population of schedules, for the weighted tardiness of a plain shop with all its jobs known.

There, good schedules differ in which jobs they sacrifice, and no small move leads from one to
another. So a child takes each job's times from one of two parents, or shifts a job or two of one.
It is packed into a schedule and improved by `_descent`. It then competes with the member that it
resembles, which keeps the members apart, or else with the worst. Machines stay as they were chosen.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, long_kernel, shared_kernel
from nextop._records import Floats, Floats2D, Ints, Ints2D
from nextop.lookahead.search._basics import below, copy_span, larger, uniform, unsigned
from nextop.lookahead.search._cost import sort_by_start
from nextop.lookahead.search._problem import Problem, new_order
from nextop.lookahead.search.tabu._descent import Descent, descend, in_ticks, new_descent
from nextop.shop.kernels._tables import NEVER, NONE, Tables


class Settings(NamedTuple):
    size: int
    stall: int  # swaps with no gain that end a descent
    mutation: float  # the share of children that have one parent
    shift: float  # in S: the most that a job is put off
    likeness: float  # in S: at first, schedules are alike if their starts differ by less on average
    scatter: float  # how far the first members' jobs are shifted, as a share of the makespan


SETTINGS = Settings(20, 10, 0.3, 5.0, 1.5, 1.0)


class Members(NamedTuple):
    orders: Ints2D  # [member, position], by start
    starts: Floats2D  # [member, operation]
    costs: Floats  # NEVER until it is born
    best: Ints


class Child(NamedTuple):
    order: Ints
    start: Floats  # by operation: as wished, and then as packed
    end: Floats
    before: Ints  # by operation: the one before it on its machine, or NONE
    last: Ints  # by machine


class Population:
    """`best` is the cheapest order that it has seen. An iteration is one swap of a descent."""

    is_optimal = False

    def __init__(self, shop: Tables, problem: Problem, order: Ints, dice: Ints) -> None:
        self._problem, self.best = in_ticks(problem), order.copy()
        self._descent = new_descent(self._problem, dice)
        size, count = SETTINGS.size, len(order)
        orders, starts = np.tile(order, (size, 1)), np.zeros((size, count))
        self._members = Members(orders, starts, np.full(size, NEVER), self.best)
        last = np.zeros(len(problem.machines), np.int64)
        self._child = Child(
            order.copy(), np.zeros(count), np.zeros(count), new_order(problem), last
        )
        self._iterations = 0

    def run(self, iterations: int, progress: float) -> None:
        self._iterations += iterations
        settings = SETTINGS._replace(likeness=SETTINGS.likeness * (1 - progress))
        _breed(self._problem, self._descent, self._members, self._child, settings, self._iterations)


@inner_kernel
def _put_off(problem: Problem, child: Child, job_index: int, since: float, delay: float) -> None:
    job = problem.jobs[job_index]
    for index in range(job.first, job.end):
        if child.start[index] >= since:
            child.start[index] += delay


@inner_kernel
def _rush(problem: Problem, descent: Descent, child: Child, job_index: int, since: float) -> None:
    job, wait = problem.jobs[job_index], problem.terms[0].scale * uniform(descent.dice) ** 2
    time = since
    for index in range(job.first, job.end):
        if child.start[index] >= since:
            child.start[index] = min(child.start[index], time)
            time = child.start[index] + descent.graph.nodes[index].time + wait


@inner_kernel
def _mutate(problem: Problem, descent: Descent, child: Child, shift: float) -> None:
    """From some instant on, put off the job that starts then, rush a later one, or do both."""
    dice, count = descent.dice, len(child.order)
    position = below(dice, 1 + below(dice, count))
    choice = problem.choices[child.order[position]]
    since, drawn = child.start[choice.operation], uniform(dice)
    if drawn < 0.75:
        _put_off(problem, child, choice.job, since, shift * problem.terms[0].scale * uniform(dice))
    if drawn > 0.25:
        position += below(dice, min(3 * len(problem.machines), count - position))
        _rush(problem, descent, child, problem.choices[child.order[position]].job, since)


@inner_kernel
def _conceive(
    problem: Problem, descent: Descent, members: Members, child: Child, settings: Settings
) -> None:
    """Give the child the starts that it wishes for."""
    dice, size, count = descent.dice, settings.size, len(child.order)
    is_founder = members.costs[size - 1] == NEVER
    mother = 0 if is_founder else below(dice, size)
    for index in range(count):
        child.order[index] = members.orders[mother, index]
        child.start[index] = members.starts[mother, index]
    if is_founder:
        span = settings.scatter * child.start[problem.choices[child.order[count - 1]].operation]
        for job_index in range(len(problem.jobs)):
            _put_off(problem, child, job_index, 0.0, span * uniform(dice))
    elif uniform(dice) < settings.mutation:
        _mutate(problem, descent, child, settings.shift)
    else:
        father = (mother + 1 + below(dice, size - 1)) % size
        for job_index in range(len(problem.jobs)):
            job = problem.jobs[job_index]
            for index in range(job.first, job.end if uniform(dice) < 0.5 else 0):
                child.start[index] = members.starts[father, index]


@shared_kernel
def _pack(problem: Problem, child: Child) -> None:
    """Put each operation in turn into the first gap that fits it, and sort the order by start."""
    for machine in range(len(child.last)):
        child.last[machine] = NONE
    for position in range(len(child.order)):
        choice = problem.choices[unsigned(child.order[position])]
        index, free = unsigned(choice.operation), problem.origin.machines[choice.machine].free
        is_first = index == problem.jobs[unsigned(choice.job)].first
        ready = problem.origin.jobs[choice.job].ready if is_first else child.end[index - 1]
        start, follower, after, limit = NEVER, NONE, NONE, NEVER
        before = child.last[choice.machine]
        while ready + choice.time <= limit:
            earliest = larger(ready, free if before == NONE else child.end[unsigned(before)])
            if earliest + choice.time <= limit:
                start, follower, child.before[index] = earliest, after, before
            if before == NONE:
                break
            after, limit, before = before, child.start[before], child.before[before]
        child.start[index], child.end[index] = start, start + choice.time
        if follower == NONE:
            child.last[choice.machine] = index
        else:
            child.before[follower] = index
    sort_by_start(problem, child.order, child.start)


@inner_kernel
def _rival(members: Members, child: Child, likeness: float) -> int:
    """Return a member that is not yet born, or else the one that the child must beat."""
    worst, nearest, least = 0, NONE, likeness * len(child.start)
    for member in range(len(members.costs)):
        if members.costs[member] == NEVER:
            return member
        distance = 0.0
        for index in range(len(child.start)):
            distance += abs(child.start[index] - members.starts[member, index])
            if distance > least:
                break
        if distance <= least:
            nearest, least = member, distance
        if members.costs[member] > members.costs[worst]:
            worst = member
    return worst if nearest == NONE else nearest


@long_kernel
def _breed(
    problem: Problem,
    descent: Descent,
    members: Members,
    child: Child,
    settings: Settings,
    until: int,
) -> None:
    count = len(child.order)
    while descent.iteration[0] < until:
        if members.costs[0] < NEVER:
            _conceive(problem, descent, members, child, settings)
            sort_by_start(problem, child.order, child.start)
        _pack(problem, child)
        cost = float(descend(problem, descent, child.order, settings.stall))
        lowest, highest = NEVER, 0.0
        for member in range(settings.size):
            lowest, highest = (
                min(lowest, members.costs[member]),
                max(highest, members.costs[member]),
            )
        if cost >= highest:
            continue
        _pack(problem, child)
        if cost < lowest:
            copy_span(child.order, members.best, 0, count)
        rival = _rival(members, child, settings.likeness * problem.terms[0].scale)
        if cost < members.costs[rival]:
            members.costs[rival] = cost
            for index in range(count):
                members.orders[rival, index] = child.order[index]
                members.starts[rival, index] = child.start[index]
