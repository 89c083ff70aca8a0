"""The clock of the work that is on a machine: when it will end, and how much of it is left.

Work that may not pause, or that was begun outside working hours, runs straight through breaks.
"""

import math

from nextop._jit import inline_kernel, inner_kernel, kernel
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, Tables
from nextop.shop.kernels._timing import pauses, working_span, working_time

OVERRUN_GRACE = 0.25  # of an operation's length: how long others still wait for it past its end
_NO_WORK = 1e-9


@kernel
def span_from(
    shop: Tables, machine_index: int, start: float, work: float, pausable: int
) -> tuple[float, bool]:
    """Return when work that did begin at `start` ends, and whether it runs straight through."""
    machine = shop.machines[machine_index]
    planned_start, end = working_span(shop, machine, start, work, pausable)
    straight = planned_start > start or not pauses(machine, pausable)
    return (start + work if straight else end), straight


@kernel
def end_of(shop: Tables, machine: MachineRow, time: float, work: float, straight: bool) -> float:
    """Return when work ends that goes on from `time`."""
    return time + work if straight else working_span(shop, machine, time, work, 1)[1]


@kernel
def left_of(
    shop: Tables, machine: MachineRow, since: float, work: float, straight: bool, time: float
) -> float:
    """Return what is left at `time` of work that has gone on since an instant."""
    if time <= since:
        return work
    return max(0.0, work - (time - since if straight else working_time(shop, machine, since, time)))


@inline_kernel
def time_left(whole_time: float, fixed: float, share: float, same_machine: bool) -> float:
    """Return the time for the share of an operation that is left. Another machine sets up anew."""
    left = math.floor(whole_time * share * 1e6 + 0.5) / 1e6 if whole_time < 1e12 else whole_time
    return min(whole_time, left if same_machine else fixed + left)


@inner_kernel
def is_stopped(machine: MachineRow) -> bool:
    return machine.paused or machine.stalled


@inner_kernel
def set_end(shop: Tables, job: JobRow, end: float) -> None:
    job.ends_at = end
    job.ready_at = end + shop.operations[job.next_operation - 1].wait_after


@kernel
def expect(shop: Tables, machine_index: int, time: float, work: float) -> None:
    """Say that a machine has `work` left at `time`. While it stands still, nobody waits for it."""
    machine = shop.machines[machine_index]
    machine.resumed_at, machine.work = time, work
    machine.free_at = end_of(shop, machine, time, work, machine.straight)
    grace = OVERRUN_GRACE * (machine.setup + machine.time)
    machine.late_at = -NEVER if is_stopped(machine) else machine.free_at + grace
    if machine.setup_only:
        setting_up = work - machine.run_time
        if setting_up < _NO_WORK:
            machine.attended_until = -NEVER
        elif is_stopped(machine):
            machine.attended_until = NEVER
        else:
            machine.attended_until = end_of(shop, machine, time, setting_up, machine.straight)
    mate = machine.first_mate
    while mate != NONE:
        set_end(shop, shop.jobs[mate], machine.free_at)
        mate = shop.jobs[mate].next_mate


@inner_kernel
def begin_work(shop: Tables, machine_index: int, time: float) -> None:
    """Count all of a machine's work from `time`."""
    machine = shop.machines[machine_index]
    pausable = shop.operations[shop.options[machine.option].operation].pausable
    work = machine.setup + machine.time
    machine.start_at = time
    machine.paused = machine.stalled = False
    machine.straight = span_from(shop, machine_index, time, work, pausable)[1]
    expect(shop, machine_index, time, work)


@kernel
def work_left(shop: Tables, machine_index: int, time: float) -> float:
    machine = shop.machines[machine_index]
    if is_stopped(machine):
        return machine.work
    return left_of(shop, machine, machine.resumed_at, machine.work, machine.straight, time)


@kernel
def left_until(shop: Tables, machine_index: int, end: float) -> float:
    """Return the work that a machine has left, if that ends at a given time."""
    machine, now = shop.machines[machine_index], shop.totals[0].now
    return max(0.0, end - now if machine.straight else working_time(shop, machine, now, end))


@kernel
def set_stopped(shop: Tables, machine_index: int, time: float, paused: bool, stalled: bool) -> None:
    """Stop a machine's work, or let it go on."""
    machine = shop.machines[machine_index]
    left = work_left(shop, machine_index, time)
    machine.paused, machine.stalled = paused, stalled
    expect(shop, machine_index, max(time, machine.resumed_at), left)


@kernel
def send_out(shop: Tables, job_index: int, time: float) -> None:
    """Count a job's time at a supplier from `time`."""
    job = shop.jobs[job_index]
    pausable = shop.operations[job.next_operation - 1].pausable
    job.sent_at = time
    end, _ = span_from(shop, job.machine, time, shop.options[job.option].time, pausable)
    set_end(shop, job, end)
