"""Play a shop forward with a rule, in one kernel."""

from nextop._jit import long_kernel
from nextop._records import Floats, Ints
from nextop.policies.rules._kernels import rank_by_rule
from nextop.shop.kernels._playing import Future, Trace, advance, run
from nextop.shop.kernels._tables import NONE, Tables


@long_kernel
def roll_out_rule(
    shop: Tables,
    rule: int,
    routing: int,
    reach: float,
    setup_reach: float,
    options: Ints,
    values: Floats,
    future: Future,
    trace: Trace,
    limit: int,
) -> bool:
    """Go on until the trace has `limit` dispatches. Return whether the end came first."""
    progress = trace.progress[0]
    while progress.dispatches < limit:
        _, job, machine = rank_by_rule(
            shop, rule, routing, reach, setup_reach, progress.dispatches, options, values
        )
        if job != NONE:
            run(shop, future, trace, job, machine)
        elif not advance(shop, future, trace):
            return True
    return False
