"""etdqn at run time: the network picks one of Table I's rules for each dispatch."""

from nextop._errors import InputError
from nextop.policies._model_file import Model
from nextop.policies.papers._rule_picker import Select, State
from nextop.policies.papers.etdqn._features import FEATURE_SCHEMA, FEATURES, describe
from nextop.policies.papers.graph_methods._open_graph import open_graph
from nextop.policies.papers.graph_methods._picker import GraphPicker, greedy
from nextop.policies.papers.graph_methods._priorities import LOR, LPT, LRPT, MOR, RANDOM, SPT, SRPT
from nextop.shop._model import Plant
from nextop.shop._shop import Shop

__all__ = ["FEATURE_SCHEMA", "EtdqnPolicy", "make_policy"]

RULES = {
    "SR": SRPT,
    "LR": LRPT,
    "SPT": SPT,
    "LPT": LPT,
    "FOPNR": LOR,
    "MOPNR": MOR,
    "Random": RANDOM,
}


class EtdqnPolicy(GraphPicker):
    name = "etdqn"

    def __init__(self, select: Select, seed: int = 0) -> None:
        super().__init__(select, RULES, 1, seed)

    def observe(self, shop: Shop) -> State:
        return open_graph(shop.tables, describe, FEATURES)

    def check_plant(self, plant: Plant) -> None:
        super().check_plant(plant)
        factories = {machine.factory for machine in plant.machines}
        if len(factories) > 1:
            raise InputError(
                f"the shop has {len(factories)} factories, but etdqn has no way to choose one for "
                "a job; use mdrl or the makespan policy"
            )


def make_policy(model: Model, seed: int) -> EtdqnPolicy:
    policy = EtdqnPolicy(greedy(model, FEATURES, len(RULES)), seed)
    policy.name = model.name
    return policy
