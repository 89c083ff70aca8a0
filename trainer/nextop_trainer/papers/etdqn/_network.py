"""Section III-C: a GCN, multi-head self-attention and a fully connected layer."""

from torch import Tensor, nn

from nextop.policies.papers.etdqn._features import FEATURES
from nextop.policies.papers.etdqn._policy import RULES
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


class EtdqnNetwork(GraphNetwork):
    """Each layer adds to its input: a machine's clique would average an operation away."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURES, WIDTH)
        self.convolutions = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(CONVOLUTIONS))
        self.attention = SelfAttention(WIDTH, HEADS)
        self.output = nn.Linear(WIDTH, len(RULES))

    def q_values(self, graphs: Graphs) -> Tensor:
        adjacency = Adjacency(graphs)
        values = self.embed(2 * graphs.nodes - 1).relu()
        for convolution in self.convolutions:
            values = values + convolution(adjacency(values)).relu()
        values = values + self.attention(values, graphs.present)
        outputs = self.output(mean_over_nodes(values, graphs.present))
        # Still one linear layer, but the differences between its outputs learn in smaller steps.
        level = outputs.mean(1, keepdim=True)
        return level + SPREAD_SCALE * (outputs - level)
