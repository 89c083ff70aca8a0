"""The default policy: a small network scores each competing (operation, machine) pair."""

import base64
import functools

import numpy as np

from nextop._records import Singles, columns
from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick, Player, Policy
from nextop.policies.scorer._pairs import NOT_FINITE
from nextop.policies.scorer._schemas import SCHEMAS, Schema
from nextop.shop._shop import Shop
from nextop.shop._tables import NONE, Tables

FEATURE_SCHEMAS = tuple(SCHEMAS)
INPUT = "features"


class ScorerPolicy(Policy):
    """`weights` is the model's own copy of its network, for roll-outs."""

    def __init__(self, model: Model) -> None:
        self.name = model.name
        self.objective = model.info.objective
        self.model = model
        self._schema = SCHEMAS[model.info.feature_schema](self.objective)
        self.weights = _decode_weights(model, self._schema)
        self._scores = np.zeros(0, np.float32)

    def player(self, shop: Tables, widest: int) -> Player:
        schema = type(self._schema)(self.objective)
        schema.make_room(shop, widest)
        return functools.partial(schema.roll_out, self.weights)

    def choose(self, shop: Shop) -> Pick | None:
        self._schema.make_room(shop.tables, shop.store.widest)
        work = self._schema.work
        count = self._schema.prepare(shop.tables, self.weights)
        if count == 0:
            return None
        scores = work.scores[:1]
        if count > 1:
            scores = self.model.run_unchecked({INPUT: work.features[:count]})[0]
            if scores.shape != (count,):
                raise ModelError(f"{self.name} gave {scores.size} scores for {count} pairs")
        self._scores = work.scores[:count]
        job, machine = self._schema.pick(scores, count)
        if job == NOT_FINITE:
            raise ModelError(f"{self.name} returned a score that is not finite")
        return None if job == NONE else Pick(int(job), int(machine))

    def ranking(self, shop: Shop, limit: int) -> list[Candidate]:
        pairs = columns(self._schema.work.pairs)[: len(self._scores)]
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
    features = SCHEMAS[model.info.feature_schema].features
    trial = np.linspace(-1, 1, 5 * features, dtype=np.float32).reshape(features, 5).T.copy()
    scores = model.run({INPUT: trial})[0]
    if scores.dtype != np.float32 or scores.shape != (5,):
        raise ModelError(f"{model.name} does not give one float32 score for each pair")
    if not np.allclose(scores, scores_of(policy.weights, trial), rtol=1e-3, atol=1e-3):
        raise ModelError(f"{model.name}: its network differs from the weights in its metadata")
    return policy


def scores_of(weights: Singles, features: Singles) -> Singles:
    """Compute the network in numpy; see `_network` for the layout."""
    units = features @ weights[: features.shape[1]]
    return units[:, 0] + np.maximum(units[:, 1:], 0) @ weights[-1, 1:]


def encode_weights(weights: Singles) -> dict[str, str]:
    """Return the settings that carry the weights: onnxruntime gives no access to a graph's own."""
    return {"weights": base64.b64encode(weights.astype("<f4").tobytes()).decode()}


def _decode_weights(model: Model, schema: Schema) -> Singles:
    try:
        flat = np.frombuffer(base64.b64decode(model.info.settings["weights"]), "<f4")
        return flat.astype(np.float32).reshape(schema.shape)
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{model.name}: its metadata holds no usable weights") from error
