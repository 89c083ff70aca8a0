"""The paper's win rates (Sections 6.3 and 6.5), measured on the shipped model."""

import dataclasses
import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies._registry import load_model, policy_from_model
from nextop.policies.papers.luo_dqn._policy import MU, LuoPicker, softmax_selection
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._classic import ClassicPicker
from nextop_trainer.papers.compound_rules._generator import TEST, generate
from nextop_trainer.papers.compound_rules._shipped import budget, classic_costs
from nextop_trainer.papers.learning._evaluation import (
    Comparison,
    MakePolicy,
    at_random,
    compare,
    costs_of,
)
from nextop_trainer.papers.learning._findings import Claim, Findings
from nextop_trainer.papers.luo_dqn._presets import MACHINES, MEAN_GAPS, TIGHTNESSES, preset

_ADDED_JOBS = 50  # the smallest of the paper's three sizes
_FIRST_SHOP = 1000  # lower numbers were seen while the shipped model was chosen
_RUNS = 3  # against chance, as luck with machines swamps a single run; the paper averages 20


def measure(data: Path) -> Findings:
    model = load_model("luo-dqn")
    shops = itertools.product(MACHINES, [_ADDED_JOBS], MEAN_GAPS, TIGHTNESSES)
    scenarios = [generate(preset(*shop), TEST, n) for n, shop in enumerate(shops, _FIRST_SHOP)]
    shipped = partial(policy_from_model, model)
    once = compare(shipped, LuoPicker, scenarios)
    found = dataclasses.replace(
        once,
        model=_mean_of_runs(shipped, scenarios, once.model),
        random=_mean_of_runs(lambda seed: LuoPicker(at_random(seed), seed), scenarios, once.random),
    )
    classic = [classic_costs(rule, False, scenarios) for rule in ClassicPicker.rules]

    def at_paper_mu(seed: int) -> LuoPicker:
        return LuoPicker(softmax_selection(lambda state: model.run(state)[0], MU, seed), seed)

    timid = dataclasses.replace(found, model=_mean_of_runs(at_paper_mu, scenarios))
    own = [*once.rules.values(), once.random]
    claims = [
        _win_rate("Shops won against its six rules and chance", 0.615, once, own),
        _win_rate("Shops won against five classic rules and a random one", 0.837, once, classic),
        Claim(
            f"Shops with less tardiness than chance, at the paper's mu of {MU}",
            "almost all",
            f"{np.mean(timid.model < found.random):.1%} (p = {timid.p_value:.2g})",
            f"{np.mean(found.default < found.random):.1%}",
            timid.beats_random,
        ),
    ]
    kinds = f"one for each m, E_ave and DDT of Table 2, with {_ADDED_JOBS} arrivals"
    kinds += f"; model and chance are means of {_RUNS} runs"
    return Findings(budget(model), kinds, "total tardiness", found, claims)


def _mean_of_runs(make: MakePolicy, scenarios: Sequence[Scenario], *played: Floats) -> Floats:
    """`played` holds the costs of the runs that are known already."""

    def run(number: int) -> Floats:
        return costs_of(lambda seed: make(seed + number * len(scenarios)), scenarios, "tardiness")

    return np.mean([*played, *map(run, range(len(played), _RUNS))], axis=0)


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
