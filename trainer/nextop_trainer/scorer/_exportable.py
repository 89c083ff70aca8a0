"""The trained scorer as a torch module, for export."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nextop._records import Singles, columns
from nextop.policies.scorer import _network, _pairs
from nextop.policies.scorer._policy import INPUTS, encode_weights
from nextop.policies.scorer._scorer import FEATURES, networks_of
from nextop.policies.scorer.books import _network as book_network
from nextop.policies.scorer.books import _workspace as books
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer.scorer._checkpoint import read_checkpoint

_OUTPUTS = {"pairs": "scores", "books": "book_scores"}


class Network(torch.nn.Module):
    """Two dense layers. The linear path is two ReLU units: x = relu(x) - relu(-x)."""

    def __init__(self, weights: Singles, features: int) -> None:
        super().__init__()
        hidden = np.concatenate([weights[:features], -weights[:features, :1]], axis=1)
        output = np.concatenate([[1], weights[-1, 1:], [-1]]).astype(np.float32)
        self.hidden = torch.nn.Parameter(torch.from_numpy(hidden))
        self.output = torch.nn.Parameter(torch.from_numpy(output))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.relu(features @ self.hidden) @ self.output


class SideBySide(torch.nn.Module):
    def __init__(self, pairs: Network, books: Network) -> None:
        super().__init__()
        self.pairs, self.books = pairs, books

    def forward(
        self, features: torch.Tensor, book_features: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        return self.pairs(features), self.books(book_features)


def exportable(folder: Path) -> Exportable:
    checkpoint = read_checkpoint(folder)
    networks = networks_of(checkpoint.best, checkpoint.kept)
    present = {name: weights for name, weights in networks._asdict().items() if len(weights)}
    modules = [Network(weights, FEATURES[name]) for name, weights in present.items()]

    def sample(size: int) -> Arrays:
        rng = np.random.default_rng(size)
        return {
            INPUTS[name]: rng.uniform(-1, 1, (size + more, FEATURES[name])).astype(np.float32)
            for more, name in enumerate(present)
        }

    def as_in_training(inputs: Arrays) -> list[NDArray[Any]]:
        return [_SCORES[name](inputs[INPUTS[name]], weights) for name, weights in present.items()]

    return Exportable(
        module=modules[0] if len(modules) == 1 else SideBySide(*modules),
        feature_schema=len(present),
        sample=sample,
        dynamic_axes={INPUTS[name]: {0: name} for name in present},
        output_names=tuple(_OUTPUTS[name] for name in present),
        settings=encode_weights(networks),
        reference=as_in_training,
    )


def _pair_scores(features: Singles, weights: Singles) -> Singles:
    work = _pairs.new_workspace(len(features), 0)
    work.features[:], columns(work.pairs)["job"] = features, range(len(features))
    _network.score_pairs(work, len(features), weights)
    return work.scores


def _book_scores(features: Singles, weights: Singles) -> Singles:
    count = len(features)
    work = books.new_workspace(0, count)
    work.features[:count] = features
    book_network.score_pairs(work, count, weights)
    return work.scores[:count]


_SCORES = {"pairs": _pair_scores, "books": _book_scores}
