"""Did a model learn? Compare it with chance and with its own rules. Needs no torch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nextop._records import Floats
from nextop.policies._model_file import Model
from nextop.policies._policy import Policy
from nextop.policies._registry import policy_from_model
from nextop.policies.papers._rule_picker import RulePicker, Select
from nextop.shop._model import Objective, Scenario, Schedule
from nextop_trainer.simulator._play import play

MakePolicy = Callable[[int], Policy | str]  # a fresh policy, or its name, for a seed
Cost = Callable[[Scenario, Schedule], float]


def always(action: int) -> Select:
    return lambda picker, shop: action


def in_turn(actions: Sequence[int]) -> Select:
    """Take these actions, and then the first rule."""
    left = iter(actions)
    return lambda picker, shop: next(left, 0)


def at_random(seed: int) -> Select:
    rng = np.random.default_rng(seed)
    return lambda picker, shop: int(rng.integers(len(picker.rules)))


def costs_of(
    make_policy: MakePolicy,
    scenarios: Sequence[Scenario],
    objective: Objective,
    cost: Cost | None = None,
    runs: int = 1,
) -> Floats:
    """Return each scenario's mean over `runs` seeds. `cost` replaces the objective's value."""
    costs = np.zeros((runs, len(scenarios)))
    for seed, (run, column) in enumerate(np.ndindex(costs.shape)):
        scenario = scenarios[column]
        schedule = play(scenario, make_policy(seed), objective, column)
        costs[run, column] = schedule.cost(objective) if cost is None else cost(scenario, schedule)
    return costs.mean(0)


def model_costs(
    models: Sequence[Model], scenarios: Sequence[Scenario], cost: Cost | None = None, runs: int = 1
) -> Floats:
    """Return [model, scenario]."""
    return np.array(
        [
            costs_of(partial(policy_from_model, model), scenarios, model.info.objective, cost, runs)
            for model in models
        ]
    )


@dataclass(frozen=True)
class Comparison:
    """The cost of each scenario under chance, the default policy, each single rule and the models.

    `models` is [training seed, scenario].
    """

    models: Floats
    random: Floats
    default: Floats
    rules: Mapping[str, Floats]

    @property
    def best_rule(self) -> str:
        return min(self.rules, key=lambda name: float(self.rules[name].mean()))

    @property
    def over_best_rule(self) -> Floats:
        """The share by which each seed's mean cost lies above the best rule's."""
        return self.models.mean(1) / self.rules[self.best_rule].mean() - 1

    @property
    def p_value(self) -> float:
        """Of a one-sided paired Wilcoxon test that the worst seed costs less than chance."""
        from scipy.stats import wilcoxon

        return max(
            float(wilcoxon(costs, self.random, alternative="less").pvalue)
            if (costs != self.random).any()
            else 1.0
            for costs in self.models
        )


def compare(
    models: Sequence[Model],
    make_picker: Callable[[Select, int], RulePicker],
    scenarios: Sequence[Scenario],
    cost: Cost | None = None,
    runs: int = 1,
) -> Comparison:
    """Play the models, a random choice among their rules, each rule and the default policy."""
    example = make_picker(always(0), 0)

    def costs(select: Callable[[int], Select]) -> Floats:
        return costs_of(
            lambda seed: make_picker(select(seed), seed), scenarios, example.objective, cost, runs
        )

    def rule_costs(action: int) -> Floats:
        return costs(lambda seed: always(action))

    return Comparison(
        models=model_costs(models, scenarios, cost, runs),
        random=costs(at_random),
        default=costs_of(lambda seed: example.objective, scenarios, example.objective, cost),
        rules={name: rule_costs(action) for action, name in enumerate(example.rules)},
    )
