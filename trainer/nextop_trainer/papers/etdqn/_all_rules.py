"""A departure from Algorithm 1: the genetic search values each rule, and not only the one taken.

Rules differ by hundredths of utilisation, and states by tenths. With a target for one rule, the
network must learn the state's level to a hundredth before it sees which rule is better. With a
target for each, the level drops out.
"""

from collections.abc import Sequence

import numpy as np
import torch

from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop_trainer.papers.etdqn._genetic import rule_gains
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._replay import Transition


class AllRulesLearner(GraphLearner):
    """A state in which all rules end alike teaches nothing, and is not stored."""

    def explore(self, episode: Episode, state: State) -> int:
        assert isinstance(episode.picker, EtdqnPolicy)
        self._gains = rule_gains(episode.picker, episode.shop, self.rng)
        return super().explore(episode, state)

    def remember(self, episode: Episode, transition: Transition) -> None:
        if np.ptp(self._gains):
            transition.context = self._gains
            super().remember(episode, transition)

    def losses(self, transitions: Sequence[Transition]) -> torch.Tensor:
        gains = torch.from_numpy(np.stack([t.context for t in transitions]))
        values = self.q_values(self.network, [t.state for t in transitions])
        return (values - values.mean(1, keepdim=True) - gains).square().mean(1)
