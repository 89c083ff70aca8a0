"""The scorer as a kernel, for roll-outs. Live decisions run the same weights through ONNX.

`weights` has shape [FEATURES + 1, UNITS]. Column 0 is a linear path and the others are ReLU units.
The last row holds each unit's weight in the score; its first entry is not used.
"""

from nextop._jit import vector_kernel
from nextop._records import Singles2D
from nextop.policies.scorer._pairs import FEATURES, JOB_FEATURES, UNITS, Workspace
from nextop.policies.scorer._simd import accumulator

WEIGHTS_SHAPE = (FEATURES + 1, UNITS)
_accumulate = accumulator(JOB_FEATURES, UNITS, chains=2)


@vector_kernel
def score_pairs(work: Workspace, count: int, weights: Singles2D) -> None:
    """Fill `work.scores`. The job's half of the hidden layer is computed once for each job."""
    zeros, of_job, of_pair = work.hidden[0], work.hidden[1], work.hidden[2]
    output = weights[FEATURES]
    for index in range(count):
        row = work.features[index]
        if index == 0 or work.pairs[index - 1].job != work.pairs[index].job:
            _accumulate(of_job, zeros, row, weights, 0)
        _accumulate(of_pair, of_job, row, weights, JOB_FEATURES)
        score = of_pair[0]
        of_pair[0] = 0.0
        for unit in range(len(of_pair)):
            score += output[unit] * max(of_pair[unit], zeros[unit])
        work.scores[index] = score
