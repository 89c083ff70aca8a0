from statistics import mean

import pytest

from nextop_trainer.papers.compound_rules._classic import ClassicPicker
from nextop_trainer.papers.compound_rules._generator import TEST, TRAINING, generate
from nextop_trainer.papers.lu_ddqn._presets import preset as lu_preset
from nextop_trainer.papers.luo_dqn._presets import preset as luo_preset
from tests.trainer.papers.compound_rules.staging import booked_by, engine_with, job


def due_factor(generated):
    work = sum(mean(step.times.values()) for step in generated.operations)
    return round((generated.due - generated.release) / work, 6)


def test_luos_scenarios_follow_table_2():
    jobs = generate(luo_preset(10, 200, 50, 0.5), 0).jobs
    steps = [step for each in jobs for step in each.operations]
    assert [each.release for each in jobs[:20]] == [0] * 20
    assert len(jobs) == 220
    assert jobs[-1].release / 200 == pytest.approx(50, rel=0.2)
    assert {len(each.operations) for each in jobs} == set(range(1, 21))
    assert {len(step.times) for step in steps} == set(range(1, 11))
    assert {time for step in steps for time in step.times.values()} == set(range(1, 51))
    assert {(each.urgent, due_factor(each)) for each in jobs} == {(False, 0.5)}


def test_a_tenth_of_lus_jobs_are_urgent_and_due_sooner():
    jobs = generate(lu_preset(2, 1500), 0).jobs
    assert {(each.urgent, due_factor(each)) for each in jobs} == {(True, 1), (False, 1.5)}
    assert mean(each.urgent for each in jobs) == pytest.approx(0.1, abs=0.025)
    assert min(min(step.times.values()) for each in jobs for step in each.operations) == 10


def test_a_seed_and_a_stream_fix_the_scenario():
    kind = luo_preset(3, 1)
    assert generate(kind, TEST, 1) == generate(kind, TEST, 1) != generate(kind, TRAINING, 1)


@pytest.mark.parametrize("rule", ["FIFO", "EDD", "MRT", "SPT", "LPT"])
def test_a_classic_rule_selects_by_mean_times(rule):
    jobs = [
        job("FIFO", {"A": 1, "B": 11}, due=9),
        job("EDD", {"A": 5}, due=1),
        job("MRT", {"A": 5}, {"A": 50}, due=9),
        job("SPT", {"A": 3, "B": 5}, due=9),
        job("LPT", {"A": 8}, due=9),
    ]
    picker = ClassicPicker(rule, books_ahead=False)
    engine = engine_with(picker, jobs)
    assert booked_by(engine, picker.select(picker, engine.shop) + 1)[0] == rule
