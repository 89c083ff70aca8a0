"""A departure from Algorithm 1: the genetic search values each rule, and not only the one taken.

Rules differ by hundredths of utilisation, and states by tenths. With a target for one rule, the
network must learn the state's level to a hundredth before it sees which rule is better. With a
target for each, the level drops out.
"""

from collections.abc import Sequence

import numpy as np
import torch

from nextop._records import Singles
from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._shop import Shop
from nextop_trainer.papers.etdqn._encoding import after_dispatch, work_left
from nextop_trainer.papers.etdqn._genetic import shortest_makespan
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._replay import Transition


def rule_gains(picker: EtdqnPolicy, shop: Shop, rng: np.random.Generator) -> Singles:
    """Return the share of the mean rule's makespan that each rule saves with its next dispatch."""
    work = work_left(shop.tables, picker.waits)
    jobs = shop.tables.open_jobs[: len(shop.jobs)].tolist()
    picks = picker.picks(shop)
    found = {
        pick: shortest_makespan(after_dispatch(work, jobs.index(pick.job), pick.machine), rng)
        for pick in dict.fromkeys(picks)
    }
    makespans = shop.now + np.array([found[pick] for pick in picks])
    return (1 - makespans / makespans.mean()).astype(np.float32)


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
