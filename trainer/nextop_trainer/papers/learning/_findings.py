"""What each method's `_claims.measure` reports to `benchmarks.claims`."""

from typing import NamedTuple

from nextop_trainer.papers.learning._evaluation import Comparison


class Claim(NamedTuple):
    """One table row. Figures are formatted; `default` is the default policy's, on the same data."""

    subject: str
    paper: str
    ours: str
    default: str
    reproduced: bool


class Findings(NamedTuple):
    """`comparison` is on unseen `scenarios`, which a few words describe, and counts in `unit`."""

    budget: str
    scenarios: str
    unit: str
    comparison: Comparison
    claims: list[Claim]
