"""Every change of state of an operation. They sit together so that the invariants can be read.

    undispatched --assign, load--> dispatched --start--> running --complete--> done
         ^                             |                    |
         +----------put_back-----------+--------------------+
    undispatched --drop_rest--> gone           (its job was cancelled)

An operation is in the graph exactly while it is undispatched and its job is not held. A row is on
at most one machine, and is among that machine's mates. It has its tool, and the machine may have an
operator, only while it is there. It is open exactly while it, or a feeder of it, has an operation
that is not done.
"""

from nextop._jit import inline_kernel, inner_kernel, kernel, shared_kernel
from nextop._records import Floats
from nextop.shop.constraints._assemblies import deliver, pass_on_urgency
from nextop.shop.constraints._batches import best_mate, can_join, joint_time
from nextop.shop.constraints._overlaps import fed_by, hand_on, leave_feeder, open_feeder
from nextop.shop.constraints._resources import attend, dismiss, free_operator, needs_skill, staff
from nextop.shop.kernels._graph import (
    join_queues,
    leave_queues,
    link_job,
    unlink,
    unlink_job,
    weigh_job,
)
from nextop.shop.kernels._running import begin_work, expect, send_out, time_left, work_left
from nextop.shop.kernels._starting import can_start
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, Tables
from nextop.shop.kernels._timing import changeover_time

_OVERRUN_LEFT = 0.05  # of an operation's time: what counts as left of one that is overrunning
_LONGEST_STAY_S = 3600.0  # that interrupted work waits for its machine, beyond another's setup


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
    totals, job = shop.totals[0], shop.jobs[job_index]
    if job.owner == NONE:
        shop.open_jobs[totals.open_jobs] = job_index
        totals.open_jobs += 1
        job.is_open = True
    else:
        open_feeder(shop, job_index)
    link_job(shop, job)
    if job.first_assembly != NONE or job.first_component != NONE:
        pass_on_urgency(shop, job_index)


@shared_kernel
def close_if_done(shop: Tables, job_index: int, time: float) -> bool:
    job = shop.jobs[job_index]
    if job.machine != NONE or job.next_operation < job.end_operation:
        return False
    if job.owner != NONE:
        shop.jobs[fed_by(shop, job_index)].feeder = job.feeder
    elif job.feeder != NONE:
        return False
    totals = shop.totals[0]
    kept = 0
    for position in range(totals.open_jobs):
        if shop.open_jobs[position] != job_index:
            shop.open_jobs[kept] = shop.open_jobs[position]
            kept += 1
    totals.open_jobs = kept
    job.is_open = False
    deliver(shop, job, time)
    return True


@inner_kernel
def _reweigh(shop: Tables, job_index: int) -> None:
    """Weigh and link an unlinked job whose times or factory have changed."""
    job = shop.jobs[job_index]
    weigh_job(shop, job)
    link_job(shop, job)
    if job.first_component != NONE:
        pass_on_urgency(shop, job_index)


@shared_kernel
def _advance(shop: Tables, job_index: int, factory: int) -> None:
    job = shop.jobs[job_index]
    if job.factory != factory and shop.totals[0].factories > 1:
        unlink_job(shop, job)
        job.factory = factory
        _reweigh(shop, job_index)
    job.factory = factory
    leave_queues(shop, job)
    if not job.held:
        unlink(shop, shop.operations[job.next_operation])
    job.next_operation += 1
    join_queues(shop, job)
    if shop.operations[job.next_operation - 1].awaited:  # The floor did not wait for them.
        pass_on_urgency(shop, job_index)


@inner_kernel
def measure_load(shop: Tables, machine_index: int) -> None:
    """Work out a machine's times from the jobs that are on it."""
    machine = shop.machines[machine_index]
    machine.time = setting_up = 0.0
    mate = machine.first_mate
    while mate != NONE:
        job = shop.jobs[mate]
        option = shop.options[job.option]
        done = option.whole_time - option.time if job.begun_on == machine_index else 0.0
        machine.time = joint_time(machine, machine.time, option.time)
        setting_up = joint_time(machine, setting_up, max(0.0, option.fixed - done))
        mate = job.next_mate
    machine.run_time = machine.time - setting_up
    machine.option = shop.jobs[machine.job].option


