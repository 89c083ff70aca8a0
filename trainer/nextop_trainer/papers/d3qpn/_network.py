"""The transformer of Section 3.3, under the dueling streams of Section 3.2."""

from torch import Tensor, nn

from nextop.policies.papers.d3qpn._features import FEATURES
from nextop_trainer.papers.graph_methods._layers import (
    Adjacency,
    GraphNetwork,
    Graphs,
    SelfAttention,
    mean_over_nodes,
)

LAYERS = 3  # Table 3
HEADS = 5  # Table 3
WIDTH = 20
ADVANTAGE_SCALE = 0.05  # rules differ by hundredths of U, less than an unscaled stream jitters


def _two_layers(outputs: int) -> nn.Sequential:
    """Eq. 10."""
    return nn.Sequential(nn.Linear(WIDTH, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, outputs))


class _EncoderLayer(nn.Module):
    """Attention, then a feed-forward network, each as LayerNorm(x + SubLayer(x)) (Eq. 11)."""

    def __init__(self) -> None:
        super().__init__()
        self.attention = SelfAttention(WIDTH, HEADS)
        self.attention_norm = nn.LayerNorm(WIDTH)
        self.feed_forward = _two_layers(WIDTH)
        self.feed_forward_norm = nn.LayerNorm(WIDTH)

    def forward(self, values: Tensor, present: Tensor | None) -> Tensor:
        values = self.attention_norm(values + self.attention(values, present))
        return self.feed_forward_norm(values + self.feed_forward(values))


class D3qpnNetwork(GraphNetwork):
    def __init__(self, actions: int) -> None:
        super().__init__()
        self.embed = nn.Linear(FEATURES, WIDTH)
        self.embed_neighbours = nn.Linear(FEATURES, WIDTH, bias=False)
        self.layers = nn.ModuleList(_EncoderLayer() for _ in range(LAYERS))
        self.value = _two_layers(1)
        self.advantage = _two_layers(actions)

    def q_values(self, graphs: Graphs) -> Tensor:
        centred = 2 * graphs.nodes - 1
        values = self.embed(centred) + self.embed_neighbours(Adjacency(graphs)(centred))
        for layer in self.layers:
            values = layer(values, graphs.present)
        state = mean_over_nodes(values, graphs.present)
        advantages = ADVANTAGE_SCALE * self.advantage(state)
        return self.value(state) + advantages - advantages.mean(1, keepdim=True)
