"""The rule that the network corrects: half the logarithm of the `atcs` index, with learned terms.

It ranks a whole queue cheaply, and still orders jobs where the network's inputs saturate. Its
constants are a row of the weights, and with all of them at 0 it is `atcs(4,0.25)`.
"""

import math

from nextop._jit import inner_kernel
from nextop._records import Singles
from nextop.policies.scorer.books._scales import TINY, magnitude, octaves
from nextop.policies.scorer.books._workspace import MachineView, ShopView

SLACK_RATE, SETUP_RATE = 0, 4  # Each has four constants: see `rate`.
WEIGHT, TIME, WORK, NEAR_SLACK, LATER_WAITS, NEEDS_SETUP = range(8, 14)
CONSTANTS = 14
_HALF_LOG = 0.5 * math.log(2)  # per octave
_GAIN = 2.0


@inner_kernel
def rate(rule: Singles, first: int, view: ShopView, seen: MachineView) -> float:
    """Return a factor per S that follows the shop's backlog, and the machine's load and queue."""
    exponent = rule[first] + rule[first + 1] * magnitude(0.05 * view.top_backlog * view.per_scale)
    exponent += rule[first + 2] * (2.0 * seen.backlog * view.per_top - 1.5)
    exponent += rule[first + 3] * magnitude(0.2 * seen.soon * view.per_scale + 0.1)
    return math.exp(_GAIN * exponent) * view.per_scale


@inner_kernel
def job_merit(
    rule: Singles,
    view: ShopView,
    slack_rate: float,
    weight: float,
    slack: float,
    work: float,
    later_work: float,
) -> float:
    spare = max(0.0, slack - later_work * (1.0 + _GAIN * rule[LATER_WAITS]))
    merit = (1.0 + rule[WEIGHT]) * octaves(weight) + rule[WORK] * octaves(work + TINY)
    merit += rule[NEAR_SLACK] * octaves(1.0 + 0.5 * spare * view.per_scale)
    return _HALF_LOG * merit - 0.125 * slack_rate * spare


@inner_kernel
def pair_merit(
    rule: Singles, view: ShopView, setup_rate: float, time: float, setup: float
) -> float:
    merit = (rule[TIME] - 1.0) * _HALF_LOG * octaves(time * view.per_scale + 0.01)
    return merit - 2.0 * setup_rate * setup + (rule[NEEDS_SETUP] if setup > 0 else 0.0)
