"""A rule picker that observes the graph of open work and never leaves a machine idle by choice."""

from collections.abc import Mapping

import numpy as np

from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick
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
        return shop.dispatch_count >= self._cycle_end and len(_candidates(shop)) > 1

    def take(self, shop: Shop, action: int) -> None:
        self._priority = self._priorities[action]
        self._cycle_end = shop.dispatch_count + self._cycle

    def next_pick(self, shop: Shop) -> Pick | None:
        options = _candidates(shop)
        values = np.empty(len(options))
        self._ranked = options, values
        if len(options) == 0:
            return None
        chance = draw(self._seed, shop.dispatch_count) if self._priority == RANDOM else 0.0
        queues = np.empty((2, len(shop.assigned)))
        job, machine = best_candidate(shop.tables, options, self._priority, chance, values, queues)
        return Pick(int(job), int(machine))

    def ranking(self, shop: Shop, limit: int) -> list[Candidate]:
        options, values = self._ranked
        ranked = []
        for index in np.argsort(values, kind="stable")[:limit]:
            option = shop.tables.options[options[index]]
            job = shop.tables.operations[option.operation].job
            place = shop.jobs[job].id, shop.next_step(job), shop.plant.machine_ids[option.machine]
            ranked.append(Candidate(*place, -float(values[index]), True))
        return ranked


def _candidates(shop: Shop) -> np.ndarray:
    options = np.empty(len(shop.jobs), np.int64)
    return options[: list_candidates(shop.tables, options)]


def greedy(model: Model, features: int, actions: int) -> Select:
    """Return the choice of a model's highest Q value, after a trial of the model."""

    def best(graph: Mapping[str, np.ndarray]) -> int:
        values = model.run(graph)[0]
        if values.shape != (actions,):
            raise ModelError(f"{model.name} gave {values.size} values for {actions} rules")
        return int(values.argmax())

    best(example_graph(9, features))
    return lambda picker, shop: best(picker.observe(shop))
