"""Algorithm 2, with the elite strategy of Section 3.6."""

from typing import NamedTuple

import numpy as np

from nextop.policies.papers._rule_picker import State
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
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

    def __init__(self, network: D3qpnNetwork, settings: QSettings, seed: int) -> None:
        replay = PrioritisedReplay(settings.capacity, np.random.default_rng([seed, 1]), ALPHA, BETA)
        super().__init__(network, settings, seed, replay)
        self._elites: dict[int, Elite] = {}
        self._first_step = 0

    def elite(self, episode: Episode) -> Elite:
        return self._elites.get(id(episode.scenario), Elite())

    def explore(self, episode: Episode, state: State) -> int:
        """Eq. 15: greedy with chance L / 2, the elite's action with L / 2, and else at random."""
        elite, cycle = self.elite(episode), self.steps - self._first_step
        drawn = self.rng.random()
        if drawn >= elite.score:
            return int(self.rng.integers(len(episode.picker.rules)))
        if drawn < elite.score / 2 and cycle < len(elite.actions):
            return elite.actions[cycle]
        return self.greedy(state)

    def episode_ended(self, episode: Episode, transitions: list[Transition]) -> None:
        assert isinstance(episode, UtilisationEpisode)
        played = Elite(episode.utilisation(), tuple(t.action for t in transitions))
        if played.score > self.elite(episode).score:
            self._elites[id(episode.scenario)] = played
        self._first_step = self.steps
