"""The paper's claims beside the shipped model's results. Needs no torch."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies._model_file import Model
from nextop.policies._registry import load_model, policy_from_model
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._model import Scenario
from nextop_trainer.papers.etdqn._shops import DISTURBANCES, SIZES, flexible_shop, shop_spec
from nextop_trainer.papers.graph_methods._budget import budget_of
from nextop_trainer.papers.graph_methods._seeds import TEST
from nextop_trainer.papers.learning._evaluation import Comparison, compare, costs_of
from nextop_trainer.papers.learning._findings import Claim, Findings
from nextop_trainer.simulator._generators import generate

BASELINES = ("hard", "soft")
BASELINE_FOLDER = Path(__file__).parent / "baselines"

PAPER_MAKESPANS = {  # Table V, in the order of SIZES
    "arrivals": {
        "genetic": (60.4541, 62.7240, 54.5123, 81.3595, 74.0420, 101.3080),
        "hard": (72.2249, 71.6210, 68.2851, 95.7413, 83.3310, 110.9985),
        "soft": (73.1337, 70.4480, 68.3109, 95.3410, 82.8196, 109.7182),
    },
    "breakdowns": {
        "genetic": (42.1470, 47.0350, 48.8300, 63.2345, 65.4000, 97.0065),
        "hard": (44.1010, 54.0690, 54.1445, 74.1700, 70.5850, 104.5780),
        "soft": (44.0770, 54.5860, 53.5848, 73.7445, 70.8600, 104.5040),
    },
}

_SHOPS_PER_CELL = 8
_SHAPE = len(DISTURBANCES), len(SIZES), _SHOPS_PER_CELL


def measure(data: Path) -> Findings:
    baselines = {name: Model.read(BASELINE_FOLDER / f"{name}.onnx") for name in BASELINES}
    return measure_models(load_model("etdqn"), baselines)


def measure_models(model: Model, baselines: Mapping[str, Model]) -> Findings:
    cells = itertools.product(DISTURBANCES, SIZES, range(_SHOPS_PER_CELL))
    scenarios = [
        flexible_shop(*size, disturbance, seed)
        for seed, (disturbance, size, _) in zip(TEST, cells, strict=False)
    ]
    comparison = compare(lambda seed: policy_from_model(model, seed), EtdqnPolicy, scenarios)
    budgets = [budget_of(model), *(f"{name}: {budget_of(m)}" for name, m in baselines.items())]
    return Findings(
        budget="; ".join(budgets),
        scenarios="flexible shops of Table V's sizes, arrivals or breakdowns",
        unit="makespan",
        comparison=comparison,
        claims=[
            claim
            for name, baseline in baselines.items()
            for claim in _claims(name, _makespans(baseline, scenarios), comparison)
        ],
    )


def _makespans(model: Model, scenarios: list[Scenario]) -> Floats:
    return costs_of(lambda seed: policy_from_model(model, seed), scenarios, "makespan")


def _gain(makespans: Floats, baseline: Floats) -> float:
    """Return the share saved on the mean makespan of a size, averaged over the sizes (rows)."""
    return float(np.mean(1 - makespans.mean(1) / baseline.mean(1)))


def _claims(name: str, baseline: Floats, comparison: Comparison) -> list[Claim]:
    claims = []
    for row, disturbance in enumerate(DISTURBANCES):
        table = PAPER_MAKESPANS[disturbance]
        paper = _gain(np.array(table["genetic"])[:, None], np.array(table[name])[:, None])
        ours, default, theirs = (
            costs.reshape(_SHAPE)[row] for costs in (comparison.model, comparison.default, baseline)
        )
        p_value = replace(comparison, model=ours.ravel(), random=theirs.ravel()).p_value
        gain = _gain(ours, theirs)
        claims.append(
            Claim(
                f"makespan saved against DQN with {name} updates, {disturbance}",
                f"{paper:.1%}",
                f"{gain:.1%} (p = {p_value:.2g})",
                f"{_gain(default, theirs):.1%}",
                gain >= paper,
            )
        )
    return claims


def busy_scenario(open_jobs: int) -> Scenario:
    """Start with `open_jobs` on 10 machines, and let three times as many arrive."""
    spec = replace(shop_spec(4 * open_jobs, 10, "arrivals"), initial_jobs=open_jobs)
    return generate(spec, TEST[0])


def long_scenario(jobs: int = 2000) -> Scenario:
    """Return the paper's dataset IV, with arrivals."""
    return flexible_shop(jobs, 10, "arrivals", TEST[0])
