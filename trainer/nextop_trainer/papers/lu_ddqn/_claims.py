"""The paper's margin over five classic rules (Section 4.4), measured on trained models."""

import dataclasses
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._classic import classic_costs
from nextop_trainer.papers.compound_rules._generator import TEST, generate
from nextop_trainer.papers.learning._evaluation import compare
from nextop_trainer.papers.learning._findings import Claim, Findings, Models
from nextop_trainer.papers.lu_ddqn._episode import combined_cost
from nextop_trainer.papers.lu_ddqn._presets import MACHINES, MEAN_GAPS, preset

_ADDED_JOBS = 25  # the smallest of the paper's four sizes
_DRAWS = 4
_CLASSIC = ("LPT", "SPT", "MRT", "EDD", "FIFO")

# Table 12's rows with 25 arrivals, by E_ave and then m: DDQN, then the rules above.
_TABLE_12 = np.array(
    [
        [1737.02, 4421.59, 4359.27, 2207.70, 5361.41, 6140.09],
        [541.91, 1484.09, 1458.20, 863.42, 1544.46, 1735.32],
        [380.78, 982.71, 948.66, 728.97, 1067.64, 1078.62],
        [1773.64, 4266.11, 4075.02, 2180.21, 4842.07, 5691.32],
        [594.82, 1432.33, 1445.05, 893.39, 1609.58, 1699.19],
        [455.79, 990.15, 1014.62, 773.99, 1028.28, 1046.92],
        [1857.38, 4485.52, 4377.84, 2372.95, 5148.78, 5776.53],
        [690.77, 1457.14, 1476.79, 1006.68, 1528.26, 1596.37],
        [598.34, 1122.08, 1106.48, 877.08, 1074.07, 1072.65],
    ]
).T


def measure(data: Path, models: Models) -> Findings:
    shops = itertools.product(MEAN_GAPS, MACHINES, range(_DRAWS))
    scenarios = [
        generate(preset(machines, _ADDED_JOBS, gap, "drawn"), TEST, number)
        for number, (gap, machines, _) in enumerate(shops)
    ]
    found = compare(models("lu-ddqn"), LuPicker, scenarios, combined_cost)
    classic = _by_kind(
        np.array([classic_costs(rule, True, scenarios, combined_cost) for rule in _CLASSIC])
    )

    def claim(subject: str, share: Callable[[Floats, Floats], Floats]) -> Claim:
        """`share` gives a figure for each kind of shop, from a policy's costs and the rules'."""
        ours, default = (share(_by_kind(c), classic) for c in (found.models, found.default))
        paper = share(_TABLE_12[0], _TABLE_12[1:])
        return Claim(subject, float(paper.mean()), ours.mean(1), float(default.mean()))

    claims = [
        claim("Kinds of shop in which it beats five classic rules", lambda c, r: c < r.min(0)),
        claim("Cost below the mean of the five", lambda c, r: 1 - c / r.mean(0)),
        claim("Cost below the best of the five", lambda c, r: 1 - c / r.min(0)),
    ]
    reasons = [
        f"The five classic rules cost {classic.mean():,.0f} on average, and "
        f"{_TABLE_12[1:].mean():,.0f} in Table 12, whose model costs {_TABLE_12[0].mean():,.0f}."
    ]
    kinds = f"{_DRAWS} for each m and E_ave of Table 6, with {_ADDED_JOBS} drawn arrivals"
    return Findings(kinds, "makespan + mean tardiness", found, claims, reasons)


def _by_kind(costs: Floats) -> Floats:
    return costs.reshape(*costs.shape[:-1], -1, _DRAWS).mean(-1)


def busy_scenario(open_jobs: int) -> Scenario:
    """Arrivals, some of them urgent, come about as fast as the machines finish jobs."""
    shop = preset(machines=10, added_jobs=100, mean_gap=19)
    return generate(dataclasses.replace(shop, initial_jobs=open_jobs), TEST, 0)
