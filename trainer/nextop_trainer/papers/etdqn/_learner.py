"""Algorithm 1: Q-learning whose targets come from a genetic search, once for each state."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import torch

from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop_trainer.papers.etdqn._encoding import WorkLeft, work_left
from nextop_trainer.papers.etdqn._genetic import shortest_makespan
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._q_learning import QSettings
from nextop_trainer.papers.learning._replay import Transition

CACHE_SIZE = 100_000  # Table II


class _Outcome(NamedTuple):
    """The state after an action, as the search needs it."""

    identifier: bytes
    work: WorkLeft
    now: float
    work_per_machine: float  # P / M, of all the jobs known by then


class EtdqnLearner(GraphLearner):
    """`searches` counts the runs of the genetic algorithm. Without `reward`, Eq. 3 loses its r."""

    def __init__(
        self, network: EtdqnNetwork, settings: QSettings, seed: int, reward: bool = True
    ) -> None:
        super().__init__(network, settings, seed)
        self._reward_weight = float(reward)
        self.searches = 0
        self._cache: OrderedDict[bytes, float] = OrderedDict()

    def remember(self, episode: Episode, transition: Transition) -> None:
        assert isinstance(episode, UtilisationEpisode)
        assert isinstance(episode.picker, EtdqnPolicy)
        work = work_left(episode.shop.tables, episode.picker.waits)
        total = episode.dispatched_work() + work.times.min(1).sum()
        per_machine = total / len(work.machines_free)
        transition.context = _Outcome(work.identifier(), work, episode.shop.now, per_machine)
        super().remember(episode, transition)

    def targets(self, transitions: Sequence[Transition]) -> torch.Tensor:
        """Eq. 3: r + gamma x P / (M x C_max), for the best schedule that the search finds."""
        weight, discount = self._reward_weight, self.settings.discount
        targets = [
            weight * t.reward + discount * self._best_utilisation(t.context) for t in transitions
        ]
        return torch.tensor(targets, dtype=torch.float32)

    def _best_utilisation(self, outcome: _Outcome) -> float:
        """Algorithm 3. The state that was sampled longest ago leaves a full cache."""
        if outcome.identifier not in self._cache:
            self._cache[outcome.identifier] = shortest_makespan(outcome.work, self.rng)
            self.searches += 1
            if len(self._cache) > CACHE_SIZE:
                self._cache.popitem(last=False)
        self._cache.move_to_end(outcome.identifier)
        makespan = outcome.now + self._cache[outcome.identifier]
        return outcome.work_per_machine / makespan if makespan else 0.0
