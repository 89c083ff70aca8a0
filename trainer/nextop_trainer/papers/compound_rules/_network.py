"""A fully connected Q network over the ratios, and its export."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch

from nextop.policies.papers.compound_rules._picker import INPUT
from nextop_trainer._exportable import Arrays, Exportable
from nextop_trainer.papers.learning._checkpoint import load_weights


class QNetwork(torch.nn.Module):
    """`sizes` runs from the features to the rules. The last layer is linear."""

    def __init__(self, sizes: tuple[int, ...], activation: type[torch.nn.Module]) -> None:
        super().__init__()
        layers: list[torch.nn.Module] = []
        for inputs, outputs in pairwise(sizes):
            layers += [torch.nn.Linear(inputs, outputs), activation()]
        self.layers = torch.nn.Sequential(*layers[:-1])

    def forward(self, ratios: torch.Tensor) -> torch.Tensor:
        return self.layers(ratios)


def exportable_network(
    folder: Path,
    network: torch.nn.Module,
    features: int,
    feature_schema: int,
    settings: dict[str, Any],
) -> Exportable:
    load_weights(folder, network)

    def sample(size: int) -> Arrays:
        return {INPUT: np.random.default_rng(size).random((size, features), np.float32)}

    return Exportable(
        network, feature_schema, sample, {INPUT: {0: "states"}}, ("q_values",), settings
    )
