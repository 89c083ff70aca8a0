"""The undispatched work in compact rows, as the searches see it.

A solution is an *order*: one choice for each operation, listed so that every operation comes after
those before it in its job and on its machine, and after its components. That is a topological order
of the disjunctive graph with all its arcs directed, and one pass over it gives all the times.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel
from nextop._records import Floats, Ints, Table, columns, copied
from nextop.shop.kernels._tables import NONE


class Terms:
    """What holds for the whole problem. `_prices` sets the fields from `for_makespan` on."""

    now: float
    scale: float  # S, the mean time of an operation
    operations: int
    choices: int
    components: int
    has_details: bool  # anything that delays work, other than its job, machine, operator or tool
    has_precedence: bool  # urgent jobs, or a longest wait
    has_resources: bool  # operators or tools
    is_plain: bool  # neither of the two
    for_makespan: bool
    arriving: bool  # more jobs are likely to come before these are done
    unit: float  # the cost of a job of mean weight that is late by S
    lateness: float  # how many jobs per machine the policy would finish late
    per_horizon: float
    penalty: float  # per second, for what must not happen
    crew_price: float  # of each second until an operator has finished
    window: int  # how many positions of an order are searched
    outside_weight: float  # of the jobs that finish beyond the window; 0 if none does


class PlanJob:
    row: int  # in `Tables.jobs`
    identity: int  # `JobRow.order`, which no later job has
    first: int  # its planned operations
    end: int
    first_step: int
    waiting_since: float
    due: float
    weight: float
    flow_weight: float  # the cost of each second until it finishes
    stretch: float  # how much later than planned it will finish, per second ahead
    blur: float  # how uncertain that is, per second ahead
    deadline: float  # when the work beyond the window first needs it, or NEVER
    urgent: bool
    any_factory: bool
    finishes: bool  # False if it is held, or comes to wait for what is held or missing


class PlanOperation:
    row: int  # in `Tables.operations`
    first_choice: int
    end_choice: int
    first_component: int  # in `Problem.components`
    end_component: int
    family: int
    pausable: int
    first_tool: int  # in `Front.tools`; equal to `end_tool` when it needs none
    end_tool: int
    wait_after: float
    not_before: float


class Choice:
    """An operation on one of its machines."""

    operation: int
    job: int
    machine: int
    factory: int
    time: float
    fixed: float  # the setup that `time` includes
    waste: float  # the cost of the capacity that it takes beyond the least
    value: float  # the cost of leaving this work until after the horizon


class PlanMachine:
    price: float  # of a second of its time
    deadline: float  # the start of its first operation beyond the window, or NEVER


class JobFront:
    ready: float
    location: int  # the machine that it comes from, or NONE
    last: int  # its latest operation; the one before its first until that is placed


class MachineFront:
    free: float
    family: int
    last_start: float  # of its latest operation
    last_claim: float  # since when that one had waited; -NEVER if it was urgent


class BatchFront:
    """A machine's latest batch."""

    leader: int  # an operation
    size: int  # 0 when there is none to join
    idle_since: float  # the machine, before this batch
    setup: float
    time: float
    operator: int  # who attends its end, or NONE


class Front(NamedTuple):
    """The shop after some prefix of an order. What the shop does not have is empty."""

    jobs: Table[JobFront]
    machines: Table[MachineFront]
    batches: Table[BatchFront]  # by machine
    operators: Floats  # when each is free
    tools: Floats  # when each single piece is free


class Problem(NamedTuple):
    terms: Table[Terms]  # one row
    jobs: Table[PlanJob]  # all open jobs, in the order of `Tables.open_jobs`
    operations: Table[PlanOperation]
    choices: Table[Choice]
    machines: Table[PlanMachine]
    components: Ints  # the jobs that operations wait for
    origin: Front  # before the first operation


class Times(NamedTuple):
    start: Floats  # by operation
    end: Floats
    finish: Floats  # by job


def new_order(problem: Problem) -> Ints:
    return np.zeros(len(problem.operations), np.int64)


def new_front(problem: Problem) -> Front:
    """Return a copy of the origin."""
    jobs, machines, batches, operators, tools = problem.origin
    return Front(copied(jobs), copied(machines), copied(batches), operators.copy(), tools.copy())


def new_times(problem: Problem) -> Times:
    count = len(problem.operations)
    return Times(np.zeros(count), np.zeros(count), np.zeros(len(problem.jobs)))


def is_flexible(problem: Problem) -> bool:
    return bool(problem.terms[0].choices > len(problem.operations))


def is_searchable(problem: Problem) -> bool:
    """Tell whether there is more than one way to do the work."""
    jobs = columns(problem.jobs)
    return is_flexible(problem) or int(np.count_nonzero(jobs["end"] > jobs["first"])) > 1


@inner_kernel
def choice_on(problem: Problem, operation_index: int, machine: int) -> int:
    operation = problem.operations[operation_index]
    for index in range(operation.first_choice, operation.end_choice):
        if problem.choices[index].machine == machine:
            return index
    return NONE
