"""The paper's claims beside the results of one model for all shops. Needs no torch."""

from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.formats import read_scenario
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.shop._model import Scenario
from nextop_trainer.papers.d3qpn._shops import job_shop
from nextop_trainer.papers.graph_methods._seeds import TEST
from nextop_trainer.papers.learning._evaluation import Comparison, compare
from nextop_trainer.papers.learning._findings import Claim, Findings, Models
from nextop_trainer.simulator._generators import ShopSpec, generate

# fmt: off
PAPER_MAKESPANS = {  # Table 4
    "ft06": 59, "ft10": 1052, "swv01": 1718, "swv06": 2042, "abz5": 1338, "abz7": 806, "la01": 695,
    "la06": 926, "la21": 1198, "la31": 1764, "orb01": 1163, "orb02": 933, "yn1": 1009, "yn2": 1074,
}
# fmt: on
PAPER_GAIN = 0.1598  # Section 4.3: over the 14 rules, on average

_SIZES = ((6, 6), (10, 5), (10, 10), (15, 5), (15, 10))  # those of Table 4 up to 150 operations
_SHOPS_PER_SIZE = 8


def measure(data: Path, models: Models) -> Findings:
    def compare_on(scenarios: list[Scenario]) -> Comparison:
        return compare(models("d3qpn"), lambda select, seed: D3qpnPolicy(select), scenarios)

    unseen = [
        job_shop(*_SIZES[seed % len(_SIZES)], seed % 2 == 1, seed)
        for seed in TEST[: len(_SIZES) * _SHOPS_PER_SIZE]
    ]
    public = [read_scenario(data / "orlib" / f"{name}.txt") for name in PAPER_MAKESPANS]
    return Findings(
        scenarios="job shops from 6 x 6 to 15 x 10, half with arrivals",
        unit="makespan",
        comparison=compare_on(unseen),
        claims=_claims(compare_on(public)),
    )


def gain_over_rules(makespans: Floats, rules: Floats) -> Floats:
    """Return each seed's mean saving. `makespans` is [seed, instance], `rules` [rule, instance]."""
    return (1 - makespans[:, None] / rules).mean((1, 2))


def _claims(results: Comparison) -> list[Claim]:
    costs = np.vstack((results.models, results.default))
    met = (costs <= np.array(list(PAPER_MAKESPANS.values()))).sum(1)
    gains = gain_over_rules(costs, np.array(list(results.rules.values())))
    return [
        Claim(
            "Makespans of Table 4 met by one model", len(PAPER_MAKESPANS), met[:-1], met[-1], ".0f"
        ),
        Claim("Its mean gain over the 14 rules there", PAPER_GAIN, gains[:-1], gains[-1]),
    ]


def busy_scenario(open_jobs: int) -> Scenario:
    """Start with `open_jobs` on 10 machines, and let as many arrive at the rate that they leave."""
    spec = ShopSpec(jobs=2 * open_jobs, machines=10, load=1.0, initial_jobs=open_jobs)
    return generate(spec, TEST[0])
