"""The GIN, the two actors and the two critics (Sections IV-B and IV-C)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.mdrl._graph import FEATURE_COUNTS, NEIGHBOURS, PAPER_SCHEMA
from nextop.shop.kernels._tables import NONE

WIDTH = 64
HEAD_WIDTH = 32
MASKED = -1e9


def _rows(embeddings: Tensor, vertices: Tensor) -> Tensor:
    """Look vertices up in `_padded` embeddings, so that -1 gives zeros."""
    return embeddings.index_select(0, vertices.flatten() + 1).unflatten(0, vertices.shape)


def _padded(embeddings: Tensor) -> Tensor:
    return torch.cat([embeddings.new_zeros(1, embeddings.shape[1]), embeddings])


class GinLayer(nn.Module):
    """Eq. 6."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.epsilon = nn.Parameter(torch.zeros(()))
        self.mlp = nn.Sequential(
            nn.Linear(inputs, WIDTH), nn.ReLU(True), nn.Linear(WIDTH, WIDTH), nn.ReLU(True)
        )

    def forward(self, embeddings: Tensor, neighbours: Tensor) -> Tensor:
        total, padded = (1 + self.epsilon) * embeddings, _padded(embeddings)
        for kind in range(NEIGHBOURS):
            total += padded.index_select(0, neighbours[:, kind] + 1)
        return self.mlp(total)


def _head(inputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, HEAD_WIDTH), nn.Tanh(), nn.Linear(HEAD_WIDTH, 1))


class Batch(NamedTuple):
    """Graphs side by side. Jobs and factories are padded to the most that any graph has."""

    features: Tensor  # [vertex, feature]
    neighbours: Tensor  # [vertex, kind]
    pools: Tensor  # [vertex]: graph * (factories + 1) + its factory + 1, or + 0 if it has none
    sizes: Tensor  # [graph, 1]
    factories: Tensor  # [graph, 1]
    candidates: Tensor  # [graph, job]
    before: Tensor  # [graph, job, factory]
    eligible: Tensor  # [graph, job, factory]


def collate(states: Sequence[State]) -> Batch:
    shapes = np.array([state["eligible"].shape for state in states])
    sizes = np.array([len(state["features"]) for state in states])
    jobs, factories = shapes.max(0)
    candidates = np.full((len(states), jobs), NONE)
    before = np.full((len(states), jobs, factories), NONE)
    eligible = np.zeros(before.shape, np.bool_)
    numbers = np.arange(1, factories + 1, dtype=np.float32)
    pools = []
    for graph, (state, (rows, columns)) in enumerate(zip(states, shapes.tolist(), strict=True)):
        candidates[graph, :rows] = state["candidates"]
        before[graph, :rows, :columns] = state["before"]
        eligible[graph, :rows, :columns] = state["eligible"]
        pools.append(numbers[:columns] @ state["members"])
    offsets = sizes.cumsum() - sizes
    graph_of = np.repeat(np.arange(len(states)), sizes)
    neighbours = np.concatenate([state["neighbours"] for state in states])
    arrays = (
        np.concatenate([state["features"] for state in states]),
        np.where(neighbours == NONE, NONE, neighbours + offsets[graph_of, None]),
        np.concatenate(pools).astype(np.int64) + graph_of * (factories + 1),
        sizes[:, None].astype(np.float32),
        shapes[:, 1:].astype(np.float32),
        np.where(candidates == NONE, NONE, candidates + offsets[:, None]),
        np.where(before == NONE, NONE, before + offsets[:, None, None]),
        eligible,
    )
    return Batch(*map(torch.from_numpy, arrays))


class Reading(NamedTuple):
    """What the GIN makes of a batch."""

    vertices: Tensor  # h_v, padded
    graphs: Tensor  # h_g: [graph, width]
    factories: Tensor  # h_k: [graph, factory, width]


class MdrlNetwork(nn.Module):
    """`forward` scores one graph, for export. The other methods work on a batch, for training."""

    def __init__(self, layers: int, schema: int = PAPER_SCHEMA) -> None:
        super().__init__()
        features = FEATURE_COUNTS[schema]
        self.gin = nn.ModuleList(GinLayer(WIDTH if k else features) for k in range(layers))
        self.operation_actor, self.factory_actor = _head(2 * WIDTH), _head(2 * WIDTH)
        self.operation_critic, self.factory_critic = _head(WIDTH), _head(WIDTH)

    def forward(
        self,
        features: Tensor,
        neighbours: Tensor,
        members: Tensor,
        candidates: Tensor,
        before: Tensor,
        eligible: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """Return the masked scores of [job] and of [job, factory]."""
        embeddings = self._embed(features, neighbours)
        weight = torch.ones_like(members[:1]) / torch.ones_like(members[:1]).sum()
        graph = weight @ embeddings
        factories = (members * weight * torch.ones_like(members[:, :1]).sum()) @ embeddings
        padded = _padded(embeddings)
        own = _rows(padded, candidates)
        joined = own[:, None] + _rows(padded, before)
        return (
            _scores(self.operation_actor, own, graph, eligible.any(1)),
            _scores(self.factory_actor, joined, factories[None], eligible),
        )

    def read(self, batch: Batch) -> Reading:
        """Eq. 7 gives h_g. h_k is the part of that sum in factory k, times f."""
        embeddings = self._embed(batch.features, batch.neighbours)
        graphs, _, factories = batch.eligible.shape
        sums = embeddings.new_zeros(graphs * (factories + 1), WIDTH)
        sums = sums.index_add(0, batch.pools, embeddings).view(graphs, -1, WIDTH)
        shares = sums / batch.sizes[..., None]
        by_factory = shares[:, 1:] * batch.factories[..., None]
        return Reading(_padded(embeddings), shares.sum(1), by_factory)

    def operation_scores(self, batch: Batch, reading: Reading) -> Tensor:
        """Return [graph, job]. Their softmax is Eq. 8."""
        own = _rows(reading.vertices, batch.candidates)
        return _scores(self.operation_actor, own, reading.graphs[:, None], batch.eligible.any(2))

    def factory_scores(self, batch: Batch, reading: Reading, jobs: Tensor) -> Tensor:
        """Return [graph, factory] for each graph's chosen job. No gradient reaches the GIN."""
        chosen = torch.arange(len(jobs)), jobs
        vertices = reading.vertices.detach()
        own = _rows(vertices, batch.candidates[chosen])
        joined = own[:, None] + _rows(vertices, batch.before[chosen])
        factories = reading.factories.detach()
        return _scores(self.factory_actor, joined, factories, batch.eligible[chosen])

    def values(self, reading: Reading) -> Tensor:
        """Return [graph, 2]: the operation critic's value and the factory critic's."""
        graphs = reading.graphs
        return torch.cat([self.operation_critic(graphs), self.factory_critic(graphs.detach())], 1)

    def _embed(self, features: Tensor, neighbours: Tensor) -> Tensor:
        for layer in self.gin:
            features = layer(features, neighbours)
        return features


def _scores(actor: nn.Module, local: Tensor, context: Tensor, eligible: Tensor) -> Tensor:
    scores = actor(torch.cat([local, context.expand_as(local)], -1)).squeeze(-1)
    return scores.masked_fill(~eligible, MASKED)
