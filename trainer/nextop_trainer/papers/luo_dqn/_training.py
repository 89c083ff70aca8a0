"""Algorithm 11: double DQN with soft target updates."""

from collections.abc import Sequence

import torch

from nextop.policies.papers.luo_dqn._features import FEATURES
from nextop.policies.papers.luo_dqn._policy import LuoPicker, softmax_selection
from nextop.policies.papers.luo_dqn._rules import RULES
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord
from nextop_trainer.papers.compound_rules._network import QNetwork
from nextop_trainer.papers.compound_rules._training import Run, run_training
from nextop_trainer.papers.learning._evaluation import costs_of
from nextop_trainer.papers.learning._q_learning import QLearner, QSettings
from nextop_trainer.papers.luo_dqn._episode import LuoEpisode

# Table 3. The paper gives no learning rate.
PAPER_SETTINGS = QSettings(
    episodes=10,
    capacity=1000,
    batch_size=32,
    first_epsilon=0.5,
    last_epsilon=0.1,
    discount=0.9,
    target_share=0.01,
    learning_rate=1e-3,
)


def build_network() -> QNetwork:
    """Five hidden layers of 30, with tanh (Section 5.4)."""
    return QNetwork((len(FEATURES), *[30] * 5, len(RULES)), torch.nn.Tanh)


def train_luo(run: Run, settings: QSettings) -> RunRecord:
    torch.manual_seed(run.seed)
    learner = QLearner(build_network(), settings, run.seed)

    def policy(seed: int) -> LuoPicker:
        return LuoPicker(softmax_selection(learner.values, run.settings["mu"], seed), seed)

    def mean_cost(scenarios: Sequence[Scenario]) -> float:
        return float(costs_of(policy, scenarios, "tardiness").mean())

    return run_training(run, learner, LuoEpisode, mean_cost)
