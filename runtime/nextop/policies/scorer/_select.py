"""Which of the scored pairs wins. One that cannot start holds its job and its machine."""

import math
from typing import Any

from nextop._jit import kernel, shared_kernel
from nextop._records import Singles, Table
from nextop.policies.scorer._pairs import Workspace
from nextop.shop.kernels._tables import NONE

NOT_FINITE = -2


@shared_kernel
def select(pairs: Table[Any], scores: Singles, count: int) -> tuple[int, int]:
    """Return the job and machine to dispatch; NONE if all are held; NOT_FINITE for bad scores."""
    for index in range(count):
        pairs[index].struck = False
        if not math.isfinite(scores[index]):
            return NOT_FINITE, NONE
    while True:
        best, best_precedence, best_score = NONE, -1.0, 0.0
        for index in range(count):
            pair = pairs[index]
            if pair.struck or pair.precedence < best_precedence:
                continue
            if pair.precedence > best_precedence or scores[index] > best_score:
                best, best_precedence, best_score = index, pair.precedence, scores[index]
        if best == NONE:
            return NONE, NONE
        winner = pairs[best]
        if winner.can_start:
            return winner.job, winner.machine
        for index in range(count):
            pair = pairs[index]
            pair.struck |= pair.job == winner.job or pair.machine == winner.machine


@kernel
def pick_pair(work: Workspace, count: int) -> tuple[int, int]:
    """`select` by `work.scores`, in which a single pair has none yet."""
    if count == 1:
        work.scores[0] = 0.0
    return select(work.pairs, work.scores, count)
