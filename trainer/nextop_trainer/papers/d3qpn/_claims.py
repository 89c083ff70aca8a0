"""The paper's claims beside the shipped model's results. Needs no torch."""

from pathlib import Path

import numpy as np

from nextop.formats import read_scenario
from nextop.policies._registry import load_model, policy_from_model
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.shop._model import Scenario
from nextop_trainer.papers.d3qpn._shops import job_shop
from nextop_trainer.papers.graph_methods._budget import budget_of
from nextop_trainer.papers.graph_methods._seeds import TEST
from nextop_trainer.papers.learning._evaluation import Comparison, compare
from nextop_trainer.papers.learning._findings import Claim, Findings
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


def measure(data: Path) -> Findings:
    model = load_model("d3qpn")

    def compare_on(scenarios: list[Scenario]) -> Comparison:
        return compare(lambda seed: policy_from_model(model, seed), D3qpnPolicy, scenarios)

    unseen = [
        job_shop(*_SIZES[seed % len(_SIZES)], seed % 2 == 1, seed)
        for seed in TEST[: len(_SIZES) * _SHOPS_PER_SIZE]
    ]
    public = [read_scenario(data / "orlib" / f"{name}.txt") for name in PAPER_MAKESPANS]
    return Findings(
        budget=f"{budget_of(model)}, one model for all instances",
        scenarios="job shops from 6 x 6 to 15 x 10, half with arrivals",
        unit="makespan",
        comparison=compare_on(unseen),
        claims=_claims(compare_on(public)),
    )


def _claims(results: Comparison) -> list[Claim]:
    rows = zip(PAPER_MAKESPANS.items(), results.model, results.default, strict=True)
    claims = [
        Claim(f"{name} makespan", f"{paper}", f"{ours:.0f}", f"{default:.0f}", bool(ours <= paper))
        for (name, paper), ours, default in rows
    ]
    rules = np.array(list(results.rules.values()))
    gain, default_gain = (np.mean(1 - costs / rules) for costs in (results.model, results.default))
    figures = f"{PAPER_GAIN:.1%}", f"{gain:.1%}", f"{default_gain:.1%}"
    return [*claims, Claim("mean gain over the 14 rules", *figures, bool(gain >= PAPER_GAIN))]


def busy_scenario(open_jobs: int) -> Scenario:
    """Start with `open_jobs` on 10 machines, and let as many arrive at the rate that they leave."""
    spec = ShopSpec(jobs=2 * open_jobs, machines=10, load=1.0, initial_jobs=open_jobs)
    return generate(spec, TEST[0])
