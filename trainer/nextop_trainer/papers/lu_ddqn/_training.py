"""Algorithm 7: double DQN with a hard target update."""

from collections.abc import Sequence
from dataclasses import replace

import torch

from nextop.policies.papers.lu_ddqn._features import FEATURES
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.lu_ddqn._rules import RULES
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord
from nextop_trainer.papers.compound_rules._network import QNetwork
from nextop_trainer.papers.compound_rules._objective import ObjectiveEpisode
from nextop_trainer.papers.compound_rules._training import Run, run_training
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.learning._evaluation import costs_of
from nextop_trainer.papers.learning._q_learning import QLearner, QSettings
from nextop_trainer.papers.lu_ddqn._episode import LuEpisode, combined_cost

# Table 7 and Section 4.1. Rewards run into the hundreds; scaling them changes no rule's rank.
PAPER_SETTINGS = QSettings(
    episodes=1500,
    capacity=2000,
    batch_size=64,
    replay_start=1000,
    first_epsilon=1.0,
    last_epsilon=0.01,
    discount=0.95,
    learning_rate=1e-3,
    target_period=200,
    reward_scale=1e-3,
)
OBJECTIVE_SCALE = 0.05  # an action changes the cost by ones


def build_network() -> QNetwork:
    """The paper's text gives no sizes."""
    return QNetwork((len(FEATURES), 64, 64, len(RULES)), torch.nn.ReLU)


def train_lu(run: Run, settings: QSettings) -> RunRecord:
    torch.manual_seed(run.seed)
    if run.settings["reward"] == "objective":
        settings = replace(settings, reward_scale=OBJECTIVE_SCALE)
    learner = QLearner(build_network(), settings, run.seed)

    def new_episode(scenario: Scenario, seed: int) -> Episode:
        if run.settings["reward"] == "objective":
            return ObjectiveEpisode(scenario, LuPicker(pause, seed), 1.0, 1 / len(scenario.jobs))
        return LuEpisode(scenario, seed)

    def policy(seed: int) -> LuPicker:
        return LuPicker(lambda picker, shop: learner.greedy(picker.observe(shop)), seed)

    def mean_cost(scenarios: Sequence[Scenario]) -> float:
        return float(costs_of(policy, scenarios, "tardiness", combined_cost).mean())

    return run_training(run, learner, new_episode, mean_cost)
