"""Play a copy of a shop forward in kernels. Every roll-out is this loop around a policy:

    while trace.progress[0].dispatches < limit:
        if the policy picks a pair: run(...)
        elif not advance(...): the end

All of its state is in the shop and the trace, so a roll-out can stop and go on later.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop._records import Floats, Ints, Table, columns, new_table
from nextop.shop.constraints._batches import joint_time
from nextop.shop.constraints._overlaps import fed_by, lag_from, last_transfer_time, owners_row
from nextop.shop.constraints._resources import staff
from nextop.shop.kernels._lifecycle import (
    assign,
    close_if_done,
    complete,
    measure_load,
    open_job,
    put_back,
    stay_for_repair,
)
from nextop.shop.kernels._queues import next_wake
from nextop.shop.kernels._running import (
    end_of,
    expect,
    is_stopped,
    left_of,
    set_stopped,
    span_from,
    time_left,
)
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, OptionRow, Tables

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


class StintRow:
    """How a machine's work really goes. `since`, `work` and `straight` are as in `_running`."""

    end: float  # of its work, first transfer, breakdown or first job at a supplier; or NEVER
    since: float
    work: float
    time: float  # without the changeover
    after_transfer: float  # the work that is left once its first transfer is through, or 0
    straight: bool
    stopped: bool


class Trace(NamedTuple):
    """What a roll-out dispatched, by operation row. `sequence` lists those rows in order."""

    machine: Ints
    start: Floats
    end: Floats
    sequence: Ints
    share_left: Floats  # by job row: what is really left of an interrupted operation
    stints: Table[StintRow]  # by machine
    progress: Table[Progress]  # one row


NO_FUTURE = Future(new_table(ChangeRow, 0), np.zeros(0))


def new_trace(shop: Tables, extra_dispatches: int = 0) -> Trace:
    """Each breakdown in the future needs room for an extra dispatch."""
    rows = len(shop.operations)
    extra_dispatches *= columns(shop.machines)["capacity"].max()
    return Trace(
        machine=np.zeros(rows, np.int64),
        start=np.zeros(rows),
        end=np.zeros(rows),
        sequence=np.zeros(rows + extra_dispatches, np.int64),
        share_left=np.zeros(len(shop.jobs)),
        stints=new_table(StintRow, len(shop.machines)),
        progress=new_table(Progress, 1),
    )


@inner_kernel
def _apply(shop: Tables, change: ChangeRow, trace: Trace) -> None:
    if change.job != NONE:
        trace.share_left[change.job] = 1.0
        open_job(shop, change.job)
        return
    machine, stint = shop.machines[change.machine], trace.stints[change.machine]
    left = stint.work
    if machine.job != NONE and not stint.stopped:
        left = left_of(shop, machine, stint.since, left, stint.straight, change.time)
    machine.back_at = NEVER
    while machine.job != NONE:
        job_index, job = machine.job, shop.jobs[machine.job]
        share = _real_share(shop, job_index, trace)
        put_back(shop, job_index, change.time, machine.resumes)
        if job.begun_on == change.machine:
            if 0 < left <= stint.time:
                trace.share_left[job_index] = share * left / stint.time
            stay_for_repair(shop, job, machine)
    if not machine.outside:
        stint.end = NEVER
    machine.down, machine.free_at = change.down, change.time


@inner_kernel
def _real_share(shop: Tables, job_index: int, trace: Trace) -> float:
    """Return how much of its whole time a job's operation needs on the machine that has it."""
    job = shop.jobs[job_index]
    option = shop.options[job.option]
    if job.begun_on == NONE or option.whole_time == 0:
        return 1.0
    share, is_same = trace.share_left[job_index], job.begun_on == job.machine
    return time_left(option.whole_time, option.fixed, share, is_same) / option.whole_time


@inner_kernel
def _factor(shop: Tables, future: Future, option: OptionRow) -> float:
    return future.factors[owners_row(shop, option.operation)] if len(future.factors) else 1.0


@shared_kernel
def _go_on(shop: Tables, machine: MachineRow, stint: StintRow) -> None:
    """Set the end of work that goes on from `stint.since`, or that of its first transfer."""
    work = max(0.0, stint.work - stint.after_transfer)
    stint.end = NEVER if stint.stopped else end_of(shop, machine, stint.since, work, stint.straight)


@shared_kernel
def _await_transfer(shop: Tables, machine: MachineRow, stint: StintRow, factor: float) -> None:
    option = shop.options[machine.option]
    share = shop.operations[option.operation].first_transfer
    if 0 < share < NEVER:
        stint.after_transfer = (option.whole_time - option.fixed) * (1 - share) * factor
        _go_on(shop, machine, stint)


