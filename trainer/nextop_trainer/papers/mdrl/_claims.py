"""The paper's case study (Section V-B) and win rate (V-A-1), measured on trained models."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nextop._records import Floats
from nextop.formats import read_scenario
from nextop.policies._model_file import Model
from nextop.shop._model import Scenario
from nextop_trainer.papers.learning._evaluation import Comparison, costs_of, model_costs
from nextop_trainer.papers.learning._findings import Claim, Findings, Models, spread
from nextop_trainer.papers.mdrl._generator import Preset, generate
from nextop_trainer.papers.mdrl._presets import (
    ADDED_JOBS,
    FACTORIES,
    MACHINES,
    MEAN_GAPS,
    TEST,
    loaded_preset,
    paper_preset,
)
from nextop_trainer.papers.mdrl._rules import COMPOSITE_RULES, at_random, composite_rule

ENGINE_PLANT = {"scenario1": 1598, "scenario2": 3082, "scenario3": 6521}
WIN_RATE = (37 + 38 + 37) / 135
_MACHINES = (5, 10)
_REPEATS = 5
_ROUNDS = 10  # one round's mean varies by as much as the best rules and the models differ


def unseen_scenarios() -> list[Scenario]:
    """Each round has `_REPEATS` shops in a row for each number of factories and of machines."""
    shops = itertools.product(range(_ROUNDS), FACTORIES, _MACHINES, range(_REPEATS))
    return [
        generate(
            loaded_preset(factories, machines, 7 * factories, load=1.5),
            np.random.default_rng([TEST, 0, number]),
        )
        for number, (_, factories, machines, _) in enumerate(shops)
    ]


def grid_scenarios() -> list[Scenario]:
    """Return one shop for each of the paper's 135 configurations."""
    shops = itertools.product(FACTORIES, MACHINES, ADDED_JOBS, MEAN_GAPS)
    return [
        generate(paper_preset(*shop), np.random.default_rng([TEST, 2, number]))
        for number, shop in enumerate(shops)
    ]


def measure(data: Path, models: Models) -> Findings:
    trained = models("mdrl")
    plants = [read_scenario(data / "engine-plant" / f"{name}.json") for name in ENGINE_PLANT]
    engine, grid = _compare(trained, plants), _compare(trained, grid_scenarios())
    claims = [
        Claim(
            f"Makespan of the engine plant, {len(plant.jobs)} jobs",
            paper,
            engine.models[:, column],
            float(engine.default[column]),
            ",.0f",
            lower_is_better=True,
        )
        for column, (plant, paper) in enumerate(zip(plants, ENGINE_PLANT.values(), strict=True))
    ]
    best = np.min(list(grid.rules.values()), axis=0)
    wins = (grid.models <= best).mean(1), float(np.mean(grid.default <= best))
    claims.append(Claim("Configurations in which no composite rule is better", WIN_RATE, *wins))
    plain = ", ".join(f"{makespan:,.0f}" for makespan in engine.rules["fifo:in-turn"])
    reasons = [
        f"On the engine plant, `fifo:in-turn` has {plain}.",
        f"On the paper's grid, {spread((grid.models == best).mean(1), '.1%')} are ties. The mean "
        f"makespan is {spread(grid.over_best_rule, '+.2%')} on the best rule's, and chance is "
        f"{grid.random.mean() / grid.rules[grid.best_rule].mean() - 1:+.2%}.",
    ]
    kinds = "2, 3 or 4 factories of 5 or 10 machines, 7 jobs per factory, at a load of 1.5"
    return Findings(kinds, "makespan", _compare(trained, unseen_scenarios()), claims, reasons)


def _compare(models: Sequence[Model], scenarios: Sequence[Scenario]) -> Comparison:
    def rule_costs(name: str) -> Floats:
        return costs_of(lambda seed: composite_rule(name), scenarios, "makespan")

    return Comparison(
        models=model_costs(models, scenarios),
        random=costs_of(at_random, scenarios, "makespan"),
        default=costs_of(lambda seed: "makespan", scenarios, "makespan"),
        rules={name: rule_costs(name) for name in COMPOSITE_RULES},
    )


def busy_scenario(open_jobs: int) -> Scenario:
    """Two factories of 10 machines start with this many jobs. Each arrival replans them all."""
    preset = Preset(2, 10, initial_jobs=open_jobs, added_jobs=open_jobs, mean_gap=40)
    return generate(preset, np.random.default_rng([TEST, 1, 0]))
