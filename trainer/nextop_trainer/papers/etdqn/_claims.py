"""The paper's claims beside the results of trained models. Needs no torch."""

import itertools
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._model import Scenario
from nextop_trainer.papers.etdqn._genetic import rule_gains
from nextop_trainer.papers.etdqn._shops import DISTURBANCES, SIZES, flexible_shop, shop_spec
from nextop_trainer.papers.graph_methods._seeds import TEST
from nextop_trainer.papers.learning._evaluation import compare, costs_of, model_costs
from nextop_trainer.papers.learning._findings import Claim, Findings, Models, spread
from nextop_trainer.simulator._generators import generate

_BASELINES = ("hard", "soft")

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


def measure(data: Path, models: Models) -> Findings:
    """The claims compare the paper's form with baselines that differ in their targets alone."""
    cells = itertools.product(DISTURBANCES, SIZES, range(_SHOPS_PER_CELL))
    scenarios = [
        flexible_shop(*size, disturbance, seed)
        for seed, (disturbance, size, _) in zip(TEST, cells, strict=False)
    ]
    found = compare(models("etdqn"), partial(EtdqnPolicy, waits=True), scenarios)
    plain = compare(models("etdqn-genetic"), EtdqnPolicy, scenarios)
    baselines = {name: model_costs(models(f"etdqn-{name}"), scenarios) for name in _BASELINES}
    claims = []
    for name, theirs in baselines.items():
        ours, default = (_gains(costs, theirs) for costs in (plain.models, found.default))
        for row, disturbance in enumerate(DISTURBANCES):
            table = PAPER_MAKESPANS[disturbance]
            paper = float(np.mean(1 - np.divide(table["genetic"], table[name])))
            subject = f"Makespan saved against DQN with {name} updates, {disturbance}"
            claims.append(Claim(subject, paper, ours[:, row], float(default[:, row].mean())))
    means = {"genetic": plain.models, **baselines}
    searched = costs_of(_by_search, scenarios, "makespan").mean()
    reasons = [
        "On idle machines, the mean makespans by kind of target are "
        + ", ".join(f"{name} {spread(costs.mean(1), '.1f')}" for name, costs in means.items())
        + f". The best rule there has {plain.rules[plain.best_rule].mean():.1f} "
        f"({plain.best_rule}), and chance {plain.random.mean():.1f}.",
        f"Acting on the genetic search itself, which the network imitates, gives {searched:.1f}: "
        f"{1 - searched / baselines['hard'].mean():.1%} below hard updates.",
    ]
    kinds = "flexible shops of Table V's sizes, arrivals or breakdowns"
    return Findings(kinds, "makespan", found, claims, reasons)


def _by_search(seed: int) -> EtdqnPolicy:
    rng = np.random.default_rng(seed)
    policy = EtdqnPolicy(lambda _, shop: int(rule_gains(policy, shop, rng).argmax()), seed)
    return policy


def _gains(makespans: Floats, baseline: Floats) -> Floats:
    """Return [seed, disturbance]: the share saved on a size's mean, averaged over the sizes."""
    ours, theirs = (costs.reshape(-1, *_SHAPE).mean(3) for costs in (makespans, baseline))
    return (1 - ours / theirs).mean(2)


def busy_scenario(open_jobs: int) -> Scenario:
    """Start with `open_jobs` on 10 machines, and let three times as many arrive."""
    spec = replace(shop_spec(4 * open_jobs, 10, "arrivals"), initial_jobs=open_jobs)
    return generate(spec, TEST[0])


def long_scenario(jobs: int = 2000) -> Scenario:
    """Return the paper's dataset IV, with arrivals."""
    return flexible_shop(jobs, 10, "arrivals", TEST[0])