@shared_kernel
def _count_transfer(shop: Tables, machine_index: int, future: Future, trace: Trace) -> None:
    """Do what a machine's count of the first transfer does to a live shop."""
    machine, stint = shop.machines[machine_index], trace.stints[machine_index]
    job, now = shop.jobs[machine.job], shop.totals[0].now
    operation = shop.operations[job.next_operation - 1]
    left = 1 - operation.first_transfer
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        option.time = option.whole_time = option.fixed + (option.whole_time - option.fixed) * left
    operation.first_transfer = 0.0
    operation.last_transfer = min(1.0, operation.last_transfer / left)
    job.through_at, job.begun_on, job.share_left = now, NONE, 1.0
    measure_load(shop, machine_index)
    expect(shop, machine_index, now, machine.run_time)
    stint.since, stint.work, stint.after_transfer = now, min(stint.work, stint.after_transfer), 0.0
    stint.time = machine.time * _factor(shop, future, shop.options[machine.option])
    _go_on(shop, machine, stint)


@shared_kernel
def _feed_last(shop: Tables, feeder: JobRow, fed: JobRow, future: Future, trace: Trace) -> None:
    """A feeder has finished, so the step that it supplies can make its last transfer."""
    now = shop.totals[0].now
    trace.end[owners_row(shop, feeder.first_operation)] = now
    if fed.machine == NONE:
        close_if_done(shop, feeder.owner, now)  # if it was cancelled
        return
    machine, stint = shop.machines[fed.machine], trace.stints[fed.machine]
    option = shop.options[fed.option]
    needed = last_transfer_time(shop, option) * _factor(shop, future, option)
    if not stint.stopped:
        stint.work = left_of(shop, machine, stint.since, stint.work, stint.straight, now)
    stint.since, stint.work = now, max(stint.work, needed + lag_from(shop, feeder.location, option))
    _go_on(shop, machine, stint)


@inner_kernel
def _waits_for_pieces(shop: Tables, machine: MachineRow) -> bool:
    """A machine is not kept waiting for a feeder that a hold has stopped."""
    first = index = NONE if machine.job == NONE else shop.jobs[machine.job].feeder
    while index != NONE and not (shop.jobs[index].held and shop.jobs[index].machine == NONE):
        index = shop.jobs[index].feeder
    return first != NONE and index == NONE


@inner_kernel
def _finish_due(shop: Tables, machine_index: int, future: Future, trace: Trace) -> None:
    now, progress = shop.totals[0].now, trace.progress[0]
    machine, stint = shop.machines[machine_index], trace.stints[machine_index]
    stint.end = NEVER
    if machine.job != NONE and stint.after_transfer > 0:
        _count_transfer(shop, machine_index, future, trace)
        return
    if _waits_for_pieces(shop, machine):
        stint.since, stint.work = now, 0.0
        return
    if machine.down and machine.back_at < NEVER:
        if machine.back_at <= now:
            machine.down, machine.free_at = False, now
        else:
            stint.end = machine.back_at
    mate = machine.first_mate
    while mate != NONE:
        job_index, job = mate, shop.jobs[mate]
        mate, operation = job.next_mate, job.next_operation - 1
        if machine.outside and trace.end[operation] > now:
            stint.end = min(stint.end, trace.end[operation])
            continue
        trace.end[operation] = progress.makespan = now
        fed = NONE if job.owner == NONE else fed_by(shop, job_index)
        if complete(shop, job_index, now):
            progress.tardiness += job.own_weight * max(0.0, now - job.own_due)
        if fed != NONE:
            _feed_last(shop, job, shop.jobs[fed], future, trace)


@shared_kernel
def _follow_stops(shop: Tables, trace: Trace) -> None:
    """Stop the real work that has lost its operator, and go on with that which has one again."""
    now = shop.totals[0].now
    for index in range(len(shop.machines)):
        machine, stint = shop.machines[index], trace.stints[index]
        if machine.job == NONE or stint.stopped == is_stopped(machine):
            continue
        if not stint.stopped:
            stint.work = left_of(shop, machine, stint.since, stint.work, stint.straight, now)
        stint.since, stint.stopped = now, not stint.stopped
        _go_on(shop, machine, stint)


