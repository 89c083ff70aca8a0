"""A plan as one queue per machine. What has been dispatched is read from the shop."""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Table, columns, copied, new_table
from nextop.lookahead.search._problem import PlanJob, Problem, Times
from nextop.shop.constraints._resources import needs_skill
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._tables import NEVER, NONE, Tables


class Entry:
    """A planned operation. Entries are numbered like a problem's operations."""

    job: int  # in `Tables.jobs`
    identity: int  # `JobRow.order`, as that row may pass to another job
    step: int
    machine: int
    behind: int  # the next entry in its machine's queue, or NONE
    turn: int  # its place in that queue, which the members of a batch share
    rank: int  # its place in the whole plan
    claim_at: float  # its planned start if it takes an operator or a tool; else -NEVER


class Cursor:
    claimant: int  # in `Queues.claimants`: all before it have been dispatched
    departures: int  # how many picks were not the head of their queue
    wake_at: float  # after a pick of NONE: when to ask again at the latest
    mates: int  # how many of `Queues.mates` go with the last pick; NONE for as many as fit


class Queues(NamedTuple):
    entries: Table[Entry]
    jobs: Table[PlanJob]
    job_of: Ints  # by row of `Tables.jobs`: its place in `jobs`, or NONE
    claimants: Ints  # the entries that take an operator or a tool, by rank
    heads: Ints  # by machine: all before this entry have been dispatched
    mates: Ints
    cursor: Table[Cursor]  # one row


def new_queues(shop: Tables, problem: Problem, order: Ints, times: Times) -> Queues:
    operations = columns(problem.choices)["operation"][order]
    by_start = times.start[operations].argsort(kind="stable")
    entries, heads = new_table(Entry, len(order)), np.full(len(shop.machines), NONE)
    _link(shop, problem, order[by_start], times, entries, heads, heads.copy())
    job_of = np.full(len(shop.jobs), NONE)
    job_of[columns(problem.jobs)["row"]] = np.arange(len(problem.jobs))
    ranked = operations[by_start]
    claimants = ranked[columns(entries)["claim_at"][ranked] > -NEVER]
    mates = np.zeros(columns(shop.machines)["capacity"].max().clip(max=len(problem.jobs)), np.int64)
    return Queues(entries, problem.jobs, job_of, claimants, heads, mates, new_table(Cursor, 1))


def copy_queues(queues: Queues) -> Queues:
    """Return a copy to follow on a copy of the shop."""
    return queues._replace(heads=queues.heads.copy(), cursor=copied(queues.cursor))


@kernel
def _link(
    shop: Tables,
    problem: Problem,
    order: Ints,
    times: Times,
    entries: Table[Entry],
    heads: Ints,
    last: Ints,
) -> None:
    for rank in range(len(order)):
        choice = problem.choices[order[rank]]
        index, job, machine = (
            choice.operation,
            problem.jobs[choice.job],
            shop.machines[choice.machine],
        )
        entry, ahead, operation = entries[index], last[choice.machine], problem.operations[index]
        entry.job, entry.identity = job.row, job.identity
        entry.step = job.first_step + index - job.first
        entry.machine, entry.behind, entry.rank = choice.machine, NONE, rank
        claims = needs_skill(machine) or operation.first_tool < operation.end_tool
        entry.claim_at = times.start[index] if claims else -NEVER
        if ahead == NONE:
            heads[choice.machine] = index
        else:
            is_mate = machine.capacity > 1 and times.start[ahead] == times.start[index]
            entries[ahead].behind, entry.turn = index, entries[ahead].turn + (0 if is_mate else 1)
        last[choice.machine] = index


@inner_kernel
def option_of(shop: Tables, entry: Entry) -> int:
    """Return the option that an entry stands for, or NONE if it is dispatched, held or gone."""
    job = shop.jobs[entry.job]
    operation = job.first_operation + entry.step
    if not job.is_open or job.order != entry.identity or job.held:
        return NONE
    if not job.next_operation <= operation < job.end_operation:
        return NONE
    index = find_option(shop, operation, entry.machine)
    return index if index != NONE and shop.options[index].allowed else NONE


@inner_kernel
def next_entry(shop: Tables, queues: Queues, job_index: int) -> int:
    """Return the entry of a job's next operation, or NONE."""
    if job_index >= len(queues.job_of) or queues.job_of[job_index] == NONE:
        return NONE
    job, planned = shop.jobs[job_index], queues.jobs[queues.job_of[job_index]]
    index = planned.first + job.next_operation - job.first_operation - planned.first_step
    return index if planned.identity == job.order and planned.first <= index < planned.end else NONE


@inner_kernel
def first_left(shop: Tables, queues: Queues, index: int) -> int:
    """Return the first entry of a queue, from one on, that is still to be dispatched; or NONE."""
    while index != NONE and option_of(shop, queues.entries[index]) == NONE:
        index = queues.entries[index].behind
    return index


@inner_kernel
def head_of(shop: Tables, queues: Queues, machine: int) -> int:
    queues.heads[machine] = first_left(shop, queues, queues.heads[machine])
    return int(queues.heads[machine])


@kernel
def list_left(shop: Tables, queues: Queues, depth: int, listed: Ints) -> int:
    """List each machine's next entries, at most `depth` of them. Return how many there are."""
    count = 0
    for machine in range(len(queues.heads)):
        index, end = head_of(shop, queues, machine), count + depth
        while index != NONE and count < end:
            listed[count] = index
            index, count = first_left(shop, queues, queues.entries[index].behind), count + 1
    return count
