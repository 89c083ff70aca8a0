"""The trained scorer as a torch module, for export."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nextop._records import Singles
from nextop.policies.scorer._policy import INPUT, encode_weights
from nextop.policies.scorer._schemas import schema_of
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer.scorer._checkpoint import read_checkpoint


class Scorer(torch.nn.Module):
    """Two dense layers. The linear path is two ReLU units: x = relu(x) - relu(-x)."""

    def __init__(self, weights: Singles, features: int) -> None:
        super().__init__()
        hidden = np.concatenate([weights[:features], -weights[:features, :1]], axis=1)
        output = np.concatenate([[1], weights[-1, 1:], [-1]]).astype(np.float32)
        self.hidden = torch.nn.Parameter(torch.from_numpy(hidden))
        self.output = torch.nn.Parameter(torch.from_numpy(output))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.relu(features @ self.hidden) @ self.output


def exportable(folder: Path) -> Exportable:
    weights = read_checkpoint(folder).best
    schema = schema_of(weights)

    def sample(size: int) -> Arrays:
        rows = np.random.default_rng(size).uniform(-1, 1, (size, schema.features))
        return {INPUT: rows.astype(np.float32)}

    def as_in_training(inputs: Arrays) -> list[NDArray[Any]]:
        return [schema.scores_of(inputs[INPUT], weights)]

    return Exportable(
        module=Scorer(weights, schema.features),
        feature_schema=schema.number,
        sample=sample,
        dynamic_axes={INPUT: {0: "pairs"}},
        output_names=("scores",),
        settings=encode_weights(weights),
        reference=as_in_training,
    )
