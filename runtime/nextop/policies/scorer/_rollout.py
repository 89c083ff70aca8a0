"""Play a shop forward with the scorer, in one kernel. Training and the lookahead use this."""

from nextop._jit import kernel
from nextop._records import Singles
from nextop.policies.scorer._features import prepare
from nextop.policies.scorer._network import score_pairs
from nextop.policies.scorer._pairs import Workspace, select
from nextop.shop._playing import Future, Trace, advance, run
from nextop.shop._tables import Tables


@kernel
def roll_out(
    shop: Tables,
    work: Workspace,
    weights: Singles,
    by_due: bool,
    future: Future,
    trace: Trace,
    limit: int,
) -> bool:
    """Go on until the trace has `limit` dispatches. Return whether the end came first."""
    while trace.progress[0].dispatches < limit:
        count = prepare(shop, work, by_due)
        if count > 1:
            score_pairs(work, count, weights)
        job, machine = select(work, work.scores, count)
        if job >= 0:
            run(shop, future, trace, job, machine)
        elif not advance(shop, future, trace):
            return True
    return False
