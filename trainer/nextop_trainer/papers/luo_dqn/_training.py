"""Algorithm 11: double DQN with soft target updates."""

from collections.abc import Sequence
from dataclasses import replace

import torch

from nextop.policies.papers._rule_picker import RulePicker, State
from nextop.policies.papers.luo_dqn._features import FEATURES
from nextop.policies.papers.luo_dqn._policy import LuoPicker, softmax_selection
from nextop.policies.papers.luo_dqn._rules import RULES
from nextop.shop._model import Scenario
from nextop.shop._shop import Shop
from nextop_trainer._runs import RunRecord
from nextop_trainer.papers.compound_rules._generator import TRAINING
from nextop_trainer.papers.compound_rules._network import QNetwork
from nextop_trainer.papers.compound_rules._objective import ObjectiveEpisode
from nextop_trainer.papers.compound_rules._training import Run, run_training
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.learning._evaluation import at_random, costs_of
from nextop_trainer.papers.learning._q_learning import QLearner, QSettings
from nextop_trainer.papers.luo_dqn._episode import LuoEpisode
from nextop_trainer.papers.luo_dqn._tabular import TabularLearner
from nextop_trainer.simulator._play import play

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

OBJECTIVE_SCALE = 0.01  # an action changes the tardiness by tens
_MAP_EPISODES = 10


def build_network() -> QNetwork:
    """Five hidden layers of 30, with tanh (Section 5.4)."""
    return QNetwork((len(FEATURES), *[30] * 5, len(RULES)), torch.nn.Tanh)


def train_luo(run: Run, settings: QSettings) -> RunRecord:
    torch.manual_seed(run.seed)
    books_ahead = run.settings["offer"] == "unfinished"

    def new_episode(scenario: Scenario, seed: int) -> Episode:
        if run.settings["reward"] == "objective":
            return ObjectiveEpisode(scenario, LuoPicker(pause, seed, books_ahead), 0.0, 1.0)
        return LuoEpisode(scenario, seed, books_ahead)

    def policy(seed: int) -> LuoPicker:
        select = softmax_selection(learner.values, run.settings["mu"], seed)
        return LuoPicker(select, seed, books_ahead)

    def mean_cost(scenarios: Sequence[Scenario]) -> float:
        return float(costs_of(policy, scenarios, "tardiness").mean())

    if run.settings["reward"] == "objective":
        settings = replace(settings, reward_scale=OBJECTIVE_SCALE)
    learner = (
        TabularLearner(_states_by_chance(run, books_ahead), settings, run.seed)
        if run.settings["tabular"]
        else QLearner(build_network(), settings, run.seed)
    )
    return run_training(run, learner, new_episode, mean_cost)


def _states_by_chance(run: Run, books_ahead: bool) -> list[State]:
    states, draw = [], at_random(run.seed)

    def select(picker: RulePicker, shop: Shop) -> int | None:
        states.append(picker.observe(shop))
        return draw(picker, shop)

    for number in range(_MAP_EPISODES):
        play(run.scenario(TRAINING, number), LuoPicker(select, number, books_ahead))
    return states
