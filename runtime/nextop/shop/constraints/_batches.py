"""Which jobs can share a batch machine, and how long one may wait for more of them."""

import math

from nextop._jit import inner_kernel, shared_kernel
from nextop.shop.kernels._starting import is_waiting, waiting_since
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, OptionRow, Tables
from nextop.shop.kernels._timing import changeover_time, transport_time, working_span

_REACH = 3.0  # in mean operations: so much slack makes a job e times less pressing
_TINY = 1e-9


@inner_kernel
def joint_time(machine: MachineRow, so_far: float, time: float) -> float:
    """Return the time of a batch to which one more job is added."""
    return so_far + time if machine.adds_up else max(so_far, time)


@inner_kernel
def can_join(shop: Tables, leader: OptionRow, setup: float, option: OptionRow) -> bool:
    """Tell whether a queued option could start now, together with a leader on the same machine."""
    led, operation = shop.operations[leader.operation], shop.operations[option.operation]
    job, now = shop.jobs[operation.job], shop.totals[0].now
    if not is_waiting(job) or operation.family != led.family or operation.pausable != led.pausable:
        return False
    if option.refused_until > now or job.ready_at + transport_time(shop, job, option.machine) > now:
        return False
    if operation.not_before > now:
        return False
    if job.begun_on != shop.jobs[led.job].begun_on:  # An interrupted batch goes on as it was.
        return False
    if operation.tool != NONE and shop.tools[operation.tool].spare <= 0:
        return False
    machine = shop.machines[option.machine]
    time = option.time
    if machine.adds_up:
        time += leader.time if machine.job == NONE else machine.time
    return working_span(shop, machine, now, setup + time, operation.pausable)[0] <= now


@shared_kernel
def best_mate(shop: Tables, machine_index: int) -> int:
    """Return the most pressing job that can join what a machine has just been given, or NONE."""
    machine, totals = shop.machines[machine_index], shop.totals[0]
    scale = _REACH * max(totals.open_work / max(totals.open_operations, 1), _TINY)
    best, best_key = NONE, (True, NEVER, 0.0, 0)
    index = machine.front
    while index != NONE:
        option = shop.options[index]
        if can_join(shop, shop.options[machine.option], machine.setup, option):
            operation = shop.operations[option.operation]
            job = shop.jobs[operation.job]
            slack = (job.due - totals.now) * machine.working_share - operation.work_from
            value = max(0.0, slack) / scale - math.log(max(job.weight, _TINY))
            value = value if operation.next_since == NEVER else -NEVER
            key = (not job.urgent and value > -NEVER, value, -operation.work_from, job.order)
            if key < best_key:
                best, best_key = operation.job, key
        index = option.behind
    return best


@shared_kernel
def batch_fill(shop: Tables, job: JobRow, option: OptionRow) -> int:
    """Return how many jobs would be loaded if this pair started now, were there tools for all."""
    machine = shop.machines[option.machine]
    family = shop.operations[option.operation].family
    setup = changeover_time(shop, machine, machine.family, family)
    count, index = 1, machine.front
    while index != NONE and count < machine.capacity:
        other = shop.options[index]
        count += other.operation != option.operation and can_join(shop, option, setup, other)
        index = other.behind
    return count


@inner_kernel
def batch_deadline(shop: Tables, job: JobRow, option: OptionRow) -> float:
    """Return until when a pair that could start may be held back for a fuller batch."""
    machine = shop.machines[option.machine]
    if machine.capacity == 1 or job.urgent or job.begun_on != NONE:
        return -NEVER
    if shop.operations[option.operation].next_since < NEVER:
        return -NEVER
    wait = option.time if machine.batch_wait < 0 else machine.batch_wait
    return max(waiting_since(shop, job), machine.free_at) + wait
