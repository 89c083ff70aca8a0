"""From timed operations to corrections. Loads no kernel.

The logarithm of real over planned time is taken as the sum of a work centre's own error, which may
differ between setups and runs, the error of the product's step, and chance. Chance has heavy tails,
so a forgotten or late tap weighs little. With little to go by, each part shrinks towards 0.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nextop._records import Floats, Ints
from nextop.shop.times._corrections import Centre, Corrections
from nextop.shop.times._errors import DEGREES, MOST_ERROR
from nextop.shop.times._timing import Timing

LEAST_TIMED = 5  # operations, before a work centre is corrected
_ROUNDS = 6
_ERRORS = 64
# What is assumed before anything is timed, as spreads of logarithms, and for how many it counts
_CENTRE_SPREAD, _SETUP_SPREAD = 0.4, 0.3
_STEP_SPREAD, _STEPS_ASSUMED = 0.22, 20
_CHANCE_SPREAD, _CHANCES_ASSUMED = 0.3, 2
_MEANS_ASSUMED = 30
_MOST_SPREADS = 4.0  # What strays further does not count towards a mean.
_WIDEST = 1e3  # real over planned time, or its inverse


class _Logarithms(NamedTuple):
    setup: Floats  # by centre, like `run`
    run: Floats
    step: Floats  # by step
    hindsight: Floats  # by operation: how far it has drawn its own step towards itself
    is_usual: Floats  # likewise: 0 for a stray tap, else 1


def fitted(timings: Iterable[Timing]) -> Corrections:
    by_centre: dict[str, list[Timing]] = {}
    for timing in timings:
        by_centre.setdefault(timing.centre, []).append(timing)
    by_centre = {name: own for name, own in sorted(by_centre.items()) if len(own) >= LEAST_TIMED}
    if not by_centre:
        return Corrections()
    rows = [timing for own in by_centre.values() for timing in own]
    centre = np.repeat(np.arange(len(by_centre)), [len(own) for own in by_centre.values()])
    steps: dict[tuple[str, str | None, str], int] = {}
    step = np.array([steps.setdefault((t.centre, t.product, t.step), len(steps)) for t in rows])
    setup, run, real = np.array([(t.setup, t.run, t.real) for t in rows]).T
    is_known = np.array([product is not None for _, product, _ in steps])
    planned = setup + run
    errors = np.log((real / planned).clip(1 / _WIDEST, _WIDEST))
    logs = _logarithms(centre, step, is_known, setup / planned, errors)

    # Those are medians. Loads and forecasts add times up, and so need means.
    on_setup, on_run, on_step = np.exp(logs.setup), np.exp(logs.run), np.exp(logs.step)
    median = (on_setup[centre] * setup + on_run[centre] * run) * on_step[step]
    foreseen = median / np.exp(logs.hindsight)
    totals, counts = (
        np.bincount(centre, foreseen * logs.is_usual),
        np.bincount(centre, logs.is_usual),
    )
    ratios = np.bincount(centre, real * logs.is_usual) / totals.clip(min=1e-9)
    pooled = max((ratios * counts).sum() / counts.sum(), 0.5) if counts.any() else 1.0
    scale = (ratios * counts + _MEANS_ASSUMED * pooled) / (counts + _MEANS_ASSUMED)
    overall = scale * np.bincount(centre, median) / np.bincount(centre, planned)
    factors = np.stack([on_setup * scale, on_run * scale, overall], axis=1).tolist()
    centres = {
        name: Centre(_rounded(of_setup), _rounded(of_run), _rounded(of_both))
        for name, (of_setup, of_run, of_both) in zip(by_centre, factors, strict=True)
    }
    for (name, product, label), factor in zip(steps, on_step.round(2).tolist(), strict=True):
        if product is not None and factor != 1:
            centres[name].steps.setdefault(product, {})[label] = max(factor, 0.01)
    left = (real / foreseen).clip(*np.exp([-MOST_ERROR, MOST_ERROR])) / scale[centre]
    parts = min(_ERRORS, len(left))
    part = np.arange(len(left)) * parts // len(left)
    sample = np.bincount(part, np.sort(left)) / np.bincount(part)
    return Corrections(centres, tuple(sample.round(3).tolist()))


def _logarithms(
    centre: Ints, step: Ints, is_known: Floats, setup_share: Floats, errors: Floats
) -> _Logarithms:
    """Fit a mixed model by reweighted least squares, with the steps' errors integrated out."""
    counts = np.bincount(centre)
    usual_share = np.bincount(centre, setup_share) / counts
    columns = np.stack([np.ones(len(errors)), setup_share - usual_share[centre], errors])
    centre_of_step = np.zeros(len(is_known), np.int64)
    centre_of_step[step] = centre
    groups = np.split(errors, counts.cumsum()[:-1])
    left = errors - np.array([np.median(own) for own in groups])[centre]
    chance = np.full(len(counts), _CHANCE_SPREAD**2)  # variances, like `among_steps`
    among_steps = _STEP_SPREAD**2
    prior = np.diag([_CENTRE_SPREAD**-2, _SETUP_SPREAD**-2])
    for _ in range(_ROUNDS):
        trust = (DEGREES + 1) / (DEGREES + left**2 / chance[centre])
        weight = trust / chance[centre] * (DEGREES + 1) / (DEGREES + 3)
        of_step = np.array([np.bincount(step, weight * column) for column in columns])
        doubt = is_known * among_steps / (1 + among_steps * of_step[0])  # of each step's error
        sums = np.array(
            [
                [
                    np.bincount(centre, weight * columns[row] * columns[other])
                    - np.bincount(centre_of_step, doubt * of_step[row] * of_step[other])
                    for other in range(3)
                ]
                for row in range(2)
            ]
        ).transpose(2, 0, 1)
        level, slope = np.linalg.solve(sums[:, :, :2] + prior, sums[:, :, 2:])[:, :, 0].T
        left = errors - level[centre] - slope[centre] * columns[1]
        own = doubt * np.bincount(step, weight * left)
        left = left - own[step]
        squares = np.bincount(centre, trust * (left**2 + doubt[step]))
        chance = (squares + _CHANCES_ASSUMED * _CHANCE_SPREAD**2) / (counts + _CHANCES_ASSUMED)
        among_steps = (own**2 + doubt).sum() + _STEPS_ASSUMED * _STEP_SPREAD**2
        among_steps /= is_known.sum() + _STEPS_ASSUMED
    is_usual = np.abs(left) <= np.minimum(_MOST_SPREADS * np.sqrt(chance), MOST_ERROR)[centre]
    return _Logarithms(
        setup=level + slope * (1 - usual_share),
        run=level - slope * usual_share,
        step=own,
        hindsight=left / (1 - doubt[step] * weight) - left,
        is_usual=1.0 * is_usual,
    )


def _rounded(factor: float) -> float:
    return float(f"{factor:.3g}")
