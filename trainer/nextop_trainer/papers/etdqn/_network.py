"""Section III-C: a GCN, multi-head self-attention and a fully connected layer."""

import torch
from torch import Tensor, nn

from nextop.policies.papers.etdqn._features import PICKED
from nextop.policies.papers.etdqn._policy import RULES, feature_count
from nextop_trainer.papers.graph_methods._layers import (
    Adjacency,
    GraphNetwork,
    Graphs,
    SelfAttention,
    mean_over_nodes,
)

CONVOLUTIONS = 2
HEADS = 2
WIDTH = 24
SPREAD_SCALE = 0.05  # rules differ by hundredths of U, less than unscaled outputs jitter


class _PickValue(nn.Sequential):
    """A departure: a rule is valued by the operation that it would start, beside the graph's mean.

    In the mean alone, that operation is one among dozens.
    """

    def __init__(self) -> None:
        super().__init__(nn.Linear(2 * WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, 1))

    def by_rule(self, graphs: Graphs, values: Tensor, mean: Tensor) -> Tensor:
        picked = graphs.nodes[..., PICKED:].transpose(1, 2) @ values
        return self(torch.cat((picked, mean[:, None].expand_as(picked)), 2))[..., 0]


class EtdqnNetwork(GraphNetwork):
    """Each layer adds to its input: a machine's clique would average an operation away."""

    def __init__(self, waits: bool = False) -> None:
        super().__init__()
        self.embed = nn.Linear(feature_count(waits), WIDTH)
        self.convolutions = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(CONVOLUTIONS))
        self.attention = SelfAttention(WIDTH, HEADS)
        self.output = nn.Linear(WIDTH, len(RULES))
        self.of_pick = _PickValue() if waits else None

    def q_values(self, graphs: Graphs) -> Tensor:
        adjacency = Adjacency(graphs)
        values = self.embed(2 * graphs.nodes - 1).relu()
        for convolution in self.convolutions:
            values = values + convolution(adjacency(values)).relu()
        values = values + self.attention(values, graphs.present)
        mean = mean_over_nodes(values, graphs.present)
        outputs = self.output(mean)
        level = outputs.mean(1, keepdim=True)
        if self.of_pick is not None:
            outputs = level + self.of_pick.by_rule(graphs, values, mean)
        # The differences between the outputs learn in smaller steps than their level.
        return level + SPREAD_SCALE * (outputs - level)
