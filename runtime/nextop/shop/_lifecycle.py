"""Every change of state of an operation. They sit together so that the invariants can be read.

    undispatched --assign--> dispatched --start--> running --finish--> done
         ^                       |                    |
         +-------take_back-------+--------------------+
    undispatched --skip--> done                (the floor did it without telling us)
    undispatched --drop_rest--> gone           (its job was cancelled)

An operation is in the graph exactly while it is undispatched. A job is on at most one machine, and
that machine points back at it. A job is open exactly while it has an operation that is not done.
"""

from nextop._jit import inline_kernel, inner_kernel, kernel
from nextop.shop._graph import (
    join_queues,
    leave_queues,
    link,
    link_job,
    unlink,
    unlink_job,
    weigh_job,
)
from nextop.shop._tables import NONE, JobRow, MachineRow, Tables
from nextop.shop._timing import actual_end, can_start, changeover_time

OVERRUN_GRACE = 0.25  # of an operation's length: how long others still wait for it past its end


@inline_kernel
def find_option(shop: Tables, operation_index: int, machine_index: int) -> int:
    operation = shop.operations[operation_index]
    for index in range(operation.first_option, operation.end_option):
        if shop.options[index].machine == machine_index:
            return index
    return NONE


@kernel
def open_job(shop: Tables, job_index: int) -> None:
    """Bring a stored job into the state."""
    totals = shop.totals[0]
    shop.open_jobs[totals.open_jobs] = job_index
    totals.open_jobs += 1
    link_job(shop, shop.jobs[job_index])


@inner_kernel
def _close_if_done(shop: Tables, job_index: int) -> bool:
    job = shop.jobs[job_index]
    if job.machine != NONE or job.next_operation < job.end_operation:
        return False
    totals = shop.totals[0]
    kept = 0
    for position in range(totals.open_jobs):
        if shop.open_jobs[position] != job_index:
            shop.open_jobs[kept] = shop.open_jobs[position]
            kept += 1
    totals.open_jobs = kept
    return True


@kernel
def _move_to_factory(shop: Tables, job: JobRow, factory: int) -> None:
    unlink_job(shop, job)
    job.factory = factory
    weigh_job(shop, job)
    link_job(shop, job)


@inner_kernel
def _advance(shop: Tables, job: JobRow, factory: int) -> None:
    if job.factory != factory:
        if shop.totals[0].factories > 1:
            _move_to_factory(shop, job, factory)
        job.factory = factory
    leave_queues(shop, job)
    unlink(shop, shop.operations[job.next_operation])
    job.next_operation += 1
    join_queues(shop, job)


@inner_kernel
def _expect_end(shop: Tables, machine_index: int, start: float) -> None:
    machine = shop.machines[machine_index]
    work = machine.setup + shop.options[machine.option].time
    machine.start_at = start
    machine.free_at = actual_end(shop, machine_index, start, work)
    machine.late_at = machine.free_at + OVERRUN_GRACE * work
    shop.jobs[machine.job].ready_at = machine.free_at


@kernel
def assign(shop: Tables, job_index: int, machine_index: int) -> None:
    """Put a waiting job's next operation on an idle machine that has an option for it."""
    job = shop.jobs[job_index]
    machine = shop.machines[machine_index]
    family = shop.operations[job.next_operation].family
    machine.option = find_option(shop, job.next_operation, machine_index)
    _advance(shop, job, machine.factory)
    job.machine = machine_index
    machine.job = job_index
    machine.started = False
    machine.setup = changeover_time(shop, machine, machine.family, family)
    machine.previous_family = machine.family
    if family != NONE:
        machine.family = family
    _expect_end(shop, machine_index, shop.totals[0].now)


@kernel
def assign_checked(shop: Tables, job_index: int, machine_index: int) -> tuple[int, float, float]:
    """Assign a policy's pick. Return its step, time and changeover; NONE if it cannot start."""
    job = shop.jobs[job_index]
    if job.next_operation < job.end_operation:
        index = find_option(shop, job.next_operation, machine_index)
        if index != NONE and can_start(shop, job, shop.options[index]):
            step = job.next_operation - job.first_operation
            assign(shop, job_index, machine_index)
            return step, shop.options[index].time, shop.machines[machine_index].setup
    return NONE, 0.0, 0.0


@kernel
def start(shop: Tables, machine_index: int, time: float) -> None:
    machine = shop.machines[machine_index]
    if not machine.started:
        machine.started = True
        _expect_end(shop, machine_index, time)


@inner_kernel
def _free(shop: Tables, machine: MachineRow, time: float) -> None:
    job = shop.jobs[machine.job]
    job.machine = NONE
    job.ready_at = time
    machine.job = NONE
    machine.started = False
    machine.free_at = time


@kernel
def finish(shop: Tables, machine_index: int, time: float) -> bool:
    """Complete a machine's operation. Return whether its job has left the state."""
    machine = shop.machines[machine_index]
    job_index = machine.job
    machine.busy_time += shop.options[machine.option].time
    shop.jobs[job_index].location = machine_index
    _free(shop, machine, time)
    return _close_if_done(shop, job_index)


@kernel
def take_back(shop: Tables, machine_index: int) -> None:
    """Make a machine's operation undispatched again. Its changeover counts as not done."""
    machine = shop.machines[machine_index]
    job = shop.jobs[machine.job]
    machine.family = machine.previous_family
    _free(shop, machine, shop.totals[0].now)
    leave_queues(shop, job)
    job.next_operation -= 1
    link(shop, shop.operations[job.next_operation])
    join_queues(shop, job)
    factory = NONE if job.location == NONE else shop.machines[job.location].factory
    if factory != job.factory:
        _move_to_factory(shop, job, factory)


@kernel
def skip(shop: Tables, job_index: int, machine_index: int, time: float) -> bool:
    """Count a waiting job's next operation as done, last seen at a machine. See `finish`."""
    job = shop.jobs[job_index]
    _advance(shop, job, shop.machines[machine_index].factory)
    job.location = machine_index
    job.ready_at = time
    return _close_if_done(shop, job_index)


@kernel
def drop_rest(shop: Tables, job_index: int) -> bool:
    """Remove a job's undispatched operations. Return whether the job has left the state."""
    job = shop.jobs[job_index]
    unlink_job(shop, job)
    job.end_operation = job.next_operation
    weigh_job(shop, job)
    return _close_if_done(shop, job_index)
