"""From a shop's tables to a `Problem`.

The policy's roll-out says what can be planned at all, and when the work that is under way ends.
"""

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, columns, new_table
from nextop.lookahead.search._problem import (
    BatchFront,
    Choice,
    Front,
    JobFront,
    MachineFront,
    PlanJob,
    PlanMachine,
    PlanOperation,
    Problem,
    Terms,
)
from nextop.policies._precedence import time_scale
from nextop.shop.kernels._playing import Trace
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables


def new_problem(shop: Tables, trace: Trace) -> Problem:
    """Lay out the work that a roll-out dispatched, in the shop that it started from."""
    jobs, machines = int(shop.totals[0].open_jobs), len(shop.machines)
    rows = trace.sequence[: trace.progress[0].dispatches]
    planned = np.bincount(columns(shop.operations)["job"][rows], minlength=len(shop.jobs))
    index_of = np.full(len(shop.jobs), NONE)
    index_of[shop.open_jobs[:jobs]] = np.arange(jobs)
    first_tool, tools = _pieces(shop, trace)
    has_batches = columns(shop.machines)["capacity"].max() > 1
    problem = Problem(
        new_table(Terms, 1),
        new_table(PlanJob, jobs),
        new_table(PlanOperation, len(rows)),
        new_table(Choice, len(shop.options)),
        new_table(PlanMachine, machines),
        np.zeros(len(shop.links), np.int64),
        Front(
            new_table(JobFront, jobs),
            new_table(MachineFront, machines),
            new_table(BatchFront, machines if has_batches else 0),
            np.zeros(len(shop.operators)),
            np.array(tools, np.float64),
        ),
    )
    _fill(shop, trace, planned, index_of, np.array(first_tool), problem)
    return problem


def _pieces(shop: Tables, trace: Trace) -> tuple[list[int], list[float]]:
    """Return where each tool's pieces begin, and when each piece is free."""
    first, free = [0], list[float]()
    jobs = columns(shop.jobs)[shop.open_jobs[: shop.totals[0].open_jobs if len(shop.tools) else 0]]
    for index in range(len(shop.tools)):
        ends = sorted(trace.end[jobs["next_operation"][jobs["tool"] == index] - 1].tolist())
        spare = int(shop.tools[index].spare)  # below 0 when the floor has used more than there are
        free += ends[-spare:] if spare < 0 else ends + [-NEVER] * min(spare, len(jobs))
        first.append(len(free))
    return first, free


@inner_kernel
def _add_components(shop: Tables, index_of: Ints, problem: Problem, job: JobRow, row: int) -> None:
    terms = problem.terms[0]
    index = job.first_component if shop.operations[row].awaited else NONE
    while index != NONE:
        link = shop.links[index]
        if job.first_operation + link.step == row and index_of[link.component] != NONE:
            problem.components[terms.components] = index_of[link.component]
            terms.components += 1
        index = link.next_component


@inner_kernel
def _add_choices(shop: Tables, problem: Problem, job_index: int, row: int, only: int) -> None:
    """List an operation's machines; unless `only` is NONE, just that one."""
    terms, source, front = problem.terms[0], shop.operations[row], problem.origin.jobs[job_index]
    for index in range(source.first_option, source.end_option):
        option = shop.options[index]
        if option.allowed and option.refused_until < NEVER and only in (NONE, option.machine):
            choice = problem.choices[terms.choices]
            choice.operation, choice.job = terms.operations, job_index
            choice.machine, choice.time = option.machine, option.time
            choice.fixed = max(0.0, option.fixed - (option.whole_time - option.time))
            choice.factory = shop.machines[option.machine].factory
            front.ready = max(front.ready, option.refused_until)
            terms.has_details |= shop.machines[option.machine].outside
            terms.choices += 1


