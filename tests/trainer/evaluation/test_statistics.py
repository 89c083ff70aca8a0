import numpy as np
import pytest
from scipy import stats

from nextop._estimates import Estimate, estimate
from nextop.shop._model import Job, Machine, Operation, Scenario
from nextop_trainer.evaluation._statistics import samples_of, stretches_for, verdict
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play


def shop(jobs):
    return generate(ShopSpec(jobs=jobs, machines=3, load=1, due_factors=(1, 2), weights=(1, 3)), 0)


@pytest.mark.parametrize("count", [2, 3, 10, 40, 5000])
def test_the_interval_is_students(count):
    samples = np.random.default_rng(count).exponential(size=count)
    expected = stats.t.interval(0.95, count - 1, samples.mean(), stats.sem(samples))

    found = estimate(samples)

    assert (found.low, found.high) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (Estimate(-2, -3, -1), "better"),
        (Estimate(2, 1, 3), "worse"),
        (Estimate(-2, -5, 1), "not clear"),
        (Estimate(0, 0, 0), "the same"),
        (Estimate(-2), "lower here"),
    ],
)
def test_only_an_interval_that_excludes_zero_makes_a_policy_better_or_worse(change, word):
    assert verdict(change) == word


def test_a_held_job_costs_no_stretch_anything():
    step = Operation({"saw": 10})
    jobs = tuple(Job(f"J{n}", (step,), due=5, held=n % 3 == 0) for n in range(20))
    schedule = play(scenario := Scenario((Machine("saw"),), jobs=jobs), "fifo")
    assert samples_of(scenario, schedule, "tardiness", 2).mean() == schedule.tardiness > 0


def test_stretches_of_arrivals_average_to_the_whole_cost():
    scenario = shop(104)
    schedule = play(scenario, "fifo")

    samples = samples_of(scenario, schedule, "tardiness", 10)

    assert len(set(samples)) == 10
    assert samples.mean() == pytest.approx(schedule.tardiness)


@pytest.mark.parametrize(
    ("jobs", "count", "objective", "stretches"),
    [
        (200, 1, "tardiness", 10),
        (35, 1, "tardiness", 3),
        (9, 1, "tardiness", 1),
        (200, 10, "tardiness", 1),
        (200, 1, "makespan", 1),
    ],
)
def test_only_few_long_scenarios_are_cut_and_only_for_tardiness(jobs, count, objective, stretches):
    assert stretches_for([shop(jobs)] * count, objective) == stretches
