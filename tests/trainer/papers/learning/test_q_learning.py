import copy
import dataclasses

import numpy as np
import pytest
import torch

from nextop import InputError, Machine
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord, read_run
from nextop_trainer.papers.learning._checkpoint import load_weights, save_checkpoint
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.learning._q_learning import QLearner, QSettings
from nextop_trainer.papers.learning._replay import Transition
from tests.trainer.papers.compound_rules.staging import job

SETTINGS = QSettings(episodes=4, discount=0.5, batch_size=1, capacity=99, learning_rate=0.05)
ONE = {"x": np.ones((1, 1), np.float32)}


def learner_with(online, target, **changes):
    """Return a learner whose networks give these Q values in the state `ONE`."""
    network = torch.nn.Linear(1, len(online), bias=False)
    learner = QLearner(network, dataclasses.replace(SETTINGS, **changes), 0)
    with torch.no_grad():
        learner.target_network.weight[:, 0] = torch.tensor(target)
        learner.network.weight[:, 0] = torch.tensor(online)
    return learner


@pytest.mark.parametrize(("double", "expected"), [(True, 1 + 0.5 * 4), (False, 1 + 0.5 * 10)])
def test_targets(double, expected):
    learner = learner_with([0.0, 1.0], [10.0, 4.0], double=double)
    going_on, ending = Transition(ONE, 0, 1.0, ONE), Transition(ONE, 0, 3.0, None)
    assert learner.targets([going_on, ending]).tolist() == [expected, 3]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({"target_share": 0.25}, [6, 4.5, 3.375]), ({"target_period": 2}, [8, 0, 0])],
)
def test_soft_and_hard_target_updates(changes, expected):
    learner = learner_with([0.0], [8.0], **changes)
    learner.replay.add(Transition(ONE, 0, 0.0, None))  # no error, so the online network stays
    seen = []
    for _ in expected:
        learner.update()
        seen.append(learner.target_network.weight.item())
    assert seen == expected


def test_a_return_of_two_steps_sums_them_and_discounts_the_rest_twice():
    class Counting:
        done, steps = False, 0

        def observe(self):
            return ONE

        def step(self, action):
            self.steps += 1
            self.done = self.steps == 3
            return 10.0**self.steps

    learner, stored = learner_with([0.0], [8.0], return_steps=2), []
    learner.remember = lambda episode, transition: stored.append(transition)
    learner.explore = lambda episode, state: 0
    learner.play(Counting())
    assert learner.targets(stored).tolist() == [10 + 50 + 8 / 4, 100 + 500, 1000]


def test_epsilon_falls_linearly_and_then_stays():
    learner = learner_with([0.0], [0.0], episodes=9, epsilon_span=0.5, last_epsilon=0.2)
    seen = []
    for learner.episodes in (0, 2, 4, 8):
        seen.append(learner.epsilon)
    assert seen == pytest.approx([1, 0.6, 0.2, 0.2])


class Hurried(Episode):
    """One decision. Least workload sends the job to the slow machine, and earliest end does not."""

    def __init__(self, number):
        scenario = Scenario((Machine("A"), Machine("B")), jobs=(job("J", {"A": 3, "B": 1}),))
        super().__init__(scenario, LuPicker(pause, number))

    def reward(self):
        return -self.cost()


def test_it_learns_the_values_of_the_actions():
    torch.manual_seed(0)
    settings = dataclasses.replace(SETTINGS, episodes=200, batch_size=16, last_epsilon=1)
    learner = QLearner(torch.nn.Linear(8, 9), settings, 0)
    learner.train(Hurried, lambda: -learner.episodes)
    assert learner.values(Hurried(0).observe())[0, :8] == pytest.approx([-1, -3] * 4, abs=0.2)


def test_training_ends_on_the_best_weights():
    learner = QLearner(torch.nn.Linear(8, 9), SETTINGS, 0)
    costs, saved = iter([5, 3, 4, 6]), []
    learner.train(
        Hurried, lambda: next(costs), lambda: saved.append(copy.deepcopy(learner.network))
    )
    assert [point["cost"] for point in learner.curve] == [5, 3, 4, 6]
    assert [torch.equal(learner.network.bias, each.bias) for each in saved] == [False, True]


def test_a_checkpoint_comes_back_and_a_damaged_one_is_refused(tmp_path):
    saved, loaded = torch.nn.Linear(2, 2), torch.nn.Linear(2, 2)
    save_checkpoint(
        tmp_path, saved, RunRecord(method="m", objective="makespan", command="", seed=0)
    )
    load_weights(tmp_path, loaded)
    assert torch.equal(saved.weight, loaded.weight)
    assert read_run(tmp_path).cpu_seconds > 0
    with pytest.raises(InputError, match="not the weights of this run"):
        load_weights(tmp_path, torch.nn.Linear(3, 2))
    content = (tmp_path / "weights.pt").read_bytes()
    for damaged in (b"", b"text", content[:300]):
        (tmp_path / "weights.pt").write_bytes(damaged)
        with pytest.raises(InputError, match=r"weights\.pt"):
            load_weights(tmp_path, loaded)
