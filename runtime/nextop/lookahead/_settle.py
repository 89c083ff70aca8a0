"""Guesses for what the floor has not said: when an overrun ends and when a repair does."""

from nextop._jit import inner_kernel, kernel
from nextop.policies._precedence import time_scale
from nextop.shop._tables import NEVER, NONE, OperationRow, OptionRow, Tables

_SHORTEST_REPAIR = 2.0  # in S
_SHORTEST_OVERRUN = 0.05  # of the operation's time


@inner_kernel
def _is_out(shop: Tables, option: OptionRow) -> bool:
    return shop.machines[option.machine].down or option.refused_until > shop.totals[0].now


@inner_kernel
def _has_substitute(shop: Tables, operation: OperationRow, option: OptionRow) -> bool:
    """Tell whether a machine of the same factory can take the operation."""
    factory = shop.machines[option.machine].factory
    for index in range(operation.first_option, operation.end_option):
        other = shop.options[index]
        if shop.machines[other.machine].factory == factory and not _is_out(shop, other):
            return True
    return False


@kernel
def settle(shop: Tables) -> None:
    """Change a copy of a shop so that all its work can be planned.

    An overrun or a breakdown is taken to last as long again as it has lasted. A machine that is
    down or has refused gets only the operations that no other machine can take.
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
        if machine.down:
            machine.down = False
            machine.free_at = now + max(now - machine.free_at, _SHORTEST_REPAIR * time_scale(shop))
        elif machine.job != NONE and machine.free_at <= now:
            least = _SHORTEST_OVERRUN * shop.options[machine.option].time
            machine.free_at = now + max(now - machine.free_at, least)
            shop.jobs[machine.job].ready_at = machine.free_at
