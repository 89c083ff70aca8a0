"""The trained scorer as a torch module, for export."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nextop._records import Singles, columns
from nextop.policies.scorer._features import FEATURE_SCHEMA
from nextop.policies.scorer._network import score_pairs
from nextop.policies.scorer._pairs import FEATURES, UNITS, new_workspace
from nextop.policies.scorer._policy import INPUT, encode_weights
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer.scorer._checkpoint import read_checkpoint


class Scorer(torch.nn.Module):
    """Two dense layers. The linear path is two ReLU units: x = relu(x) - relu(-x)."""

    def __init__(self, weights: Singles) -> None:
        super().__init__()
        hidden = np.concatenate([weights[:FEATURES], -weights[:FEATURES, :1]], axis=1)
        output = np.concatenate([[1], weights[FEATURES, 1:UNITS], [-1]]).astype(np.float32)
        self.hidden = torch.nn.Parameter(torch.from_numpy(hidden))
        self.output = torch.nn.Parameter(torch.from_numpy(output))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.relu(features @ self.hidden) @ self.output


def exportable(folder: Path) -> Exportable:
    weights = read_checkpoint(folder).best

    def sample(size: int) -> Arrays:
        rows = np.random.default_rng(size).uniform(-1, 1, (size, FEATURES))
        return {INPUT: rows.astype(np.float32)}

    def as_in_training(inputs: Arrays) -> list[NDArray[Any]]:
        count = len(inputs[INPUT])
        work = new_workspace(count, 0)
        work.features[:] = inputs[INPUT]
        columns(work.pairs)["job"] = np.arange(count)
        score_pairs(work, count, weights)
        return [work.scores]

    return Exportable(
        module=Scorer(weights),
        feature_schema=FEATURE_SCHEMA,
        sample=sample,
        dynamic_axes={INPUT: {0: "pairs"}},
        output_names=("scores",),
        settings=encode_weights(weights),
        reference=as_in_training,
    )
