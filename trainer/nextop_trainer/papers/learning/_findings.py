"""What each method's `_claims.measure` reports to `benchmarks.claims`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nextop.policies._model_file import Model
from nextop_trainer.papers.learning._evaluation import Comparison

Models = Callable[[str], Sequence[Model]]  # those of a recipe, one for each training seed


def spread(by_seed: ArrayLike, style: str) -> str:
    """Return the mean over the training seeds, with the least and the greatest if they differ."""
    mean, least, most = (format(f(np.asarray(by_seed)), style) for f in (np.mean, np.min, np.max))
    return mean if least == most else f"{mean} ({least} to {most})"


class Claim(NamedTuple):
    """One table row. `ours` has a figure for each seed, and `default` is the default policy's."""

    subject: str
    paper: float
    ours: ArrayLike
    default: float
    style: str = ".1%"
    lower_is_better: bool = False

    @property
    def held(self) -> list[bool]:
        """Whether each seed's figure reaches the paper's."""
        ours = np.asarray(self.ours)
        return (ours <= self.paper if self.lower_is_better else ours >= self.paper).tolist()


class Findings(NamedTuple):
    """`comparison` is on unseen `scenarios`, which a few words describe, and counts in `unit`.

    `reasons` are sentences with measured figures, which say why a claim holds or does not.
    """

    scenarios: str
    unit: str
    comparison: Comparison
    claims: list[Claim]
    reasons: Sequence[str] = ()
