"""Play a shop to its end with a rule, in one kernel."""

from nextop._jit import kernel
from nextop._records import Floats, Ints
from nextop.policies.rules._kernels import rank_by_rule
from nextop.policies.scorer._rollout import Trace
from nextop.shop._lifecycle import assign, finish
from nextop.shop._tables import NEVER, NONE, Tables
from nextop.shop._timing import next_wake


@kernel
def roll_out_rule(
    shop: Tables,
    rule: int,
    routing: int,
    reach: float,
    setup_reach: float,
    options: Ints,
    values: Floats,
    trace: Trace,
    count: int,
) -> None:
    """Use up `shop`, and add to a trace that has `count` dispatches."""
    totals = shop.totals[0]
    while totals.open_operations and totals.now < NEVER:
        _, job, machine = rank_by_rule(
            shop, rule, routing, reach, setup_reach, count, options, values
        )
        if job != NONE:
            row = trace.sequence[count] = shop.jobs[job].next_operation
            assign(shop, job, machine)
            trace.machine[row], trace.start[row] = machine, totals.now
            trace.end[row] = shop.machines[machine].free_at
            count += 1
            continue
        upcoming = next_wake(shop)
        for index in range(len(shop.machines)):
            if shop.machines[index].job != NONE:
                upcoming = min(upcoming, shop.machines[index].free_at)
        totals.now = upcoming
        for index in range(len(shop.machines)):
            if shop.machines[index].job != NONE and shop.machines[index].free_at <= upcoming:
                finish(shop, index, upcoming)
