"""Data envelopment analysis of dispatching rules (Section 3.4). Needs no torch.

Each rule is a decision-making unit. All get the same input, the scenarios, and are judged by two
outputs: speed and machine load. The model is the output-oriented one of Charnes, Cooper and Rhodes.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import linprog

from nextop._records import Floats
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.policies.papers.d3qpn._rules import CANDIDATES
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.papers.learning._evaluation import always
from nextop_trainer.simulator._play import play

KEPT = 12  # as in the paper
_DIGITS = 7  # the solver's tolerance


class Efficiency(NamedTuple):
    """`score` is 1 if no mix of units does better in every output. `slack` is the lead left."""

    score: float
    slack: float

    @property
    def grade(self) -> Literal["strong", "weak", "no"]:
        return "no" if self.score < 1 else "weak" if self.slack > 0 else "strong"


class Rating(NamedTuple):
    """A rule's means over the scenarios. `speed` is the best rule's makespan over its own."""

    rule: str
    makespan: float
    speed: float
    load: float
    efficiency: Efficiency


def efficiency(outputs: Floats, unit: int) -> Efficiency:
    """Solve the two linear programmes for one row of `outputs`, [unit, output].

    First: the largest phi such that weights lambda >= 0 that sum to at most 1 give a mix with
    lambda' Y >= phi y. The score is 1 / phi. Then, at that phi, the largest sum of surpluses.
    """
    units, kinds = outputs.shape
    limits = np.block([[-outputs.T, outputs[unit, :, None]], [np.ones(units), 0.0]])
    bounds = np.append(np.zeros(kinds), 1.0)
    phi = -linprog(np.append(np.zeros(units), -1.0), limits, bounds).fun
    reach = phi * outputs[unit]
    total = -linprog(-outputs.sum(1), limits[:, :-1], np.append(-reach, 1.0)).fun
    return Efficiency(round(1 / phi, _DIGITS), round(float(total - reach.sum()), _DIGITS))


def machine_load(schedule: Schedule) -> float:
    """Return the mean, over the machines that work, of busy time over the machine's last end."""
    busy: dict[str, float] = defaultdict(float)
    last_end: dict[str, float] = defaultdict(float)
    for run in schedule.operations:
        busy[run.machine] += run.end - run.start - run.setup
        last_end[run.machine] = max(last_end[run.machine], run.end)
    return float(np.mean([busy[name] / end for name, end in last_end.items() if end > 0]))


def rate_rules(scenarios: Sequence[Scenario], seed: int = 0) -> list[Rating]:
    """Play each candidate rule on each scenario, and return the ratings, best first."""
    makespans, loads = np.zeros((2, len(CANDIDATES), len(scenarios)))
    for row, rule in enumerate(CANDIDATES):
        for column, scenario in enumerate(scenarios):
            schedule = play(scenario, D3qpnPolicy(always(0), [rule], seed=seed))
            makespans[row, column], loads[row, column] = schedule.makespan, machine_load(schedule)
    outputs = np.column_stack([(makespans.min(0) / makespans).mean(1), loads.mean(1)])
    ratings = [
        Rating(rule, float(makespans[row].mean()), speed, load, efficiency(outputs, row))
        for row, (rule, (speed, load)) in enumerate(zip(CANDIDATES, outputs.tolist(), strict=True))
    ]
    return sorted(ratings, key=lambda rating: (-rating.efficiency.score, rating.efficiency.slack))
