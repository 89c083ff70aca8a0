"""Means with Student's t intervals. Needs no scipy."""

import math

import numpy as np
from msgspec import Struct

from nextop._records import Floats

_CONFIDENCE = 0.95
_STEPS = 20_001


class Estimate(Struct, frozen=True):
    """A mean with its 95% confidence interval, where there is one."""

    mean: float
    low: float | None = None
    high: float | None = None


def t_quantile(degrees: int) -> float:
    """Return the two-sided critical value. With t = sqrt(n) tan(a), a's density is cos(a)^(n-1)."""
    angles = np.linspace(0, math.pi / 2, _STEPS)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (degrees - 1)
    shares = np.cumsum(density) / density.sum()
    return math.sqrt(degrees) * math.tan(np.interp(_CONFIDENCE, shares, angles[1:]))


def estimate(samples: Floats) -> Estimate:
    count, mean = len(samples), float(samples.mean())
    if count < 2:
        return Estimate(mean)
    margin = t_quantile(count - 1) * float(samples.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - margin, mean + margin)


def relative_change(costs: Floats, baseline: Floats) -> Estimate | None:
    """Return the change in the sum of paired costs, as a share. A sum of 0 has none."""
    if not (mean := baseline.mean()):
        return None
    ratio = costs.mean() / mean
    return estimate(ratio - 1 + (costs - ratio * baseline) / mean)


def change_text(change: Estimate | None) -> str:
    if change is None:
        return "nothing late to compare with"
    if change.low is None or change.high is None:
        return f"{change.mean:+.1%}"
    return f"{change.mean:+.1%}, from {change.low:+.1%} to {change.high:+.1%}"
