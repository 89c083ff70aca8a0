from dataclasses import replace

import numpy as np
import pytest
import torch

from nextop_trainer.papers.learning._replay import Transition
from nextop_trainer.papers.luo_dqn._tabular import TabularLearner
from nextop_trainer.papers.luo_dqn._training import PAPER_SETTINGS

LOW, HIGH = ({"ratios": np.full((1, 7), level, np.float32)} for level in (0.1, 0.9))


@pytest.fixture
def learner():
    levels = np.random.default_rng(0).random((200, 1, 7), np.float32)
    states = [{"ratios": 0.1 * row + 0.9 * row[0, 0]} for row in levels]
    return TabularLearner(states, replace(PAPER_SETTINGS, discount=0.5), 0)


def test_a_cell_holds_the_mean_of_its_targets_and_leaves_the_others_alone(learner):
    for reward in (2.0, 6.0):
        learner.remember(None, Transition(HIGH, 3, reward, None))
    learner.remember(None, Transition(LOW, 0, 1.0, HIGH))
    assert learner.values(HIGH).tolist() == [[0, 0, 0, 4, 0, 0]]
    assert learner.values(LOW).tolist() == [[1 + 0.5 * 4, 0, 0, 0, 0, 0]]


def test_the_network_that_is_exported_answers_with_the_table(learner):
    learner.remember(None, Transition(HIGH, 1, 5.0, None))
    ratios = torch.from_numpy(np.concatenate([LOW["ratios"], HIGH["ratios"]]))
    assert learner.network(ratios)[:, 1].tolist() == [0, 5]