@shared_kernel
def _catch_up(shop: Tables, future: Future, trace: Trace) -> None:
    """Let all happen that is due by now."""
    now, progress = shop.totals[0].now, trace.progress[0]
    for index in range(len(shop.machines)):
        if trace.stints[index].end <= now:
            _finish_due(shop, index, future, trace)
    while progress.changes < len(future.changes) and future.changes[progress.changes].time <= now:
        _apply(shop, future.changes[progress.changes], trace)
        progress.changes += 1
    if shop.totals[0].has_resources:
        staff(shop)
        _follow_stops(shop, trace)


@kernel
def begin(shop: Tables, future: Future, trace: Trace) -> None:
    """Start a roll-out.

    Running operations end when expected, or at once if they overrun, and paused ones go on now. A
    machine that is down comes back at its `back_at`.
    """
    now, progress = shop.totals[0].now, trace.progress[0]
    progress.dispatches = progress.changes = 0
    progress.makespan = progress.tardiness = 0.0
    for position in range(shop.totals[0].open_jobs):
        job_index = shop.open_jobs[position]
        job = shop.jobs[job_index]
        trace.share_left[job_index] = job.share_left
        if job.machine != NONE:
            trace.end[job.next_operation - 1] = max(now, job.ends_at)
    for index in range(len(shop.machines)):
        machine, stint = shop.machines[index], trace.stints[index]
        if machine.paused:
            set_stopped(shop, index, now, False, False)
        stint.since, stint.work, stint.time = machine.resumed_at, machine.work, machine.time
        stint.straight, stint.stopped = machine.straight, machine.stalled
        # With no operation of its own, `_finish_due` works out what the machine waits for.
        stint.end = now if machine.job == NONE else NEVER if machine.stalled else machine.free_at
        stint.after_transfer = 0.0
        if machine.job != NONE:
            _await_transfer(shop, machine, stint, 1.0)
    _catch_up(shop, future, trace)


@inner_kernel
def _real_time(shop: Tables, future: Future, trace: Trace, job_index: int) -> float:
    job = shop.jobs[job_index]
    option = shop.options[job.option]
    if len(future.factors) == 0:
        return option.time
    share = _real_share(shop, job_index, trace)
    return option.whole_time * share * _factor(shop, future, option)


@shared_kernel
def note_run(shop: Tables, future: Future, trace: Trace, job_index: int) -> None:
    """Note that a job and the rest of its batch have been dispatched, and when they really end."""
    now, progress, leader = shop.totals[0].now, trace.progress[0], shop.jobs[job_index]
    machine, stint = shop.machines[leader.machine], trace.stints[leader.machine]
    first, time, mate = progress.dispatches, 0.0, job_index
    while mate != NONE:
        time = joint_time(machine, time, _real_time(shop, future, trace, mate))
        trace.sequence[progress.dispatches] = shop.jobs[mate].next_operation - 1
        progress.dispatches += 1
        mate = NONE if machine.outside else shop.jobs[mate].next_mate
    end, straight = leader.ends_at, machine.straight
    if len(future.factors):
        pausable = shop.operations[leader.next_operation - 1].pausable
        end, straight = span_from(shop, leader.machine, now, machine.setup + time, pausable)
    for position in range(first, progress.dispatches):
        operation = trace.sequence[position]
        trace.machine[operation], trace.start[operation] = leader.machine, now
        trace.end[operation] = end
    stint.end = min(stint.end, end) if machine.outside else end
    stint.since, stint.work, stint.time = now, machine.setup + time, time
    stint.straight, stint.stopped, stint.after_transfer = straight, False, 0.0
    if not machine.outside:
        _await_transfer(shop, machine, stint, _factor(shop, future, shop.options[leader.option]))
    if leader.feeder != NONE and leader.begun_on == NONE:  # It has just been given its own row.
        trace.share_left[leader.feeder] = shop.jobs[leader.feeder].share_left


@shared_kernel
def run(shop: Tables, future: Future, trace: Trace, job: int, machine_index: int) -> None:
    """Dispatch a pair."""
    assign(shop, job, machine_index)
    note_run(shop, future, trace, job)


@shared_kernel
def advance(shop: Tables, future: Future, trace: Trace, wake_at: float = NEVER) -> bool:
    """Go on to the next event, or to `wake_at` if that is sooner. Return False if there is none.

    Jobs that are held, or that need what stays away, are then left open.
    """
    upcoming, changes = min(next_wake(shop), wake_at), trace.progress[0].changes
    for index in range(len(shop.machines)):
        upcoming = min(upcoming, trace.stints[index].end)
    if changes < len(future.changes):
        upcoming = min(upcoming, future.changes[changes].time)
    if upcoming == NEVER:
        return False
    shop.totals[0].now = upcoming
    _catch_up(shop, future, trace)
    return True
