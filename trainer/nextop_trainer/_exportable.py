"""What a method hands to `nextop export`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import torch
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Exportable:
    """A trained network and the means to check its export.

    `sample(size)` gives inputs for `size` nodes or rows, in the order of `module.forward`.
    `dynamic_axes` names the axes that vary, by input. `reference` gives the outputs as the trainer
    computed them, where that was not by calling `module`. `settings` goes into the metadata.
    """

    module: torch.nn.Module
    feature_schema: int
    sample: Callable[[int], Arrays]
    dynamic_axes: dict[str, dict[int, str]]
    output_names: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    reference: Callable[[Arrays], list[NDArray[Any]]] | None = None
