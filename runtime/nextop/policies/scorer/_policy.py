"""The default policy: a small network scores each competing (operation, machine) pair."""

import base64

import numpy as np

from nextop._records import Singles, columns
from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick, Policy
from nextop.policies.scorer._features import FEATURE_SCHEMA, prepare
from nextop.policies.scorer._network import WEIGHTS_SHAPE
from nextop.policies.scorer._pairs import FEATURES, NOT_FINITE, new_workspace, select
from nextop.shop._shop import Shop
from nextop.shop._tables import NONE

__all__ = ["FEATURE_SCHEMA", "ScorerPolicy", "make_policy"]

INPUT = "features"


class ScorerPolicy(Policy):
    """`weights` is the model's own copy of its network, for roll-outs."""

    def __init__(self, model: Model) -> None:
        self.name = model.name
        self.objective = model.info.objective
        self.model = model
        self.weights = _decode_weights(model)
        self._by_due = self.objective == "tardiness"
        self._work = new_workspace(0, 0)
        self._scores = self._work.scores

    def choose(self, shop: Shop) -> Pick | None:
        work = self._work
        needed = len(shop.jobs) * shop.store.widest
        if len(work.scores) < needed or len(work.machines) != len(shop.assigned):
            work = self._work = new_workspace(2 * needed, len(shop.assigned))
        count = prepare(shop.tables, work, self._by_due)
        if count == 0:
            return None
        scores = work.scores[:1]
        if count > 1:
            scores = self.model.run_unchecked({INPUT: work.features[:count]})[0]
            if scores.shape != (count,):
                raise ModelError(f"{self.name} gave {scores.size} scores for {count} pairs")
        self._scores = scores
        job, machine = select(work, scores, count)
        if job == NOT_FINITE:
            raise ModelError(f"{self.name} returned a score that is not finite")
        return None if job == NONE else Pick(int(job), int(machine))

    def ranking(self, shop: Shop, limit: int) -> list[Candidate]:
        pairs = columns(self._work.pairs)[: len(self._scores)]
        best = np.lexsort((-self._scores, -pairs["precedence"]))[:limit]
        names = shop.plant.machine_ids
        return [
            Candidate(shop.jobs[job].id, shop.next_step(job), names[machine], score, can_start)
            for job, machine, can_start, score in zip(
                pairs["job"][best].tolist(),
                pairs["machine"][best].tolist(),
                pairs["can_start"][best].tolist(),
                self._scores[best].tolist(),
                strict=True,
            )
        ]


def make_policy(model: Model, seed: int) -> ScorerPolicy:
    policy = ScorerPolicy(model)
    trial = np.linspace(-1, 1, 5 * FEATURES, dtype=np.float32).reshape(FEATURES, 5).T.copy()
    scores = model.run({INPUT: trial})[0]
    if scores.dtype != np.float32 or scores.shape != (5,):
        raise ModelError(f"{model.name} does not give one float32 score for each pair")
    if not np.allclose(scores, scores_of(policy.weights, trial), rtol=1e-3, atol=1e-3):
        raise ModelError(f"{model.name}: its network differs from the weights in its metadata")
    return policy


def scores_of(weights: Singles, features: Singles) -> Singles:
    """Compute the network in numpy; see `_network` for the layout."""
    units = features @ weights[:FEATURES]
    return units[:, 0] + np.maximum(units[:, 1:], 0) @ weights[FEATURES, 1:]


def encode_weights(weights: Singles) -> dict[str, str]:
    """Return the settings that carry the weights: onnxruntime gives no access to a graph's own."""
    return {"weights": base64.b64encode(weights.astype("<f4").tobytes()).decode()}


def _decode_weights(model: Model) -> Singles:
    try:
        flat = np.frombuffer(base64.b64decode(model.info.settings["weights"]), "<f4")
        return flat.astype(np.float32).reshape(WEIGHTS_SHAPE)
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{model.name}: its metadata holds no usable weights") from error
