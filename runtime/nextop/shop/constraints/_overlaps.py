"""Steps that overlap: one begins on the first pieces of the step before, which then feeds it.

The later step starts no sooner than lets it run on without waiting for pieces. However its feeder
then strays, it still has the last transfer to make once that one has finished.
"""

from nextop._jit import inner_kernel, shared_kernel
from nextop.shop.kernels._graph import weigh_job
from nextop.shop.kernels._running import expect, is_stopped, work_left
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, OptionRow, Tables
from nextop.shop.kernels._timing import changeover_time, pauses, working_before


@inner_kernel
def owners_row(shop: Tables, operation_index: int) -> int:
    """Return the row that an operation has in its job, even if it is a feeder's."""
    job = shop.jobs[shop.operations[operation_index].job]
    if job.owner == NONE:
        return operation_index
    return shop.jobs[job.owner].first_operation + job.first_step


@inner_kernel
def lag_from(shop: Tables, machine_index: int, option: OptionRow) -> float:
    """Return the wait and the transport between the step before, on a machine, and an option."""
    wait = shop.operations[owners_row(shop, option.operation) - 1].wait_after
    has_transport = shop.totals[0].has_transport
    return wait + (shop.transport[machine_index, option.machine] if has_transport else 0.0)


@inner_kernel
def last_transfer_time(shop: Tables, option: OptionRow) -> float:
    return (option.whole_time - option.fixed) * shop.operations[option.operation].last_transfer


@shared_kernel
def supplied_at(shop: Tables, job: JobRow, option: OptionRow) -> float:
    """Return when an option could start, given that the step before it is not finished."""
    machine, operation = shop.machines[option.machine], shop.operations[option.operation]
    index = job.feeder if job.machine == NONE else operation.job
    source = shop.jobs[index]
    while index != NONE:  # A step that has stopped may need this machine, operator or tool.
        earlier = shop.jobs[index]
        if earlier.machine == NONE or is_stopped(shop.machines[earlier.machine]):
            return NEVER
        index = earlier.feeder
    lag = lag_from(shop, source.machine, option)
    after_supply = lag + last_transfer_time(shop, option)
    is_too_short = after_supply >= min(option.time, option.whole_time - option.fixed)
    if is_too_short or source.through_at == NEVER:
        return source.ends_at + lag if source.ends_at + lag > shop.totals[0].now else NEVER
    ahead = changeover_time(shop, machine, machine.family, operation.family)
    ahead += option.time - after_supply
    if not pauses(machine, operation.pausable):
        return max(source.through_at + lag, source.ends_at - ahead)
    return max(source.through_at + lag, working_before(shop, machine, source.ends_at, ahead))


@inner_kernel
def open_feeder(shop: Tables, index: int) -> None:
    """List a feeder among the open jobs, just ahead of its job's later steps, and link it in."""
    feeder, totals = shop.jobs[index], shop.totals[0]
    fed = feeder.owner
    while shop.jobs[fed].feeder != NONE:
        if shop.jobs[shop.jobs[fed].feeder].first_step < feeder.first_step:
            break
        fed = shop.jobs[fed].feeder
    feeder.feeder, shop.jobs[fed].feeder = shop.jobs[fed].feeder, index
    position = totals.open_jobs
    while position > 0:
        position -= 1
        shop.open_jobs[position + 1] = shop.open_jobs[position]
        if shop.open_jobs[position] == fed:
            break
    shop.open_jobs[position] = index
    totals.open_jobs += 1
    feeder.is_open = True


@shared_kernel
def leave_feeder(shop: Tables, job_index: int) -> None:
    """Free a job for its next step. The step that it is running goes on as a feeder."""
    job = shop.jobs[job_index]
    machine, source = shop.machines[job.machine], shop.operations[job.next_operation - 1]
    index, source.spare = source.spare, NONE
    feeder = shop.jobs[index]
    operation = shop.operations[feeder.first_operation]
    operation.first_transfer, operation.last_transfer = source.first_transfer, source.last_transfer
    shift = operation.first_option - source.first_option
    for row in range(source.first_option, source.end_option):
        old, new = shop.options[row], shop.options[row + shift]
        new.time, new.whole_time, new.fixed = old.time, old.whole_time, old.fixed
        new.refused_until = old.refused_until
    feeder.next_operation, feeder.option = feeder.end_operation, job.option + shift
    feeder.machine, feeder.tool, feeder.location = job.machine, job.tool, job.location
    feeder.factory, feeder.through_at, feeder.held = job.factory, job.through_at, job.held
    feeder.begun_on, feeder.share_left = job.begun_on, job.share_left
    feeder.ready_at = feeder.ends_at = job.ends_at
    weigh_job(shop, feeder)
    open_feeder(shop, index)
    machine.job = machine.first_mate = index
    machine.option = feeder.option
    job.location, job.ready_at, job.through_at = job.machine, shop.totals[0].now, NEVER
    job.machine = job.tool = job.begun_on = NONE
    job.share_left = 1.0


@inner_kernel
def fed_by(shop: Tables, index: int) -> int:
    """Return the row of the step that a feeder supplies."""
    fed = shop.jobs[index].owner
    while shop.jobs[fed].feeder != index:
        fed = shop.jobs[fed].feeder
    return fed


@shared_kernel
def hand_on(shop: Tables, index: int, time: float) -> None:
    """Tell the step that a feeder supplies that the feeder has been finished at its `location`."""
    feeder, fed = shop.jobs[index], shop.jobs[fed_by(shop, index)]
    if fed.machine == NONE:
        wait = shop.operations[owners_row(shop, feeder.first_operation)].wait_after
        fed.location, fed.ready_at = feeder.location, time + wait
        return
    machine, option = shop.machines[fed.machine], shop.options[fed.option]
    needed = lag_from(shop, feeder.location, option) + last_transfer_time(shop, option)
    if work_left(shop, fed.machine, time) < needed:
        machine.run_time = max(machine.run_time, needed)
        expect(shop, fed.machine, max(time, machine.resumed_at), needed)


@inner_kernel
def is_starved(shop: Tables, machine: MachineRow) -> bool:
    """Tell whether a busy machine should have run out of pieces, and none are being made."""
    index = shop.jobs[machine.job].feeder
    while index != NONE and machine.free_at <= shop.totals[0].now:
        feeder = shop.jobs[index]
        if feeder.machine == NONE or shop.machines[feeder.machine].stalled:
            return True
        index = feeder.feeder
    return False
