"""Paired comparisons with Student's t intervals. Needs no scipy."""

import math
from collections.abc import Sequence

import numpy as np

from nextop._records import Floats
from nextop.board._report import Estimate
from nextop.shop._model import Objective, Scenario, Schedule
from nextop.shop._orders import finishes_in

_CONFIDENCE = 0.95
_ENOUGH_SAMPLES = 10
_LEAST_JOBS = 10  # in a stretch
_ANGLES = np.linspace(0, math.pi / 2, 20_001)


def t_quantile(degrees: int) -> float:
    """Return the two-sided critical value. With t = sqrt(n) tan(a), a's density is cos(a)^(n-1)."""
    density = np.cos((_ANGLES[1:] + _ANGLES[:-1]) / 2) ** (degrees - 1)
    shares = np.cumsum(density) / density.sum()
    return math.sqrt(degrees) * math.tan(np.interp(_CONFIDENCE, shares, _ANGLES[1:]))


def estimate(samples: Floats) -> Estimate:
    count, mean = len(samples), float(samples.mean())
    if count < 2:
        return Estimate(mean)
    margin = t_quantile(count - 1) * float(samples.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - margin, mean + margin)


def verdict(change: Estimate) -> str:
    if change.low is None or change.high is None:
        return "lower here" if change.mean < 0 else "higher here" if change.mean else "the same"
    if change.low == change.high == 0:
        return "the same"
    return "better" if change.high < 0 else "worse" if change.low > 0 else "not clear"


def stretches_for(scenarios: Sequence[Scenario], objective: Objective) -> int:
    """Return into how many samples to cut each scenario.

    A plant has one history, not thirty. Tardiness is a sum over jobs, so stretches of consecutive
    arrivals can stand in for scenarios: the method of batch means.
    """
    if objective != "tardiness":
        return 1
    possible = min(len(scenario.jobs) for scenario in scenarios) // _LEAST_JOBS
    return max(1, min(possible, math.ceil(_ENOUGH_SAMPLES / len(scenarios))))


def samples_of(
    scenario: Scenario, schedule: Schedule, objective: Objective, stretches: int
) -> Floats:
    """Return one sample for each stretch, scaled so that their mean is the schedule's cost."""
    if stretches == 1:
        return np.array([schedule.cost(objective)])
    ends = finishes_in(schedule)  # As in the schedule's cost, a job that is held costs nothing.
    costs = [
        job.weight * max(0.0, ends[job.id] - (job.release if job.due is None else job.due))
        if job.id in ends
        else 0.0
        for job in sorted(scenario.jobs, key=lambda job: job.release)
    ]
    return stretches * np.array([part.sum() for part in np.array_split(costs, stretches)])
