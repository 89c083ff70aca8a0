"""The undispatched work in compact rows, as the searches see it.

A solution is an *order*: one choice for each operation, listed so that every operation comes after
those before it in its job and on its machine. That is a topological order of the disjunctive
graph with all its arcs directed, and one pass over it gives all the times.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Table, columns, new_table
from nextop.policies._precedence import time_scale
from nextop.shop._tables import NEVER, NONE, OptionRow, Tables


class Terms:
    """What holds for the whole problem. `_prices` sets the fields from `for_makespan` on."""

    now: float
    scale: float  # S, the mean time of an operation
    operations: int
    choices: int
    is_plain: bool  # no changeovers, transport, breaks, urgent jobs or `max_wait`
    for_makespan: bool
    arriving: bool  # more jobs are likely to come before these are done
    unit: float  # the cost of a job of mean weight that is late by S
    lateness: float  # how many jobs per machine the policy would finish late
    per_horizon: float
    penalty: float  # per second, for what must not happen
    window: int  # how many positions of an order are searched
    outside_weight: float  # of the jobs that finish beyond the window


class PlanJob:
    identity: int  # `JobRow.order`, which no later job has
    first: int  # its undispatched operations
    end: int
    first_step: int
    location: int  # the machine that it comes from, or NONE
    ready: float
    waiting_since: float
    due: float
    weight: float
    flow_weight: float  # the cost of each second until it finishes
    stretch: float  # how much later than planned it will finish, per second ahead
    blur: float  # how uncertain that is, per second ahead
    deadline: float  # the start of its first operation beyond the window, or NEVER
    urgent: bool
    any_factory: bool


class PlanOperation:
    row: int  # in `Tables.operations`
    first_choice: int
    end_choice: int
    family: int
    pausable: int


class Choice:
    """An operation on one of its machines."""

    operation: int
    job: int
    machine: int
    factory: int
    time: float
    waste: float  # the cost of the capacity that it takes beyond the least
    value: float  # the cost of leaving this work until after the horizon


class PlanMachine:
    price: float  # of a second of its time
    deadline: float  # the start of its first operation beyond the window, or NEVER


class Problem(NamedTuple):
    terms: Table[Terms]  # one row
    jobs: Table[PlanJob]  # all open jobs, in order of release
    operations: Table[PlanOperation]
    choices: Table[Choice]
    machines: Table[PlanMachine]


def new_problem(shop: Tables) -> Problem:
    """Lay out the work of a shop that `settle` has prepared."""
    totals = shop.totals[0]
    problem = Problem(
        new_table(Terms, 1),
        new_table(PlanJob, int(totals.open_jobs)),
        new_table(PlanOperation, int(totals.open_operations)),
        new_table(Choice, len(shop.options)),
        new_table(PlanMachine, len(shop.machines)),
    )
    _fill(shop, problem)
    return problem


def new_order(problem: Problem) -> Ints:
    return np.zeros(len(problem.operations), np.int64)


def is_searchable(problem: Problem) -> bool:
    """Tell whether there is more than one way to do the work."""
    jobs = columns(problem.jobs)
    flexible = problem.terms[0].choices > len(problem.operations)
    return bool(flexible or np.count_nonzero(jobs["end"] > jobs["first"]) > 1)


@inner_kernel
def choice_on(problem: Problem, operation_index: int, machine: int) -> int:
    operation = problem.operations[operation_index]
    for index in range(operation.first_choice, operation.end_choice):
        if problem.choices[index].machine == machine:
            return index
    return NONE


@inner_kernel
def _is_open(option: OptionRow) -> bool:
    return option.allowed and option.refused_until < NEVER


@inner_kernel
def _add_operation(shop: Tables, problem: Problem, job_index: int, row: int) -> None:
    terms, source = problem.terms[0], shop.operations[row]
    job, operation = problem.jobs[job_index], problem.operations[terms.operations]
    operation.row, operation.family, operation.pausable = row, source.family, source.pausable
    operation.first_choice = terms.choices
    for index in range(source.first_option, source.end_option):
        option = shop.options[index]
        if _is_open(option):
            choice = problem.choices[terms.choices]
            choice.operation, choice.job = terms.operations, job_index
            choice.machine, choice.time = option.machine, option.time
            choice.factory = shop.machines[option.machine].factory
            job.ready = max(job.ready, option.refused_until)
            terms.choices += 1
    operation.end_choice = terms.choices
    terms.operations += 1


@kernel
def _fill(shop: Tables, problem: Problem) -> None:
    totals, terms = shop.totals[0], problem.terms[0]
    terms.now, terms.scale = totals.now, time_scale(shop)
    has_details = totals.has_changeovers or totals.has_transport or totals.has_breaks
    terms.is_plain = not has_details and totals.max_wait == NEVER
    for index in range(len(problem.jobs)):
        source, job = shop.jobs[shop.open_jobs[index]], problem.jobs[index]
        job.identity, job.first_step = source.order, source.next_operation - source.first_operation
        job.location = source.location if source.machine == NONE else source.machine
        job.ready = job.waiting_since = source.ready_at
        job.due, job.weight, job.urgent = source.due, source.weight, source.urgent
        job.any_factory = totals.factories > 1 and source.factory == NONE
        job.deadline = NEVER
        job.first = terms.operations
        for row in range(source.next_operation, source.end_operation):
            _add_operation(shop, problem, index, row)
        job.end = terms.operations
        if job.urgent and job.end > job.first:
            terms.is_plain = False
    terms.window = terms.operations
    for index in range(len(problem.machines)):
        problem.machines[index].deadline = NEVER