@kernel
def load(shop: Tables, job_index: int, machine_index: int) -> None:
    """Put a job's next operation on a machine that has an option for it, beside what is there."""
    job, machine = shop.jobs[job_index], shop.machines[machine_index]
    operation, now = shop.operations[job.next_operation], shop.totals[0].now
    if job.machine != NONE:
        leave_feeder(shop, job_index)
    job.option = find_option(shop, job.next_operation, machine_index)
    job.machine, job.tool = machine_index, operation.tool
    if job.tool != NONE:
        shop.tools[job.tool].spare -= 1
    _advance(shop, job_index, machine.factory)
    if machine.outside:
        job.next_mate, machine.first_mate = machine.first_mate, job_index
        send_out(shop, job_index, now)
        return
    job.next_mate = NONE
    if machine.job == NONE:
        machine.job = machine.first_mate = job_index
        machine.setup = changeover_time(shop, machine, machine.family, operation.family)
        machine.previous_family = machine.family
        if operation.family != NONE:
            machine.family = operation.family
    else:
        last = shop.jobs[machine.job]
        while last.next_mate != NONE:
            last = shop.jobs[last.next_mate]
        last.next_mate = job_index
    time_before = machine.time
    measure_load(shop, machine_index)
    if machine.started:
        expect(shop, machine_index, machine.resumed_at, machine.work + machine.time - time_before)
    else:
        begin_work(shop, machine_index, now)


@kernel
def load_mate(shop: Tables, job_index: int, machine_index: int) -> bool:
    """Add a job to the batch that a machine has just been given, if it can join. Say if it has."""
    job, machine = shop.jobs[job_index], shop.machines[machine_index]
    index = find_option(shop, job.next_operation, machine_index) if job.queued else NONE
    if index == NONE or not shop.options[index].allowed or machine.job == NONE:
        return False
    count, mate = 0, machine.job
    while mate != NONE:
        count, mate = count + 1, shop.jobs[mate].next_mate
    fits = can_join(shop, shop.options[machine.option], machine.setup, shop.options[index])
    if fits and count < machine.capacity:
        load(shop, job_index, machine_index)
    return fits and count < machine.capacity


@kernel
def take_resources(shop: Tables, machine_index: int) -> None:
    """Give a machine that has just been loaded a free operator, if it needs one."""
    if needs_skill(shop.machines[machine_index]):
        operator = free_operator(shop, machine_index)
        if operator != NONE:
            attend(shop, machine_index, operator)
    staff(shop)


@shared_kernel
def assign(shop: Tables, job_index: int, machine_index: int) -> None:
    """Dispatch a pair that can start, with as full a batch as there is, and an operator."""
    load(shop, job_index, machine_index)
    for _ in range(shop.machines[machine_index].capacity - 1):
        mate = best_mate(shop, machine_index)
        if mate == NONE:
            break
        load(shop, mate, machine_index)
    if shop.totals[0].has_resources:
        take_resources(shop, machine_index)


@kernel
def assign_checked(
    shop: Tables, job_index: int, machine_index: int, alone: bool
) -> tuple[int, float, float]:
    """Assign a policy's pick. Return its step, time and changeover; NONE if it cannot start.

    With `alone`, it is only loaded: add the mates, then call `take_resources`.
    """
    job, machine = shop.jobs[job_index], shop.machines[machine_index]
    index = find_option(shop, job.next_operation, machine_index) if job.queued else NONE
    if index == NONE or not can_start(shop, job, shop.options[index]):
        return NONE, 0.0, 0.0
    step = job.first_step + job.next_operation - job.first_operation
    if alone:
        load(shop, job_index, machine_index)
    else:
        assign(shop, job_index, machine_index)
    return step, (shop.options[index].time if machine.outside else machine.time), machine.setup


@kernel
def start(shop: Tables, machine_index: int, time: float) -> None:
    machine = shop.machines[machine_index]
    if not machine.started:
        machine.started = True
        begin_work(shop, machine_index, time)


@shared_kernel
def _unload(shop: Tables, job_index: int, time: float) -> None:
    """Take a job off its machine. The last to leave frees it."""
    job = shop.jobs[job_index]
    machine = shop.machines[job.machine]
    if machine.first_mate == job_index:
        machine.first_mate = job.next_mate
    else:
        before = shop.jobs[machine.first_mate]
        while before.next_mate != job_index:
            before = shop.jobs[before.next_mate]
        before.next_mate = job.next_mate
    if job.tool != NONE:
        shop.tools[job.tool].spare += 1
    job.machine = job.tool = NONE
    job.ready_at = time
    if machine.outside:
        return
    machine.job = machine.first_mate
    if machine.job != NONE:
        machine.option = shop.jobs[machine.job].option
        return
    dismiss(shop, machine)
    machine.started = machine.paused = machine.stalled = False
    machine.self_staffed = machine.handed_over = False
    machine.free_at = time


