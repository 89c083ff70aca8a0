"""The paper's win rates (Sections 6.3 to 6.5), measured on trained models."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._classic import ClassicPicker, classic_costs
from nextop_trainer.papers.compound_rules._generator import TEST, generate
from nextop_trainer.papers.learning._evaluation import compare, model_costs
from nextop_trainer.papers.learning._findings import Claim, Findings, Models, spread
from nextop_trainer.papers.luo_dqn._presets import MACHINES, MEAN_GAPS, TIGHTNESSES, preset

_ADDED_JOBS = 50  # the smallest of the paper's three sizes
_FIRST_SHOP = 1000  # lower numbers were seen while the recipe was chosen
_RUNS = 20  # Section 6.3


def measure(data: Path, models: Models) -> Findings:
    shops = list(itertools.product(MACHINES, [_ADDED_JOBS], MEAN_GAPS, TIGHTNESSES))
    scenarios = [generate(preset(*shop), TEST, n) for n, shop in enumerate(shops, _FIRST_SHOP)]
    found = compare(models("luo-dqn"), LuoPicker, scenarios, runs=_RUNS)
    own = np.min([*found.rules.values(), found.random], axis=0)
    classic = [classic_costs(rule, False, scenarios, runs=_RUNS) for rule in ClassicPicker.rules]
    usual = [n for n, shop in enumerate(shops) if shop[-1] == 1.0]  # Section 6.4 has one DDT
    tabular = model_costs(models("luo-dqn-tabular"), [scenarios[n] for n in usual], runs=_RUNS)

    def wins(subject: str, claimed: float, rival: Floats, among: Sequence[int]) -> Claim:
        """A tie for the lowest tardiness counts as a win."""
        ours, default = found.models[:, among] <= rival, found.default[among] <= rival
        return Claim(subject, claimed, ours.mean(1), float(default.mean()))

    every = range(len(shops))
    claims = [
        wins("Shops won against its six rules and chance", 0.615, own, every),
        wins("Shops won against five classic rules and chance", 0.837, np.min(classic, 0), every),
        wins("Shops won against tabular Q-learning", 38 / 45, tabular, usual),
    ]
    best = np.min([*classic, own], axis=0).mean()
    gain = 1 - best / found.rules[found.best_rule].mean()
    reasons = [
        f"With hindsight, the best of all these rules for each shop saves {gain:.1%} on "
        f"{found.best_rule}, and {found.best_rule} itself wins "
        f"{np.mean(found.rules[found.best_rule] <= own):.1%} of shops against its fellows.",
        f"The best classic rule costs {np.mean(classic, 1).min():,.1f}.",
        f"On its shops the table costs {spread(tabular.mean(1), ',.1f')}, and the network "
        f"{spread(found.models[:, usual].mean(1), ',.1f')}.",
    ]
    kinds = f"one for each m, E_ave and DDT of Table 2, with {_ADDED_JOBS} arrivals"
    return Findings(f"{kinds}; means of {_RUNS} runs", "total tardiness", found, claims, reasons)


def busy_scenario(open_jobs: int) -> Scenario:
    """Arrivals come about as fast as the machines finish jobs."""
    shop = preset(machines=10, added_jobs=100, mean_gap=27)
    return generate(dataclasses.replace(shop, initial_jobs=open_jobs), TEST, 0)
