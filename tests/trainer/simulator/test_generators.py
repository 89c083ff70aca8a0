import numpy as np
import pytest

from nextop.shop._resolve import checked_scenario
from nextop_trainer.simulator._generators import ShopSpec, generate


def test_a_seed_fixes_the_scenario():
    spec = ShopSpec(load=0.9, choices=(1, 3), noise=0.2, downtime_share=0.1, families=3)
    assert generate(spec, 1) == generate(spec, 1) != generate(spec, 2)


def test_a_job_of_a_job_shop_visits_each_machine_once():
    for job in generate(ShopSpec(jobs=5, machines=4), 0).jobs:
        assert sorted(name for step in job.operations for name in step.times) == [
            f"M{number}" for number in range(4)
        ]


def test_each_factory_can_run_each_job():
    scenario = checked_scenario(generate(ShopSpec(machines=3, factories=2), 0))
    for job in scenario.jobs:
        assert all({name[:2] for name in step.times} == {"F1", "F2"} for step in job.operations)


def test_arrivals_are_poisson_at_the_asked_load():
    scenario = generate(ShopSpec(jobs=3000, machines=4, load=0.8, downtime_share=0.1), 0)
    releases = [job.release for job in scenario.jobs]
    work = sum(sum(step.times.values()) for job in scenario.jobs for step in job.operations)
    assert work / (4 * releases[-1]) == pytest.approx(0.8, rel=0.06)
    assert np.std(np.diff(releases)) == pytest.approx(np.mean(np.diff(releases)), rel=0.1)
    down = sum(span.end - span.start for span in scenario.downtime if span.end < releases[-1])
    assert down / (4 * releases[-1]) == pytest.approx(0.1, rel=0.15)