@inner_kernel
def _add_operations(
    shop: Tables, trace: Trace, index_of: Ints, first_tool: Ints, problem: Problem, job_index: int
) -> None:
    terms, job = problem.terms[0], problem.jobs[job_index]
    owner = shop.jobs[job.row]
    for row in range(owner.next_operation, owner.next_operation + job.end - job.first):
        source, operation = shop.operations[row], problem.operations[terms.operations]
        operation.row, operation.family, operation.pausable = row, source.family, source.pausable
        operation.wait_after = source.wait_after if row + 1 < owner.end_operation else 0.0
        operation.not_before = source.not_before
        terms.has_details |= operation.wait_after > 0 or source.not_before > terms.now
        terms.has_details |= source.first_transfer < NEVER or source.next_since < NEVER
        if source.tool != NONE:
            operation.first_tool = first_tool[source.tool]
            operation.end_tool = first_tool[source.tool + 1]
        operation.first_choice, operation.first_component = terms.choices, terms.components
        # Interrupted work goes first wherever it can start, so the plan leaves it to the policy.
        is_begun = row == owner.next_operation and owner.machine == NONE and owner.begun_on != NONE
        _add_choices(shop, problem, job_index, row, trace.machine[row] if is_begun else NONE)
        _add_components(shop, index_of, problem, owner, row)
        operation.end_choice, operation.end_component = terms.choices, terms.components
        terms.operations += 1


@inner_kernel
def _add_job(shop: Tables, trace: Trace, problem: Problem, index: int, count: int) -> None:
    terms, job, front = problem.terms[0], problem.jobs[index], problem.origin.jobs[index]
    job.row = shop.open_jobs[index]
    source = shop.jobs[job.row]
    job.identity, job.first_step = source.order, source.next_operation - source.first_operation
    job.first, job.end, job.deadline = terms.operations, terms.operations + count, NEVER
    job.due, job.weight, job.urgent = source.own_due, source.own_weight, source.urgent
    job.any_factory = shop.totals[0].factories > 1 and source.factory == NONE
    job.finishes = source.next_operation + count == source.end_operation
    if not job.finishes:
        job.due -= shop.operations[source.next_operation + count].work_from
    job.finishes &= source.owner == NONE
    terms.has_details |= source.feeder != NONE
    front.ready, front.location, front.last = source.ready_at, source.location, job.first - 1
    if source.machine != NONE:
        running = source.next_operation - 1
        wait = shop.operations[running].wait_after if count else 0.0
        terms.has_details |= shop.operations[running].first_transfer < NEVER
        front.ready, front.location = trace.end[running] + wait, source.machine
    job.waiting_since = front.ready
    terms.has_precedence |= count > 0 and job.urgent
    terms.has_details |= count > 0 and source.begun_on != NONE


@inner_kernel
def _add_machines(shop: Tables, trace: Trace, problem: Problem) -> None:
    origin, now = problem.origin, shop.totals[0].now
    for index in range(len(shop.operators)):
        origin.operators[index] = max(now, shop.operators[index].away_until)
    for index in range(len(shop.machines)):
        source, front = shop.machines[index], origin.machines[index]
        problem.machines[index].deadline = NEVER
        front.free, front.family = max(now, source.free_at), source.family
        front.last_start = front.last_claim = -NEVER
        if source.job != NONE:
            front.free = trace.end[shop.jobs[source.job].next_operation - 1]
        if source.operator != NONE:
            until = source.attended_until if source.setup_only else front.free
            origin.operators[source.operator] = max(now, min(until, front.free))


@kernel
def _fill(
    shop: Tables, trace: Trace, planned: Ints, index_of: Ints, first_tool: Ints, problem: Problem
) -> None:
    """`planned` and `index_of` are by job row: its operations, and its place in the problem."""
    totals, terms = shop.totals[0], problem.terms[0]
    terms.now, terms.scale = totals.now, time_scale(shop)
    for index in range(len(problem.jobs)):
        _add_job(shop, trace, problem, index, planned[shop.open_jobs[index]])
        _add_operations(shop, trace, index_of, first_tool, problem, index)
    _add_machines(shop, trace, problem)
    terms.window, terms.has_resources = terms.operations, totals.has_resources
    terms.has_details |= totals.has_changeovers or totals.has_transport or totals.has_breaks
    terms.has_precedence |= totals.max_wait < NEVER
    terms.has_details |= terms.has_precedence or terms.components > 0
    terms.has_details |= len(problem.origin.batches) > 0
    terms.is_plain = not (terms.has_details or terms.has_resources)
