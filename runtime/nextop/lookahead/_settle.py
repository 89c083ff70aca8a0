"""Guesses for what the floor has not said: when an overrun, a repair or an absence ends."""

from nextop._jit import inner_kernel, kernel
from nextop.policies._precedence import time_scale
from nextop.shop._calendar import DAY
from nextop.shop.constraints._resources import needs_skill, staff
from nextop.shop.kernels._running import is_stopped, set_end
from nextop.shop.kernels._tables import NEVER, NONE, MachineRow, OperationRow, OptionRow, Tables

_SHORTEST_REPAIR = 2.0  # in S
_SHORTEST_OVERRUN = 0.05  # of the operation's time


@inner_kernel
def _is_deserted(shop: Tables, machine: MachineRow) -> bool:
    """Tell whether all who can attend a machine are away, with no word of their return."""
    for position in range(machine.first_skilled, machine.end_skilled):
        if shop.operators[shop.skilled[position]].away_until < NEVER:
            return False
    return needs_skill(machine)


@inner_kernel
def _is_out(shop: Tables, option: OptionRow) -> bool:
    machine, now = shop.machines[option.machine], shop.totals[0].now
    is_down = machine.down and not now < machine.back_at < NEVER
    return is_down or option.refused_until > now or _is_deserted(shop, machine)


@inner_kernel
def _has_substitute(shop: Tables, operation: OperationRow, option: OptionRow) -> bool:
    """Tell whether a machine of the same factory can take the operation."""
    factory = shop.machines[option.machine].factory
    for index in range(operation.first_option, operation.end_option):
        other = shop.options[index]
        if shop.machines[other.machine].factory == factory and not _is_out(shop, other):
            return True
    return False


@inner_kernel
def _extend_overruns(shop: Tables, machine: MachineRow) -> None:
    now = shop.totals[0].now
    mate = NONE if is_stopped(machine) else machine.first_mate
    while mate != NONE:
        job = shop.jobs[mate]
        if job.ends_at <= now:
            time = shop.options[job.option].time if machine.outside else machine.time
            left = max(now - job.ends_at, _SHORTEST_OVERRUN * time)
            set_end(shop, job, now + left)
            if not machine.outside:
                machine.free_at, machine.resumed_at, machine.work = now + left, now, left
        mate = job.next_mate


@kernel
def settle(shop: Tables) -> None:
    """Change a copy of a shop so that all its work can be planned, but for what is held.

    An overrun, or a breakdown with no expected end ahead, is taken to last as long again as it has
    lasted, and such an absence for a day. Such a machine, and one that has refused or has nobody to
    attend it, gets only the operations that no other machine can take.
    """
    now = shop.totals[0].now
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        for row in range(job.next_operation, job.end_operation):
            operation = shop.operations[row]
            for index in range(operation.first_option, operation.end_option):
                option = shop.options[index]
                if _is_out(shop, option) and _has_substitute(shop, operation, option):
                    option.refused_until = NEVER
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        _extend_overruns(shop, machine)
        if machine.down:
            guess = now + max(now - machine.free_at, _SHORTEST_REPAIR * time_scale(shop))
            machine.free_at = machine.back_at if now < machine.back_at < NEVER else guess
            machine.down = False
    for index in range(len(shop.operators)):
        if shop.operators[index].away_until == NEVER:
            shop.operators[index].away_until = now + DAY
    if shop.totals[0].has_resources:
        staff(shop)
