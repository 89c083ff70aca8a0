"""Layers over a batch of disjunctive graphs, padded to one size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad, scaled_dot_product_attention

from nextop.policies.papers._rule_picker import State


class Graphs(NamedTuple):
    """See the runtime's `_open_graph`. `present` is None when nothing is padding."""

    nodes: Tensor  # [graph, node, feature]
    follows: Tensor  # [graph, node]
    machines: Tensor  # [graph, node, machine]
    present: Tensor | None  # [graph, node]


def padded(states: Sequence[State]) -> Graphs:
    sizes = np.array([len(state["nodes"]) for state in states])
    shape = len(states), sizes.max()
    nodes = np.zeros((*shape, states[0]["nodes"].shape[1]), np.float32)
    follows = np.zeros(shape, np.float32)
    machines = np.zeros((*shape, max(state["machines"].shape[1] for state in states)), np.float32)
    for row, state in enumerate(states):
        size, width = state["machines"].shape
        nodes[row, :size] = state["nodes"]
        follows[row, :size] = state["follows"]
        machines[row, :size, :width] = state["machines"]
    present = np.arange(shape[1]) < sizes[:, None]
    return Graphs(*map(torch.from_numpy, (nodes, follows, machines, present)))


class Adjacency:
    """Multiplies by D^-1/2 (A + I) D^-1/2 without forming A.

    A conjunctive arc weighs 1, both ways. The disjunctive arc of two operations weighs the chance
    that they get the same machine, which follows from their processing times.
    """

    def __init__(self, graphs: Graphs) -> None:
        self._follows = graphs.follows[..., None]
        self._machines = graphs.machines
        # `machines @ machines.T` has loops of its own, which must be topped up to 1.
        self._loops = 1 - graphs.machines.square().sum(2, keepdim=True)
        self._scale = self._sum_neighbours(torch.ones_like(self._follows)).rsqrt()

    def __call__(self, values: Tensor) -> Tensor:
        return self._scale * self._sum_neighbours(self._scale * values)

    def _sum_neighbours(self, values: Tensor) -> Tensor:
        before = self._follows * pad(values, (0, 0, 1, 0))[:, :-1]
        after = pad(self._follows * values, (0, 0, 0, 1))[:, 1:]
        rivals = self._machines @ (self._machines.transpose(1, 2) @ values)
        return self._loops * values + before + after + rivals


class SelfAttention(nn.Module):
    """Multi-head scaled dot-product attention among a graph's nodes (d3qpn's Eqs. 7-9)."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self._heads = heads
        self.query_key_value = nn.Linear(width, 3 * width)
        self.merge = nn.Linear(width, width)

    def forward(self, values: Tensor, present: Tensor | None) -> Tensor:
        projected = self.query_key_value(values).unflatten(2, (3, self._heads, -1))
        query, key, value = projected.permute(2, 0, 3, 1, 4).unbind()
        mask = None if present is None else present[:, None, None]
        heads = scaled_dot_product_attention(query, key, value, mask)
        return self.merge(heads.transpose(1, 2).flatten(2))


def mean_over_nodes(values: Tensor, present: Tensor | None) -> Tensor:
    if present is None:
        return values.mean(1)
    return (values * present[..., None]).sum(1) / present.sum(1, keepdim=True)


class GraphNetwork(nn.Module):
    """`forward` values one graph, and is what gets exported. Training calls `q_values`."""

    def q_values(self, graphs: Graphs) -> Tensor:
        """Return [graph, action]."""
        raise NotImplementedError

    def forward(self, nodes: Tensor, follows: Tensor, machines: Tensor) -> Tensor:
        return self.q_values(Graphs(nodes[None], follows[None], machines[None], None))[0]
