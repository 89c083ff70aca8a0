"""Play a copy of a shop forward in kernels. Every roll-out is this loop around a policy:

    while trace.progress[0].dispatches < limit:
        if the policy picks a pair: run(...)
        elif not advance(...): the end

All of its state is in the shop and the trace, so a roll-out can stop and go on later.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Ints, Table, new_table
from nextop.shop._lifecycle import assign, finish, open_job, take_back
from nextop.shop._queues import next_wake
from nextop.shop._tables import NEVER, NONE, Tables
from nextop.shop._timing import actual_end

TO_THE_END = 2**62  # as a limit on dispatches


class ChangeRow:
    """A stored job's release or, where `job` is NONE, a machine's breakdown or repair."""

    time: float
    job: int
    machine: int
    down: bool


class Future(NamedTuple):
    """What the policy does not know."""

    changes: Table[ChangeRow]  # in order of time
    factors: Floats  # real over planned duration, by operation row; empty if all are 1


class Progress:
    dispatches: int
    changes: int  # of the future, that have happened
    makespan: float
    tardiness: float  # weighted, of the jobs that have finished


class Trace(NamedTuple):
    """What a roll-out dispatched, by operation row. `sequence` lists those rows in order."""

    machine: Ints
    start: Floats
    end: Floats
    sequence: Ints
    ends: Floats  # when each machine really finishes
    progress: Table[Progress]  # one row


NO_FUTURE = Future(new_table(ChangeRow, 0), np.zeros(0))


def new_trace(shop: Tables, extra_dispatches: int = 0) -> Trace:
    """Each breakdown in the future needs room for an extra dispatch."""
    rows = len(shop.operations)
    return Trace(
        machine=np.zeros(rows, np.int64),
        start=np.zeros(rows),
        end=np.zeros(rows),
        sequence=np.zeros(rows + extra_dispatches, np.int64),
        ends=np.zeros(len(shop.machines)),
        progress=new_table(Progress, 1),
    )


@inner_kernel
def _apply(shop: Tables, change: ChangeRow, trace: Trace) -> None:
    if change.job != NONE:
        open_job(shop, change.job)
        return
    machine = shop.machines[change.machine]
    if machine.job != NONE:
        take_back(shop, change.machine)
        trace.ends[change.machine] = NEVER
    machine.down, machine.free_at = change.down, change.time


@kernel
def _catch_up(shop: Tables, future: Future, trace: Trace) -> None:
    """Let all happen that is due by now."""
    now, progress = shop.totals[0].now, trace.progress[0]
    for index in range(len(shop.machines)):
        if trace.ends[index] <= now:
            job = shop.jobs[shop.machines[index].job]
            trace.ends[index], progress.makespan = NEVER, now
            if finish(shop, index, now):
                progress.tardiness += job.weight * max(0.0, now - job.due)
    while progress.changes < len(future.changes) and future.changes[progress.changes].time <= now:
        _apply(shop, future.changes[progress.changes], trace)
        progress.changes += 1


@kernel
def begin(shop: Tables, future: Future, trace: Trace) -> None:
    """Start a roll-out. Running operations end when expected, or at once if they overrun."""
    progress = trace.progress[0]
    progress.dispatches = progress.changes = 0
    progress.makespan = progress.tardiness = 0.0
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        busy = machine.job != NONE
        trace.ends[index] = max(shop.totals[0].now, machine.free_at) if busy else NEVER
    _catch_up(shop, future, trace)


@kernel
def run(shop: Tables, future: Future, trace: Trace, job: int, machine_index: int) -> None:
    """Dispatch a pair, and note when it really ends."""
    operation, now, progress = shop.jobs[job].next_operation, shop.totals[0].now, trace.progress[0]
    assign(shop, job, machine_index)
    machine = shop.machines[machine_index]
    end = machine.free_at
    if len(future.factors):
        work = machine.setup + shop.options[machine.option].time * future.factors[operation]
        end = actual_end(shop, machine_index, now, work)
    trace.machine[operation], trace.start[operation] = machine_index, now
    trace.end[operation] = trace.ends[machine_index] = end
    trace.sequence[progress.dispatches] = operation
    progress.dispatches += 1


@kernel
def advance(shop: Tables, future: Future, trace: Trace) -> bool:
    """Go on to the next instant at which something happens. Return False if there is none.

    Jobs that need a machine that stays down are then left open.
    """
    upcoming, changes = next_wake(shop), trace.progress[0].changes
    for index in range(len(shop.machines)):
        upcoming = min(upcoming, trace.ends[index])
    if changes < len(future.changes):
        upcoming = min(upcoming, future.changes[changes].time)
    if upcoming == NEVER:
        return False
    shop.totals[0].now = upcoming
    _catch_up(shop, future, trace)
    return True
