"""The times and the cost of an order. Each operation starts as early as its place allows."""

import math
from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Ints, Table, new_table
from nextop.lookahead.search._basics import larger, unsigned
from nextop.lookahead.search._problem import Choice, PlanJob, Problem, Terms
from nextop.shop._tables import NEVER, NONE, Tables
from nextop.shop._timing import changeover_time, working_span

_LONGEST_LEAD = 40.0  # in S: a finish is not stretched or blurred further, as over a weekend


class JobFront:
    ready: float
    location: int


class MachineFront:
    free: float
    family: int
    last_start: float  # of its latest operation
    last_claim: float  # since when that one had waited; -NEVER if it was urgent


class Front(NamedTuple):
    """The jobs and machines after some prefix of an order."""

    jobs: Table[JobFront]
    machines: Table[MachineFront]


class Times(NamedTuple):
    start: Floats  # by operation
    end: Floats
    finish: Floats  # by job


def new_front(problem: Problem) -> Front:
    jobs, machines = len(problem.jobs), len(problem.machines)
    return Front(new_table(JobFront, jobs), new_table(MachineFront, machines))


def new_times(problem: Problem) -> Times:
    count = len(problem.operations)
    return Times(np.zeros(count), np.zeros(count), np.zeros(len(problem.jobs)))


@inner_kernel
def rewind(shop: Tables, problem: Problem, front: Front) -> None:
    for index in range(len(front.jobs)):
        front.jobs[index].ready = problem.jobs[index].ready
        front.jobs[index].location = problem.jobs[index].location
    for index in range(len(front.machines)):
        machine = front.machines[index]
        machine.free = max(shop.machines[index].free_at, problem.terms[0].now)
        machine.family = shop.machines[index].family
        machine.last_start = machine.last_claim = -NEVER


@inner_kernel
def copy_front(source: Front, target: Front) -> None:
    for index in range(len(source.jobs)):
        target.jobs[index] = source.jobs[index]
    for index in range(len(source.machines)):
        target.machines[index] = source.machines[index]


@inner_kernel
def _capacity_cost(terms: Terms, choice: Choice, end: float) -> float:
    ahead = (end - 0.5 * choice.time - terms.now) * terms.per_horizon
    ahead = ahead if ahead < 1.0 else 1.0
    return choice.waste + choice.value * ahead * (2.0 - ahead)


@inner_kernel
def _place_plain(problem: Problem, front: Front, choice: Choice) -> tuple[float, float]:
    job, machine = front.jobs[unsigned(choice.job)], front.machines[unsigned(choice.machine)]
    start = larger(job.ready, machine.free)
    end = job.ready = machine.free = start + choice.time
    return start, _capacity_cost(problem.terms[0], choice, end)


@inner_kernel
def _passed_over(
    shop: Tables, machine: MachineFront, urgent: bool, since: float, arrival: float
) -> float:
    """Return for how long a job had had precedence when its machine last took another."""
    if machine.last_claim <= (-NEVER if urgent else since):
        return 0.0
    entitled = arrival if urgent else larger(arrival, since + shop.totals[0].max_wait)
    return larger(0.0, machine.last_start - entitled)


@inner_kernel
def _place_in_detail(
    shop: Tables, problem: Problem, front: Front, choice: Choice
) -> tuple[float, float]:
    job, machine = front.jobs[unsigned(choice.job)], front.machines[unsigned(choice.machine)]
    operation, row = problem.operations[choice.operation], shop.machines[choice.machine]
    terms, source = problem.terms[0], problem.jobs[choice.job]
    arrival = job.ready
    if shop.totals[0].has_transport and job.location != NONE:
        arrival += shop.transport[job.location, choice.machine]
    setup = changeover_time(shop, row, machine.family, operation.family)
    earliest = larger(arrival, machine.free)
    start, end = working_span(shop, row, earliest, setup + choice.time, operation.pausable)
    since = source.waiting_since if choice.operation == source.first else job.ready
    cost = terms.penalty * _passed_over(shop, machine, source.urgent, since, arrival)
    cost += setup * problem.machines[choice.machine].price + _capacity_cost(terms, choice, end)
    job.ready = machine.free = end
    job.location = choice.machine
    machine.last_start, machine.last_claim = start, -NEVER if source.urgent else since
    if operation.family != NONE:
        machine.family = operation.family
    return start, cost


@inner_kernel
def place(shop: Tables, problem: Problem, front: Front, choice: Choice) -> tuple[float, float]:
    """Move the front past one more operation. Return its start and its cost."""
    if problem.terms[0].is_plain:
        return _place_plain(problem, front, choice)
    return _place_in_detail(shop, problem, front, choice)


@inner_kernel
def _expected_tardiness(terms: Terms, job: PlanJob, finish: float) -> float:
    """Return a smooth max(0, lateness), which is exact when there is no stretch and no blur."""
    lead = min(finish - terms.now, _LONGEST_LEAD * terms.scale)
    lateness, width = finish + job.stretch * lead - job.due, job.blur * lead
    return 0.5 * (lateness + math.sqrt(lateness * lateness + width * width))


@inner_kernel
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
    if terms.window == terms.operations:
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
            cost += _place_plain(problem, front, choice)[1]
    else:
        for position in range(first, problem.terms[0].window):
            choice = problem.choices[unsigned(order[unsigned(position)])]
            cost += _place_in_detail(shop, problem, front, choice)[1]
    return cost + _closing_cost(problem, front)


@kernel
def time_order(shop: Tables, problem: Problem, front: Front, order: Ints, times: Times) -> float:
    """Fill in the times of the window, and return its cost."""
    rewind(shop, problem, front)
    cost = 0.0
    for position in range(problem.terms[0].window):
        choice = problem.choices[order[position]]
        times.start[choice.operation], placed = place(shop, problem, front, choice)
        times.end[choice.operation] = front.jobs[choice.job].ready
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