@kernel
def complete(shop: Tables, job_index: int, time: float) -> bool:
    """Complete the operation that a job has on a machine. Return whether it has left the state."""
    job = shop.jobs[job_index]
    machine_index = job.machine
    machine = shop.machines[machine_index]
    _unload(shop, job_index, time)
    if machine.first_mate == NONE and not machine.outside:
        machine.busy_time += machine.time
    job.location, job.begun_on, job.share_left = machine_index, NONE, 1.0
    job.ready_at, job.through_at = time + shop.operations[job.next_operation - 1].wait_after, NEVER
    if job.owner != NONE:
        hand_on(shop, job_index, time)
    return close_if_done(shop, job_index, time)


@inner_kernel
def shorten(shop: Tables, job: JobRow, operation_index: int) -> None:
    """Set the times of an unlinked job's first unfinished operation to what is left of it."""
    operation = shop.operations[operation_index]
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        is_same = option.machine == job.begun_on
        left = time_left(option.whole_time, option.fixed, job.share_left, is_same)
        option.time = option.whole_time if job.begun_on == NONE else left


@kernel
def retime(shop: Tables, job_index: int, times: Floats, fixed: Floats) -> None:
    """Give an open job's options other times. Work that is on a machine keeps its expected end."""
    job = shop.jobs[job_index]
    unlink_job(shop, job)
    first = shop.operations[job.first_operation].first_option
    for row in range(job.first_operation, job.end_operation):
        for index in range(shop.operations[row].first_option, shop.operations[row].end_option):
            option = shop.options[index]
            option.time = option.whole_time = times[index - first]
            option.fixed = fixed[index - first]
    if job.begun_on != NONE:
        shorten(shop, job, job.next_operation - (job.machine != NONE))
    _reweigh(shop, job_index)


@kernel
def put_back(shop: Tables, job_index: int, time: float, keep: bool) -> None:
    """Make the operation that a job has on a machine undispatched again.

    With `keep`, the work that was done by `time` survives if the changeover was over by then.
    Otherwise the changeover counts as not done.
    """
    job = shop.jobs[job_index]
    machine_index = job.machine
    machine, option = shop.machines[machine_index], shop.options[job.option]
    left = work_left(shop, machine_index, time) if keep and not machine.outside else NEVER
    if left <= machine.time and option.whole_time > 0:
        share = left / machine.time if left > 0 else _OVERRUN_LEFT
        job.begun_on, job.share_left = machine_index, share * option.time / option.whole_time
    _unload(shop, job_index, shop.totals[0].now)
    if machine.first_mate == NONE and not machine.outside and left > machine.time:
        machine.family = machine.previous_family
    unlink_job(shop, job)
    job.next_operation -= 1
    shorten(shop, job, job.next_operation)
    anchor = job.location if job.begun_on == NONE else job.begun_on
    if job.owner == NONE:
        job.factory = NONE if anchor == NONE else shop.machines[anchor].factory
    _reweigh(shop, job_index)


@kernel
def stay_for_repair(shop: Tables, job: JobRow, machine: MachineRow) -> None:
    """Keep interrupted work from other machines for a while, unless the repair takes longer."""
    now, operation = shop.totals[0].now, shop.operations[job.next_operation]
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if option.machine != job.begun_on:
            until = now + option.fixed + min(option.whole_time * job.share_left, _LONGEST_STAY_S)
            is_worth_it = machine.back_at == NEVER or machine.back_at <= until
            option.refused_until = until if is_worth_it else -NEVER


@kernel
def set_held(shop: Tables, job_index: int, held: bool) -> None:
    job = shop.jobs[job_index]
    unlink_job(shop, job)
    job.held = held
    link_job(shop, job)
    if job.machine == NONE and not held:
        job.ready_at = max(job.ready_at, shop.totals[0].now)


@kernel
def drop_rest(shop: Tables, job_index: int) -> bool:
    """Remove a job's undispatched operations. Return whether the job has left the state."""
    job = shop.jobs[job_index]
    unlink_job(shop, job)
    job.end_operation = job.next_operation
    weigh_job(shop, job)
    return close_if_done(shop, job_index, shop.totals[0].now)
