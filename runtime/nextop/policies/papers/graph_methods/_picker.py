"""A rule picker that observes the graph of open work and starts all that its rules let start."""

from collections.abc import Mapping

import numpy as np

from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick, best_of, candidates
from nextop.policies.papers._rule_picker import RulePicker, Select, draw
from nextop.policies.papers.graph_methods._open_graph import example_graph
from nextop.policies.papers.graph_methods._priorities import (
    FIFO,
    RANDOM,
    best_candidate,
    list_candidates,
)
from nextop.shop._shop import Shop


class GraphPicker(RulePicker):
    """An action holds for `cycle` dispatches. `rules` maps each action's name to its priority.

    The next action is asked for only when two or more jobs can start, since all rules agree on
    one. The policy keeps no plan, so nothing that the floor does can put it out of date.
    """

    objective = "makespan"
    waits = False  # for an operation's fastest machine, even while a slower one is idle

    def __init__(self, select: Select, rules: Mapping[str, int], cycle: int, seed: int) -> None:
        super().__init__(select)
        self.rules = tuple(rules)
        self._priorities = tuple(rules.values())
        self._cycle = cycle
        self._seed = seed
        self._priority = FIFO
        self._cycle_end = 0  # in dispatches
        self._ranked = np.zeros(0, np.int64), np.zeros(0)

    def at_decision(self, shop: Shop) -> bool:
        return shop.dispatch_count >= self._cycle_end and len(self._candidates(shop)) > 1

    def take(self, shop: Shop, action: int) -> None:
        self._priority = self._priorities[action]
        self._cycle_end = shop.dispatch_count + self._cycle

    def next_pick(self, shop: Shop) -> Pick | None:
        options = self._candidates(shop)
        self._ranked = options, np.empty(len(options))
        return self._best(shop, self._priority, *self._ranked) if len(options) else None

    def picks(self, shop: Shop) -> list[Pick]:
        """Return what each rule would start at this decision point."""
        options = self._candidates(shop)
        values = np.empty(len(options))
        return [self._best(shop, priority, options, values) for priority in self._priorities]

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> list[Candidate]:
        options, values = self._ranked
        best = best_of(shop, options, np.argsort(values, kind="stable"), limit, machine)
        return list(candidates(shop, options[best], (-values[best]).tolist()))

    def _best(self, shop: Shop, priority: int, options: np.ndarray, values: np.ndarray) -> Pick:
        chance = draw(self._seed, shop.dispatch_count) if priority == RANDOM else 0.0
        queues = np.empty((2, len(shop.assigned)))
        job, machine = best_candidate(shop.tables, options, priority, chance, values, queues)
        return Pick(int(job), int(machine))

    def _candidates(self, shop: Shop) -> np.ndarray:
        options = np.empty(len(shop.jobs), np.int64)
        return options[: list_candidates(shop.tables, options, self.waits)]


def greedy(model: Model, features: int, actions: int) -> Select:
    """Return the choice of a model's highest Q value, after a trial of the model."""

    def best(graph: Mapping[str, np.ndarray]) -> int:
        values = model.run(graph)[0]
        if values.shape != (actions,):
            raise ModelError(f"{model.name} gave {values.size} values for {actions} rules")
        return int(values.argmax())

    best(example_graph(9, features))
    return lambda picker, shop: best(picker.observe(shop))
