"""How an order shares out operators and tools.

They go to operations in the order's sequence, and nobody is fitted into a gap. The engine hands
them out by the clock, so these times are estimates: `_planner` plays a plan before it believes it.
"""

from nextop._jit import inner_kernel
from nextop.lookahead.search._basics import larger
from nextop.lookahead.search._problem import Front, PlanOperation
from nextop.shop.kernels._tables import NEVER, NONE, MachineRow, Tables
from nextop.shop.kernels._timing import at_work_from, next_break, pauses, working_span


@inner_kernel
def best_piece(front: Front, operation: PlanOperation, time: float) -> int:
    """Return the piece of an operation's tool that was freed last by `time`, or else the next."""
    best = operation.first_tool
    for index in range(best + 1, operation.end_tool):
        free, other = front.tools[index], front.tools[best]
        if (free < other) if larger(free, other) > time else (free > other):
            best = index
    return best


@inner_kernel
def _best_operator(
    shop: Tables, front: Front, machine: MachineRow, time: float
) -> tuple[int, float]:
    """Return who can attend first from `time`, and when: the least versatile, then last freed."""
    best, soonest, fewest, latest = NONE, NEVER, 0, -NEVER
    for position in range(machine.first_skilled, machine.end_skilled):
        index = shop.skilled[position]
        free, operator = front.operators[index], shop.operators[index]
        start = larger(free, time)
        if start <= soonest:
            start = at_work_from(shop, operator, start)
            fits = operator.skills < fewest or (operator.skills == fewest and free > latest)
            if best == NONE or start < soonest or (start == soonest and fits):
                best, soonest, fewest, latest = index, start, operator.skills, free
    return best, soonest


@inner_kernel
def staffed_span(
    shop: Tables,
    front: Front,
    machine: MachineRow,
    earliest: float,
    work: float,
    attended: float,
    pausable: int,
) -> tuple[float, float, int]:
    """Book operators for the first `attended` seconds of some work, one turn after another.

    Return its start, its end and the last operator.
    """
    start, time = NEVER, earliest
    while True:
        index, time = _best_operator(shop, front, machine, time)
        opens, end = working_span(shop, machine, time, work, pausable)
        if opens > time:
            time = opens
            continue
        start = min(start, time)
        leaves = min(next_break(shop, shop.operators[index], time), next_break(shop, machine, time))
        if time + attended <= leaves or not pauses(machine, pausable):
            front.operators[index] = time + attended
            return start, end, index
        work, attended = work - (leaves - time), attended - (leaves - time)
        time = front.operators[index] = leaves
