"""The test of a retrained model: many periods, each played under it and under the active policy."""

import itertools
import time
from typing import NamedTuple

import numpy as np

from nextop._estimates import Estimate, relative_change
from nextop.lookahead._costs import costs_on
from nextop.policies._policy import Policy
from nextop_trainer.retraining._weeks import Weeks

_PERIODS = 30, 400  # at least and at most
_UNSEEN_STREAM = 2  # Training draws from stream 0 of a seed, and validation from stream 1.
_LEAST_CHANGE = 0.05  # Less may be owed to the few weeks that all the periods are drawn from.


class Trial(NamedTuple):
    """The costs are means over the periods."""

    periods: int
    cost: float
    baseline_cost: float
    change: Estimate | None

    @property
    def verdict(self) -> str:
        change = self.change
        if change is None or change.low is None or change.high is None:
            return "worse" if self.cost > self.baseline_cost else "not clear"
        if change.high < 0 and change.mean < -_LEAST_CHANGE:
            return "better"
        return "worse" if change.low > 0 and change.mean > _LEAST_CHANGE else "not clear"


def tried(
    model: Policy,
    baseline: Policy,
    weeks: Weeks,
    seed: int,
    until: float,
    max_wait_s: float | None = None,
) -> Trial:
    """Play periods up to the instant `until` of the steady clock."""
    costs = []
    for number in itertools.islice(itertools.count(), _PERIODS[1]):
        if number >= _PERIODS[0] and time.monotonic() > until:
            break
        rng = np.random.default_rng([seed, _UNSEEN_STREAM, number])
        luck = [int(rng.integers(2**62))]
        costs.append(
            costs_on(weeks.drawn(rng), [model, baseline], weeks.straying, luck, max_wait_s)
        )
    own, other = np.hstack(costs)
    return Trial(len(costs), float(own.mean()), float(other.mean()), relative_change(own, other))
