"""mdrl as a policy: the likeliest operation, then its likeliest factory (Section IV-B-2)."""

import numpy as np

from nextop._errors import InputError
from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Policy
from nextop.policies.papers._rule_picker import RulePicker, State
from nextop.policies.papers.mdrl._graph import FEATURE_COUNTS, NEIGHBOURS
from nextop.policies.papers.mdrl._planner import FREE_STEPS, Planner
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE

FEATURE_SCHEMAS = tuple(FEATURE_COUNTS)


def greedy_action(model: Model, state: State) -> int:
    eligible = state["eligible"]
    scores = model.run(state)
    if [part.shape for part in scores] != [eligible.shape[:1], eligible.shape]:
        raise ModelError(f"{model.name} did not score each operation and each factory")
    job = np.where(eligible.any(1), scores[0], -np.inf).argmax()
    factory = np.where(eligible[job], scores[1][job], -np.inf).argmax()
    return int(job * eligible.shape[1] + factory)


class MdrlPolicy(Planner):
    def __init__(self, model: Model, free_steps: int) -> None:
        def select(picker: RulePicker, shop: Shop) -> int:
            return greedy_action(model, picker.observe(shop))

        super().__init__(select, free_steps, model.info.feature_schema)

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> list[Candidate]:
        """Return the plan. A score is minus the seconds to the planned start."""
        if self._due == NONE:
            return []
        slots = self.slots()
        own = (at for at, slot in enumerate(slots) if machine in (None, slot.machine))
        order = sorted(own, key=lambda at: (at != self._due, slots[at].start))
        return [
            Candidate(
                shop.jobs[slot.job].id,
                int(slot.step),
                shop.plant.machine_ids[slot.machine],
                float(shop.now - slot.start),
                bool(slot.start <= shop.now),
            )
            for slot in (slots[at] for at in order[:limit])
        ]


def make_policy(model: Model, seed: int = 0) -> Policy:
    free_steps = model.info.settings.get("free_steps", FREE_STEPS)
    if not isinstance(free_steps, int) or free_steps < 0:
        raise InputError(f"{model.name}: free_steps must be a whole number, 0 or more")
    one_operation: State = {
        "features": np.zeros((1, FEATURE_COUNTS[model.info.feature_schema]), np.float32),
        "neighbours": np.full((1, NEIGHBOURS), NONE, np.int64),
        "members": np.zeros((2, 1), np.float32),
        "candidates": np.zeros(1, np.int64),
        "before": np.full((1, 2), NONE, np.int64),
        "eligible": np.ones((1, 2), np.bool_),
    }
    greedy_action(model, one_operation)
    return MdrlPolicy(model, free_steps)
