"""The Q-learning loop, for states that are graphs."""

from collections.abc import Sequence

import numpy as np
import torch

from nextop.policies.papers._rule_picker import State
from nextop_trainer.papers.graph_methods._layers import GraphNetwork, padded
from nextop_trainer.papers.learning._q_learning import QLearner


class GraphLearner(QLearner):
    def q_values(self, network: torch.nn.Module, states: Sequence[State]) -> torch.Tensor:
        """The small graphs and the large go through apart, so that less is spent on padding."""
        assert isinstance(network, GraphNetwork)
        order = np.argsort([len(state["nodes"]) for state in states], kind="stable")
        halves = np.array_split(order, min(2, len(order)))
        values = [network.q_values(padded([states[i] for i in half])) for half in halves]
        return torch.cat(values)[np.argsort(order)]
