"""The transformer of Section 3.3, under the dueling streams of Section 3.2."""

from torch import Tensor, nn

from nextop.policies.papers.d3qpn._features import FEATURES
from nextop_trainer.papers.d3qpn._form import Form
from nextop_trainer.papers.d3qpn._rainbow import SUPPORT, NoisyLinear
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


def _two_layers(outputs: int, linear: type[nn.Linear] = nn.Linear) -> nn.Sequential:
    """Eq. 10."""
    return nn.Sequential(linear(WIDTH, 2 * WIDTH), nn.ReLU(), linear(2 * WIDTH, outputs))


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
    def __init__(self, actions: int, form: Form = Form()) -> None:  # noqa: B008
        super().__init__()
        self.form = form
        atoms = len(SUPPORT) if form.distributional else 1
        linear = NoisyLinear if form.noisy else nn.Linear
        layer = _EncoderLayer if form.encoder == "transformer" else lambda: _two_layers(WIDTH)
        self.embed = nn.Linear(FEATURES, WIDTH)
        self.embed_neighbours = nn.Linear(FEATURES, WIDTH, bias=False)
        self.layers = nn.ModuleList(layer() for _ in range(LAYERS))
        self.value = _two_layers(atoms, linear) if form.dueling else None
        self.advantage = _two_layers(actions * atoms, linear)
        self._shape = actions, atoms

    def q_values(self, graphs: Graphs) -> Tensor:
        outputs = self.outputs(graphs)
        return outputs.softmax(2) @ SUPPORT if self.form.distributional else outputs[..., 0]

    def outputs(self, graphs: Graphs) -> Tensor:
        """Return [graph, action, 1] of values, or [graph, action, atom] of logits."""
        state = mean_over_nodes(self._encoded(graphs), graphs.present)
        advantages = self.advantage(state).unflatten(1, self._shape)
        mean = advantages.mean(1, keepdim=True)
        level = mean if self.value is None else self.value(state)[:, None]
        return level + (1.0 if self.form.distributional else ADVANTAGE_SCALE) * (advantages - mean)

    def _encoded(self, graphs: Graphs) -> Tensor:
        """`gnn` passes messages along arcs in place of attention. `matrix` sees no arcs at all."""
        centred, adjacency = 2 * graphs.nodes - 1, Adjacency(graphs)
        values = self.embed(centred)
        if self.form.encoder != "matrix":
            values = values + self.embed_neighbours(adjacency(centred))
        for layer in self.layers:
            if self.form.encoder == "transformer":
                values = layer(values, graphs.present)
            else:
                values = values + layer(adjacency(values) if self.form.encoder == "gnn" else values)
        return values
