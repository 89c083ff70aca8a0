"""Paired comparisons of policies on a few scenarios."""

import math
from collections.abc import Sequence

import numpy as np

from nextop._estimates import Estimate
from nextop._records import Floats
from nextop.shop._model import Objective, Scenario, Schedule
from nextop.shop._orders import finishes_in

_ENOUGH_SAMPLES = 10
_LEAST_JOBS = 10  # in a stretch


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
