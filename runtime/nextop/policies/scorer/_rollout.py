"""Play a shop to its end with the scorer, in one kernel. Training and the lookahead use this."""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Ints, Singles, Table, new_table
from nextop.policies.scorer._features import prepare
from nextop.policies.scorer._network import score_pairs
from nextop.policies.scorer._pairs import Workspace, select
from nextop.shop._lifecycle import assign, finish, open_job, take_back
from nextop.shop._tables import NEVER, NONE, Tables
from nextop.shop._timing import actual_end, next_wake


class ChangeRow:
    """A stored job's release or, where `job` is NONE, a machine's breakdown or repair."""

    time: float
    job: int
    machine: int
    down: bool


class Future(NamedTuple):
    """What the policy does not know. A roll-out from a live shop has none."""

    changes: Table[ChangeRow]  # in order of time
    factors: Floats  # real over planned duration, by operation row; empty if all are 1


class Trace(NamedTuple):
    """What a roll-out dispatched, by operation row. `sequence` lists those rows in order."""

    machine: Ints
    start: Floats
    end: Floats
    sequence: Ints
    ends: Floats  # scratch: when each machine really finishes


NO_FUTURE = Future(new_table(ChangeRow, 0), np.zeros(0))


def new_trace(shop: Tables, extra_dispatches: int = 0) -> Trace:
    """Each breakdown in the future needs room for an extra dispatch."""
    rows = len(shop.operations)
    sequence = np.zeros(rows + extra_dispatches, np.int64)
    machine = np.zeros(rows, np.int64)
    return Trace(machine, np.zeros(rows), np.zeros(rows), sequence, np.zeros(len(shop.machines)))


@inner_kernel
def _run(shop: Tables, future: Future, trace: Trace, job: int, machine_index: int) -> int:
    """Dispatch a pair and note when it really ends. Return its operation's row."""
    operation, now = shop.jobs[job].next_operation, shop.totals[0].now
    assign(shop, job, machine_index)
    machine = shop.machines[machine_index]
    end = machine.free_at
    if len(future.factors):
        work = machine.setup + shop.options[machine.option].time * future.factors[operation]
        end = actual_end(shop, machine_index, now, work)
    trace.machine[operation], trace.start[operation] = machine_index, now
    trace.end[operation] = trace.ends[machine_index] = end
    return operation


@inner_kernel
def _decide(
    shop: Tables,
    work: Workspace,
    weights: Singles,
    by_due: bool,
    future: Future,
    trace: Trace,
    dispatches: int,
) -> int:
    """Play one round of decisions, and return the new number of dispatches."""
    while True:
        count = prepare(shop, work, by_due)
        if count > 1:
            score_pairs(work, count, weights)
        job, machine = select(work, work.scores, count)
        if job < 0:
            return dispatches
        trace.sequence[dispatches] = _run(shop, future, trace, job, machine)
        dispatches += 1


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
def roll_out(
    shop: Tables, work: Workspace, weights: Singles, by_due: bool, future: Future, trace: Trace
) -> tuple[float, float, int]:
    """Use up `shop`. Return the last end, the weighted tardiness and the number of dispatches.

    Jobs that need a machine that stays down are left open. Running operations end when expected,
    or at once if they are overrunning.
    """
    totals = shop.totals[0]
    has_timers = totals.has_breaks or totals.has_transport or len(future.factors) > 0
    for index in range(len(shop.machines)):
        busy = shop.machines[index].job != NONE
        trace.ends[index] = max(totals.now, shop.machines[index].free_at) if busy else NEVER
    makespan = tardiness = 0.0
    dispatches = changed = 0
    while True:
        now, upcoming = totals.now, NEVER
        for index in range(len(shop.machines)):
            if trace.ends[index] <= now:
                job = shop.jobs[shop.machines[index].job]
                trace.ends[index], makespan = NEVER, now
                if finish(shop, index, now):
                    tardiness += job.weight * max(0.0, now - job.due)
        while changed < len(future.changes) and future.changes[changed].time <= now:
            _apply(shop, future.changes[changed], trace)
            changed += 1
        dispatches = _decide(shop, work, weights, by_due, future, trace, dispatches)
        for index in range(len(shop.machines)):
            upcoming = min(upcoming, trace.ends[index])
        if changed < len(future.changes):
            upcoming = min(upcoming, future.changes[changed].time)
        if has_timers or upcoming == NEVER:
            upcoming = min(upcoming, next_wake(shop))
        if upcoming == NEVER:
            return makespan, tardiness, dispatches
        totals.now = upcoming
