"""etdqn at run time: the network picks one of Table I's rules for each dispatch."""

from functools import partial

import numpy as np

from nextop._errors import InputError
from nextop.policies._model_file import Model
from nextop.policies.papers._rule_picker import Select, State
from nextop.policies.papers.etdqn._features import FEATURES, PICKED, describe, describe_with_picks
from nextop.policies.papers.graph_methods._open_graph import open_graph
from nextop.policies.papers.graph_methods._picker import GraphPicker, greedy
from nextop.policies.papers.graph_methods._priorities import LOR, LPT, LRPT, MOR, RANDOM, SPT, SRPT
from nextop.shop._model import Plant
from nextop.shop._shop import Shop

# Under schema 2 a job waits for its fastest machine, and the graph shows what each rule would pick.
IDLE_SCHEMA, FASTEST_SCHEMA = FEATURE_SCHEMAS = 1, 2

RULES = {
    "SR": SRPT,
    "LR": LRPT,
    "SPT": SPT,
    "LPT": LPT,
    "FOPNR": LOR,
    "MOPNR": MOR,
    "Random": RANDOM,
}


def feature_count(waits: bool) -> int:
    return PICKED + len(RULES) if waits else FEATURES


class EtdqnPolicy(GraphPicker):
    name = "etdqn"

    def __init__(self, select: Select, seed: int = 0, waits: bool = False) -> None:
        super().__init__(select, RULES, 1, seed)
        self.waits = waits

    def observe(self, shop: Shop) -> State:
        if not self.waits:
            return open_graph(shop.tables, describe, FEATURES)
        jobs = np.array([pick.job for pick in self.picks(shop)])
        loads, queues = np.empty((2, len(shop.assigned)))
        with_picks = partial(describe_with_picks, jobs=jobs, loads=loads, queues=queues)
        return open_graph(shop.tables, with_picks, feature_count(True))

    def check_plant(self, plant: Plant) -> None:
        super().check_plant(plant)
        factories = {machine.factory for machine in plant.machines}
        if len(factories) > 1:
            raise InputError(
                f"the shop has {len(factories)} factories, but etdqn has no way to choose one for "
                "a job; use mdrl or the makespan policy"
            )


def make_policy(model: Model, seed: int) -> EtdqnPolicy:
    waits = model.info.feature_schema == FASTEST_SCHEMA
    policy = EtdqnPolicy(greedy(model, feature_count(waits), len(RULES)), seed, waits)
    policy.name = model.name
    return policy
