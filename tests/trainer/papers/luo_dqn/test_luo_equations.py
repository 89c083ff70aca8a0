"""Worked from the paper, on the shop that `staging` draws."""

import math
import statistics
from collections import Counter

import numpy as np
import pytest

from nextop import Machine, OperationStarted
from nextop.policies.papers.luo_dqn._policy import LuoPicker, softmax_selection
from nextop.shop._model import Scenario
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.luo_dqn._episode import LuoEpisode, reward
from tests.trainer.papers.compound_rules.staging import (
    booked_by,
    engine_with,
    features,
    job,
    staged,
)

NONE_TARDY = (18, 13, 21, 19)  # D - T_cur: 9, 4, 12, 10
TWO_TARDY = (5, 8, 11, 13)  # estimated tardiness: 10, 11, 18, 2; only J0 and J1 are in Tard_job


def test_the_seven_features():
    rates = [1, 1 / 4, 2 / 3, 1 / 2, 0]
    assert features(staged(LuoPicker, TWO_TARDY)) == pytest.approx(
        {
            "U_ave": 25 / 36,
            "U_std": math.sqrt(98) / 36,
            "CRO_ave": 5 / 12,
            "CRJ_ave": statistics.mean(rates),
            "CRJ_std": statistics.pstdev(rates),
            "Tard_e": 6 / 7,  # all but the first of J3, which would end at 12
            "Tard_a": 5 / 7,  # all but those of J3
        }
    )


def test_a_job_can_be_estimated_tardy_while_none_is_tardy_yet():
    found = features(staged(LuoPicker, NONE_TARDY))
    assert (found["Tard_e"], found["Tard_a"]) == pytest.approx((2 / 7, 0))


def test_the_first_state_is_all_zeros():
    engine = engine_with(LuoPicker(pause), [job("J", {"A": 5}, due=5)])
    assert set(features(engine).values()) == {0}


@pytest.mark.parametrize(
    ("dues", "rule", "selected"),
    [
        (NONE_TARDY, 1, "J0"),  # slack per operation: 3, 4, 12, 5
        (NONE_TARDY, 2, "J1"),  # critical ratio: 1.5, 0.4, 0.6, 1.67
        (NONE_TARDY, 3, "J2"),  # estimated tardiness: -3, 6, 8, -4
        (NONE_TARDY, 5, "J3"),  # completion rate x slack: 2.25, 2.67, 6, 0
        (NONE_TARDY, 6, "J2"),
        (TWO_TARDY, 1, "J1"),
        (TWO_TARDY, 2, "J1"),
        (TWO_TARDY, 3, "J2"),
        (TWO_TARDY, 5, "J0"),  # 4 x 10 against 1.5 x 11
        (TWO_TARDY, 6, "J2"),
        ((5, 8, 11, 8), 5, "J3"),  # tardy with nothing complete: n / OP has no bound
    ],
)
def test_the_job_that_a_rule_selects(dues, rule, selected):
    assert booked_by(staged(LuoPicker, dues), rule)[0] == selected


def outcomes(rule):
    return [booked_by(staged(LuoPicker, NONE_TARDY, seed=seed), rule) for seed in range(40)]


def test_rule_3_takes_the_least_utilised_or_the_least_loaded_machine():
    counts = Counter(machine for _, machine, _ in outcomes(3))
    assert counts.keys() == {"C", "A"}
    assert min(counts.values()) >= 12


def test_rule_4_draws_its_job():
    assert {name for name, _, _ in outcomes(4)} == {"J0", "J1", "J2", "J3"}


def test_machines_that_are_available_alike_are_drawn():
    assert {machine for _, machine, _ in outcomes(1)} == {"A", "B", "C"}


@pytest.mark.parametrize("rule", [1, 2, 4, 5, 6])
def test_the_earliest_available_machine_wins_even_if_it_is_slow(rule):
    jobs = [job("P", {"A": 9}, {"C": 1}), job("Q", {"B": 7}), job("R", {"A": 1, "B": 50}, due=99)]
    engine = engine_with(LuoPicker(pause), jobs)
    engine.apply(OperationStarted("A", "P", 0))
    engine.apply(OperationStarted("B", "Q", 0))
    engine.policy.at_decision(engine.shop)
    assert booked_by(engine, rule) == ("R", "B", 7)  # P is not on offer while it runs


@pytest.mark.parametrize(
    ("utilisation", "estimated", "actual", "expected"),
    [
        (0.1, 0.9, 0.4, 1),
        (0.9, 0.1, 0.6, -1),
        (0.1, 0.4, 0.5, 1),
        (0.9, 0.6, 0.5, -1),
        (0.51, 0.5, 0.5, 1),
        (0.5, 0.5, 0.5, 0),
        (0.476, 0.5, 0.5, 0),
        (0.475, 0.5, 0.5, -1),
    ],
)
def test_algorithm_10(utilisation, estimated, actual, expected):
    assert reward([0.5] * 7, [utilisation, 0, 0, 0, 0, estimated, actual]) == expected


def test_an_episode_rewards_the_change_between_decisions():
    # (Tard_a, Tard_e) goes (0, 2/3), (0, 1), (1, 1), and (0, 0) when nothing is left.
    late = job("J", {"A": 4}, {"A": 4}, {"A": 4}, due=5)
    episode = LuoEpisode(Scenario((Machine("A"),), jobs=(late,)))
    assert [episode.step(0) for _ in range(3)] == [-1, -1, 1]
    assert episode.cost() == 7


def test_softmax_follows_equation_11():
    values = np.array([[0.0, 1.0, -1.0, 0.5, 0.0, -9.0]], np.float32)
    engine = staged(LuoPicker, NONE_TARDY)

    def draws(seed, count):
        select = softmax_selection(lambda state: values, 1.6, seed)
        return [select(engine.policy, engine.shop) for _ in range(count)]

    weights = np.exp(1.6 * values[0])
    shares = np.bincount(draws(0, 4000), minlength=6) / 4000
    assert shares == pytest.approx(weights / weights.sum(), abs=0.025)
    assert draws(1, 50) == draws(1, 50) != draws(2, 50)
