"""PPO with two actor-critics (Section IV-C). Column 0 is the operation's, 1 the factory's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from nextop._records import Floats
from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.mdrl._graph import PAPER_SCHEMA, WORK_SCHEMA
from nextop.policies.papers.mdrl._planner import FREE_STEPS
from nextop.shop._model import Scenario
from nextop_trainer.papers.mdrl._episode import MdrlEpisode
from nextop_trainer.papers.mdrl._network import MdrlNetwork, collate
from nextop_trainer.papers.mdrl._roll_out import savings

OPERATION, FACTORY = range(2)


@dataclass(frozen=True)
class Settings:
    """The loss coefficients and the clip are PPO's own, as the paper says. The rest is ours."""

    episodes: int = 3600
    layers: int = 2  # K
    free_steps: int = FREE_STEPS
    episodes_per_round: int = 24
    epochs: int = 2
    batch_size: int = 96
    learning_rate: float = 2e-3  # falls to 0 in a straight line
    discount: float = 1.0  # gamma; below 1 it pays to put an idle machine off
    traces: tuple[float, float] = (0.95, 0.7)  # lambda of each actor's advantage estimate
    clip: float = 0.2
    policy_weight: float = 1.0  # c_p
    value_weight: float = 1.0  # c_v
    entropy_weight: float = 0.01  # c_e
    largest_gradient: float = 1.0
    balance: bool = True  # False gives the factory actor Eq. 5 too; see `factory_reward`
    work_features: bool = False  # each vertex shows the work left of its job and machines, too
    roll_outs: bool = False  # pay `savings`, which cover the future and need a discount of 0

    @property
    def schema(self) -> int:
        return WORK_SCHEMA if self.work_features else PAPER_SCHEMA


class Step(NamedTuple):
    """Each array has one entry for each actor."""

    state: State
    actions: Floats
    log_chances: Floats
    values: Floats
    rewards: tuple[float, float]


@dataclass
class Play:
    episode: MdrlEpisode
    steps: list[Step] = field(default_factory=list)

    @property
    def time_unit(self) -> float:
        """The mean time of an operation."""
        return float(np.mean([run.end - run.start for run in self.episode.floor.runs]))


def _picked(scores: Tensor, explore: bool) -> Tensor:
    return torch.multinomial(scores.softmax(1), 1)[:, 0] if explore else scores.argmax(1)


def _log_chances(scores: Sequence[Tensor], actions: Tensor) -> Tensor:
    chosen = [part.log_softmax(1).gather(1, actions[:, [k]]) for k, part in enumerate(scores)]
    return torch.cat(chosen, 1)


def _take(episode: MdrlEpisode, action: int, settings: Settings) -> tuple[float, float]:
    """Return the two actors' rewards."""
    if settings.roll_outs:
        saved = savings(episode.picker, episode.shop, action)
        episode.step(action)
        return saved
    reward = episode.step(action)
    return reward, episode.factory_reward() if settings.balance else reward


@torch.no_grad()
def play_all(
    network: MdrlNetwork, scenarios: Sequence[Scenario], settings: Settings, explore: bool
) -> list[Play]:
    """Play the scenarios in step with each other, so that the network sees them as one batch.

    With `explore`, actions are drawn and steps are kept. Without, the likeliest action is taken.
    """
    plays = [Play(MdrlEpisode(shop, settings.free_steps, settings.schema)) for shop in scenarios]
    while going := [play for play in plays if not play.episode.done]:
        states = [play.episode.observe() for play in going]
        batch = collate(states)
        reading = network.read(batch)
        by_job = network.operation_scores(batch, reading)
        jobs = _picked(by_job, explore)
        by_factory = network.factory_scores(batch, reading, jobs)
        actions = torch.stack([jobs, _picked(by_factory, explore)], 1)
        outputs = actions, _log_chances((by_job, by_factory), actions), network.values(reading)
        rows = zip(going, states, *(output.numpy() for output in outputs), strict=True)
        for play, state, action, log_chances, values in rows:
            factories = state["eligible"].shape[1]
            pair = int(action[OPERATION] * factories + action[FACTORY])
            if explore:
                rewards = _take(play.episode, pair, settings)
                play.steps.append(Step(state, action, log_chances, values, rewards))
            else:
                play.episode.step(pair)
    return plays


def advantages(rewards: Floats, values: Floats, discount: float, traces: Floats) -> Floats:
    """Return the generalised advantage estimates of one episode, as [step, actor]."""
    errors = rewards + discount * np.concatenate([values[1:], np.zeros_like(values[:1])]) - values
    for index in range(len(errors) - 2, -1, -1):
        errors[index] += discount * traces * errors[index + 1]
    return errors


def loss(
    settings: Settings, ratio: Tensor, advantage: Tensor, value_error: Tensor, entropy: Tensor
) -> Tensor:
    """Return minus Eq. 9, step by step."""
    clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
    surrogate = torch.minimum(ratio * advantage, clipped * advantage)
    return -(
        settings.policy_weight * surrogate
        - settings.value_weight * value_error.square()
        + settings.entropy_weight * entropy
    )


class Learner:
    def __init__(self, settings: Settings, seed: int) -> None:
        torch.manual_seed(seed)
        self.settings = settings
        self.network = MdrlNetwork(settings.layers, settings.schema)
        self.steps = 0
        self._optimiser = torch.optim.Adam(self.network.parameters(), fused=True)

    def learn(self, scenarios: Sequence[Scenario], progress: float) -> None:
        """Play the scenarios, then update both actor-critics. `progress` goes from 0 to 1."""
        settings = self.settings
        plays = play_all(self.network, scenarios, settings, explore=True)
        gains = torch.from_numpy(np.concatenate([self._advantages(play) for play in plays]))
        steps = [step for play in plays for step in play.steps]
        if not steps:
            return
        self.steps += len(steps)
        targets = gains.float() + torch.from_numpy(np.stack([step.values for step in steps]))
        gains = ((gains - gains.mean(0)) / (gains.std(0, correction=0) + 1e-8)).float()
        self._optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - progress)
        for _ in range(settings.epochs):
            batches = max(1, len(steps) // settings.batch_size)
            for rows in torch.randperm(len(steps)).chunk(batches):
                self._update([steps[row] for row in rows.tolist()], gains[rows], targets[rows])

    def _advantages(self, play: Play) -> Floats:
        """Return [step, actor]. Rewards count per machine, in mean operation times."""
        unit = play.time_unit * len(play.episode.scenario.machines)
        values = np.array([step.values for step in play.steps]).reshape(-1, 2)
        rewards = np.array([step.rewards for step in play.steps]).reshape(-1, 2) / unit
        return advantages(rewards, values, self.settings.discount, np.array(self.settings.traces))

    def _update(self, steps: Sequence[Step], gains: Tensor, targets: Tensor) -> None:
        network, batch = self.network, collate([step.state for step in steps])
        actions = torch.from_numpy(np.stack([step.actions for step in steps]))
        old = torch.from_numpy(np.stack([step.log_chances for step in steps]))
        reading = network.read(batch)
        scores = (
            network.operation_scores(batch, reading),
            network.factory_scores(batch, reading, actions[:, OPERATION]),
        )
        ratio = (_log_chances(scores, actions) - old).exp()
        entropy = torch.stack([-(s.softmax(1) * s.log_softmax(1)).sum(1) for s in scores], 1)
        errors = network.values(reading) - targets
        self._optimiser.zero_grad()
        loss(self.settings, ratio, gains, errors, entropy).mean(0).sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), self.settings.largest_gradient)
        self._optimiser.step()
