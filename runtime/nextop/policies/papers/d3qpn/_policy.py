"""d3qpn at run time: the best rule by the network holds for one schedule cycle (Algorithm 1)."""

from collections.abc import Sequence
from typing import Annotated, Any

import msgspec

from nextop._errors import InputError
from nextop.policies._model_file import Model
from nextop.policies.papers._rule_picker import Select, State
from nextop.policies.papers.d3qpn._features import FEATURE_SCHEMA, FEATURES, describe
from nextop.policies.papers.d3qpn._rules import ACTIONS, priorities_of
from nextop.policies.papers.graph_methods._open_graph import open_graph
from nextop.policies.papers.graph_methods._picker import GraphPicker, greedy
from nextop.shop._model import Job
from nextop.shop._shop import Shop

__all__ = ["FEATURE_SCHEMA", "D3qpnPolicy", "make_policy"]

CYCLE = 10  # Table 3


class ActionSpace(msgspec.Struct, frozen=True):
    """What a model's metadata says of its outputs."""

    rules: tuple[str, ...]
    cycle: Annotated[int, msgspec.Meta(ge=1)]


class D3qpnPolicy(GraphPicker):
    name = "d3qpn"

    def __init__(
        self, select: Select, rules: Sequence[str] = ACTIONS, cycle: int = CYCLE, seed: int = 0
    ) -> None:
        super().__init__(select, priorities_of(rules), cycle, seed)

    def observe(self, shop: Shop) -> State:
        return open_graph(shop.tables, describe, FEATURES)

    def check_job(self, job: Job) -> None:
        super().check_job(job)
        for step, operation in enumerate(job.operations):
            if len(operation.times) > 1:
                raise InputError(
                    f"job {job.id!r} step {step} can run on {len(operation.times)} machines, but "
                    "d3qpn needs one machine for each operation; use the makespan policy"
                )


def read_action_space(settings: dict[str, Any], source: str) -> ActionSpace:
    try:
        space = msgspec.convert(settings, ActionSpace)
        priorities_of(space.rules)
    except (msgspec.ValidationError, InputError) as error:
        raise InputError(f"{source}: damaged settings: {error}") from error
    return space


def make_policy(model: Model, seed: int) -> D3qpnPolicy:
    space = read_action_space(model.info.settings, model.name)
    policy = D3qpnPolicy(greedy(model, FEATURES, len(space.rules)), space.rules, space.cycle, seed)
    policy.name = model.name
    return policy
