"""Did a model learn? Compare it with chance and with its own rules. Needs no torch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nextop._records import Floats
from nextop.policies._policy import Policy
from nextop.policies.papers._rule_picker import RulePicker, Select
from nextop.shop._model import Objective, Scenario, Schedule
from nextop_trainer.simulator._play import play

SIGNIFICANCE = 0.05
MakePolicy = Callable[[int], Policy | str]  # a fresh policy, or its name, for a seed
Cost = Callable[[Scenario, Schedule], float]


def always(action: int) -> Select:
    return lambda picker, shop: action


def at_random(seed: int) -> Select:
    rng = np.random.default_rng(seed)
    return lambda picker, shop: int(rng.integers(len(picker.rules)))


def costs_of(
    make_policy: MakePolicy,
    scenarios: Sequence[Scenario],
    objective: Objective,
    cost: Cost | None = None,
) -> Floats:
    """Play each scenario, with its position as the seed. `cost` replaces the objective's value."""
    costs = np.zeros(len(scenarios))
    for seed, scenario in enumerate(scenarios):
        schedule = play(scenario, make_policy(seed), objective, seed)
        costs[seed] = schedule.cost(objective) if cost is None else cost(scenario, schedule)
    return costs


@dataclass(frozen=True)
class Comparison:
    """The cost of each scenario under a model, chance, the default policy and each single rule."""

    model: Floats
    random: Floats
    default: Floats
    rules: Mapping[str, Floats]

    @property
    def best_rule(self) -> str:
        return min(self.rules, key=lambda name: float(self.rules[name].mean()))

    @property
    def p_value(self) -> float:
        """Of a one-sided paired Wilcoxon signed-rank test that the model costs less than chance."""
        from scipy.stats import wilcoxon

        if np.array_equal(self.model, self.random):
            return 1.0
        return float(wilcoxon(self.model, self.random, alternative="less").pvalue)

    @property
    def beats_random(self) -> bool:
        return bool(self.p_value < SIGNIFICANCE and self.model.mean() < self.random.mean())


def compare(
    model: MakePolicy,
    make_picker: Callable[[Select], RulePicker],
    scenarios: Sequence[Scenario],
    cost: Cost | None = None,
) -> Comparison:
    """Play a model, a random choice among its rules, each rule alone and the default policy."""
    example = make_picker(always(0))

    def costs(make_policy: MakePolicy) -> Floats:
        return costs_of(make_policy, scenarios, example.objective, cost)

    def rule_costs(action: int) -> Floats:
        return costs(lambda seed: make_picker(always(action)))

    return Comparison(
        model=costs(model),
        random=costs(lambda seed: make_picker(at_random(seed))),
        default=costs(lambda seed: example.objective),
        rules={name: rule_costs(action) for action, name in enumerate(example.rules)},
    )
