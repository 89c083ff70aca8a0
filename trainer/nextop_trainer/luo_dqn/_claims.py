"""The paper's win rates (Sections 6.3 and 6.5), measured on the shipped model."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies._registry import load_model, policy_from_model
from nextop.policies.luo_dqn._policy import MU, LuoPicker, softmax_selection
from nextop.shop._model import Scenario
from nextop_trainer.learning._evaluation import Comparison, compare, costs_of
from nextop_trainer.learning._findings import Claim, Findings
from nextop_trainer.luo_dqn._presets import MACHINES, MEAN_GAPS, TIGHTNESSES, preset
from nextop_trainer.ratios._classic import ClassicPicker
from nextop_trainer.ratios._generator import TEST, generate
from nextop_trainer.ratios._shipped import budget, classic_costs

_ADDED_JOBS = 50  # the smallest of the paper's three sizes


def measure(data: Path) -> Findings:
    model = load_model("luo-dqn")
    shops = itertools.product(MACHINES, [_ADDED_JOBS], MEAN_GAPS, TIGHTNESSES)
    scenarios = [generate(preset(*shop), TEST, number) for number, shop in enumerate(shops)]
    found = compare(lambda seed: policy_from_model(model, seed), LuoPicker, scenarios)
    classic = [classic_costs(rule, False, scenarios) for rule in ClassicPicker.rules]

    def at_paper_mu(seed: int) -> LuoPicker:
        return LuoPicker(softmax_selection(lambda state: model.run(state)[0], MU, seed), seed)

    timid = dataclasses.replace(found, model=costs_of(at_paper_mu, scenarios, "tardiness"))
    own = [*found.rules.values(), found.random]
    claims = [
        _win_rate("Shops won against its six rules and chance", 0.615, found, own),
        _win_rate("Shops won against five classic rules and a random one", 0.837, found, classic),
        Claim(
            f"Shops with less tardiness than chance, at the paper's mu of {MU}",
            "almost all",
            f"{np.mean(timid.model < found.random):.1%} (p = {timid.p_value:.2g})",
            f"{np.mean(found.default < found.random):.1%}",
            timid.beats_random,
        ),
    ]
    kinds = f"one for each m, E_ave and DDT of Table 2, with {_ADDED_JOBS} arrivals"
    return Findings(budget(model), kinds, "total tardiness", found, claims)


def _win_rate(subject: str, claimed: float, found: Comparison, rivals: Sequence[Floats]) -> Claim:
    """A tie for the lowest tardiness counts as a win."""
    best = np.min(rivals, axis=0)

    def shown(costs: Floats) -> str:
        return f"{np.mean(costs <= best):.1%} ({np.mean(costs < best):.1%} without ties)"

    reproduced = bool(np.mean(found.model <= best) >= claimed)
    return Claim(subject, f"{claimed:.1%}", shown(found.model), shown(found.default), reproduced)


def busy_scenario(open_jobs: int) -> Scenario:
    """Arrivals come about as fast as the machines finish jobs."""
    shop = preset(machines=10, added_jobs=100, mean_gap=27)
    return generate(dataclasses.replace(shop, initial_jobs=open_jobs), TEST, 0)
