"""The network as a kernel, for roll-outs. Live decisions run the same weights through ONNX."""

from nextop._jit import kernel, shared_kernel, vector_kernel
from nextop._records import Singles2D
from nextop.policies.scorer._select import select
from nextop.policies.scorer._simd import accumulator
from nextop.policies.scorer.books._features import prepare
from nextop.policies.scorer.books._workspace import FEATURES, UNITS, Advice, Workspace
from nextop.shop.kernels._tables import Tables

_accumulate = accumulator(FEATURES, UNITS, chains=4)


@vector_kernel
def score_pairs(work: Workspace, count: int, weights: Singles2D) -> None:
    zeros, units, output = work.hidden[0], work.hidden[1], weights[-1]
    for index in range(count):
        _accumulate(units, zeros, work.features[index], weights, 0)
        score = units[0]
        units[0] = 0.0
        for unit in range(UNITS):
            score += output[unit] * max(units[unit], zeros[unit])
        work.scores[index] = score


@kernel
def pick(work: Workspace, count: int) -> tuple[int, int]:
    """Add the rule's scores to the network's in `work.scores`, and `select` by them."""
    for index in range(count):
        prior = work.pairs[index].prior - work.pairs[0].prior
        work.scores[index] = prior + (work.scores[index] if count > 1 else 0.0)
    return select(work.pairs, work.scores, count)


@shared_kernel
def decide(shop: Tables, work: Workspace, weights: Singles2D, advice: Advice) -> tuple[int, int]:
    count = prepare(shop, work, weights, advice)
    if count > 1:
        score_pairs(work, count, weights)
    return pick(work, count)
