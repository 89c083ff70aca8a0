"""The Q-learning loop, for states that are graphs."""

from collections.abc import Sequence

import numpy as np
import torch

from nextop.policies._rule_picker import State
from nextop_trainer.graphs._layers import GraphNetwork, padded
from nextop_trainer.learning._q_learning import QLearner

_GRAPHS_AT_ONCE = 32


class GraphLearner(QLearner):
    def q_values(self, network: torch.nn.Module, states: Sequence[State]) -> torch.Tensor:
        """Graphs of like size go through together, because attention pays for padding twice."""
        assert isinstance(network, GraphNetwork)
        order = np.argsort([len(state["nodes"]) for state in states], kind="stable")
        values = [
            network.q_values(padded([states[i] for i in order[first : first + _GRAPHS_AT_ONCE]]))
            for first in range(0, len(states), _GRAPHS_AT_ONCE)
        ]
        return torch.cat(values)[np.argsort(order)]
