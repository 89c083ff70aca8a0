"""The paper's case study (Section V-B) and win rate (V-A-1), measured on the shipped model."""

import itertools
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.formats import read_scenario
from nextop.policies._registry import load_model, policy_from_model
from nextop.shop._model import Scenario
from nextop_trainer.papers.learning._evaluation import Comparison, costs_of
from nextop_trainer.papers.learning._findings import Claim, Findings
from nextop_trainer.papers.mdrl._generator import Preset, generate
from nextop_trainer.papers.mdrl._presets import FACTORIES, TEST, loaded_preset
from nextop_trainer.papers.mdrl._rules import COMPOSITE_RULES, at_random, composite_rule
from nextop_trainer.simulator._play import play

ENGINE_PLANT = {"scenario1": 1598, "scenario2": 3082, "scenario3": 6521}
WIN_RATE = (37 + 38 + 37) / 135
_MACHINES = (5, 10)
_REPEATS = 5


def unseen_scenarios() -> list[Scenario]:
    """Return `_REPEATS` shops in a row for each number of factories and of machines."""
    shops = itertools.product(FACTORIES, _MACHINES, range(_REPEATS))
    return [
        generate(
            loaded_preset(factories, machines, 7 * factories, load=1.5),
            np.random.default_rng([TEST, 0, number]),
        )
        for number, (factories, machines, _) in enumerate(shops)
    ]


def measure(data: Path) -> Findings:
    model = load_model("mdrl")
    claims = []
    for name, claimed in ENGINE_PLANT.items():
        scenario = read_scenario(data / "engine-plant" / f"{name}.json")
        ours, default = (play(scenario, policy).makespan for policy in ("mdrl", "makespan"))
        subject = f"Makespan of the engine plant, {len(scenario.jobs)} jobs"
        figures = (f"{makespan:,.0f}" for makespan in (claimed, ours, default))
        claims.append(Claim._make((subject, *figures, ours <= claimed)))
    scenarios = unseen_scenarios()

    def rule_costs(name: str) -> Floats:
        return costs_of(lambda seed: composite_rule(name), scenarios, "makespan")

    found = Comparison(
        model=costs_of(lambda seed: policy_from_model(model), scenarios, "makespan"),
        random=costs_of(at_random, scenarios, "makespan"),
        default=costs_of(lambda seed: "makespan", scenarios, "makespan"),
        rules={name: rule_costs(name) for name in COMPOSITE_RULES},
    )
    spent = model.info.evaluation
    return Findings(
        budget=f"{spent['episodes']:,} episodes, {spent['cpu_seconds']:.0f} CPU s",
        scenarios="2, 3 or 4 factories of 5 or 10 machines, 7 jobs per factory, at a load of 1.5",
        unit="makespan",
        comparison=found,
        claims=[*claims, _win_rate(found)],
    )


def _win_rate(found: Comparison) -> Claim:
    def by_configuration(costs: Floats) -> Floats:
        return costs.reshape(-1, _REPEATS).mean(1)

    best = np.min([by_configuration(costs) for costs in found.rules.values()], axis=0)
    ours, default = (by_configuration(costs) <= best for costs in (found.model, found.default))
    return Claim(
        "Configurations with a lower mean makespan than every composite rule",
        "112 of 135",
        f"{ours.sum()} of {len(ours)}",
        f"{default.sum()} of {len(default)}",
        bool(ours.mean() >= WIN_RATE),
    )


def busy_scenario(open_jobs: int) -> Scenario:
    """Two factories of 10 machines start with this many jobs. Each arrival replans them all."""
    preset = Preset(2, 10, initial_jobs=open_jobs, added_jobs=open_jobs, mean_gap=40)
    return generate(preset, np.random.default_rng([TEST, 1, 0]))
