"""The scorer as a kernel, for roll-outs. Live decisions run the same weights through ONNX.

`weights` has shape [FEATURES + 1, UNITS]. Column 0 is a linear path and the others are ReLU units.
The last row holds each unit's weight in the score; its first entry is not used.
"""

from nextop._jit import vector_kernel
from nextop._records import Singles
from nextop.policies._pairs import FEATURES, JOB_FEATURES, UNITS, Workspace

WEIGHTS_SHAPE = (FEATURES + 1, UNITS)


@vector_kernel
def _accumulate(total: Singles, start: Singles, row: Singles, weights: Singles, first: int) -> None:
    """Set `total` to `start` plus what 32 features add, eight at a time to save stores."""
    for unit in range(len(total)):
        total[unit] = start[unit]
    for at in range(first, first + JOB_FEATURES, 8):
        x, w = row[at : at + 8], weights[at : at + 8]
        x0, x1, x2, x3, x4, x5, x6, x7 = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]
        for unit in range(len(total)):
            low = x0 * w[0, unit] + x1 * w[1, unit] + x2 * w[2, unit] + x3 * w[3, unit]
            high = x4 * w[4, unit] + x5 * w[5, unit] + x6 * w[6, unit] + x7 * w[7, unit]
            total[unit] += low + high


@vector_kernel
def score_pairs(work: Workspace, count: int, weights: Singles) -> None:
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
