"""Algorithm 2, with the elite strategy of Section 3.6."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from nextop.policies.papers._rule_picker import State
from nextop.shop._model import Scenario
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.d3qpn._rainbow import SUPPORT, projected
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.graph_methods._layers import padded
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._q_learning import QSettings
from nextop_trainer.papers.learning._replay import PrioritisedReplay, Transition

ALPHA, BETA = 0.6, 0.4  # Table 3


class Elite(NamedTuple):
    """The best episode so far on one scenario: its utilisation, L (Eq. 14), and pi_best."""

    score: float = 0.0
    actions: tuple[int, ...] = ()


class D3qpnLearner(GraphLearner):
    """Scenarios are told apart by identity, so the caller keeps them and plays them again."""

    network: D3qpnNetwork
    target_network: D3qpnNetwork

    def __init__(self, network: D3qpnNetwork, settings: QSettings, seed: int) -> None:
        replay = PrioritisedReplay(settings.capacity, np.random.default_rng([seed, 1]), ALPHA, BETA)
        super().__init__(network, settings, seed, replay if network.form.prioritised else None)
        self._elites: dict[int, Elite] = {}
        self._first_step = 0

    def elite(self, scenario: Scenario) -> Elite:
        return self._elites.get(id(scenario), Elite())

    def explore(self, episode: Episode, state: State) -> int:
        """Eq. 15: greedy with chance L / 2, the elite's action with L / 2, and else at random."""
        if self.network.form.noisy:
            return self.greedy(state)
        if not self.network.form.elite:
            return super().explore(episode, state)
        elite, cycle = self.elite(episode.scenario), self.steps - self._first_step
        drawn = self.rng.random()
        if drawn >= elite.score:
            return int(self.rng.integers(len(episode.picker.rules)))
        if drawn < elite.score / 2 and cycle < len(elite.actions):
            return elite.actions[cycle]
        return self.greedy(state)

    def episode_ended(self, episode: Episode, transitions: list[Transition]) -> None:
        assert isinstance(episode, UtilisationEpisode)
        played = Elite(episode.utilisation(), tuple(t.action for t in transitions))
        if played.score > self.elite(episode.scenario).score:
            self._elites[id(episode.scenario)] = played
        self._first_step = self.steps

    def losses(self, transitions: Sequence[Transition]) -> torch.Tensor:
        """A distributional network's loss is the cross-entropy with its target's distribution."""
        if not self.network.form.distributional:
            return super().losses(transitions)
        logits = self.network.outputs(padded([t.state for t in transitions]))
        taken = logits[range(len(transitions)), [t.action for t in transitions]]
        return -(self._target_distributions(transitions) * taken.log_softmax(1)).sum(1)

    @torch.no_grad()
    def _target_distributions(self, transitions: Sequence[Transition]) -> torch.Tensor:
        following = padded([t.next_state or t.state for t in transitions])
        chances = self.target_network.outputs(following).softmax(2)
        ranking = self.network.q_values(following) if self.settings.double else chances @ SUPPORT
        rewards = torch.tensor([[t.reward] for t in transitions])
        goes_on = torch.tensor([[t.next_state is not None] for t in transitions])
        returns = rewards + self.future_weight * goes_on * SUPPORT
        return projected(returns, chances[range(len(transitions)), ranking.argmax(1)])
