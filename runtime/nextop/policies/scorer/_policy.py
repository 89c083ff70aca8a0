"""The default policy: a small network scores each competing (operation, machine) pair."""

import base64
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from nextop._records import Singles, Table, columns
from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick, Player, Policy
from nextop.policies.scorer._features import prepare
from nextop.policies.scorer._rollout import Networks, uses_books
from nextop.policies.scorer._scorer import FEATURES, SHAPES, Scratch, networks_of
from nextop.policies.scorer._select import NOT_FINITE, pick_pair
from nextop.policies.scorer.books import _features as book_features
from nextop.policies.scorer.books._network import pick
from nextop.policies.scorer.books._workspace import NO_ADVICE, Advice
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE, Tables

FEATURE_SCHEMAS = (1, 2)  # Each number is also how many networks it has.
INPUTS = {"pairs": "features", "books": "book_features"}
_SETTINGS = {"pairs": "weights", "books": "book_weights"}


class ScorerPolicy(Policy):
    """`networks` is the model's own copy of its weights. The lookahead may set `advice`."""

    def __init__(self, model: Model) -> None:
        self.name = model.name
        self.objective = model.info.objective
        self.model = model
        names = Networks._fields[: model.info.feature_schema]
        self.networks = networks_of(*(_decode_weights(model, name) for name in names))
        self.advice = NO_ADVICE
        self._unused = {INPUTS[name]: np.zeros((1, FEATURES[name]), np.float32) for name in names}
        self._scratch = Scratch()
        self._pairs: Table[Any] = self._scratch.pairs.pairs
        self._scores = np.zeros(0, np.float32)

    def player(self, shop: Tables, widest: int) -> Player:
        return self.players(shop, widest)(NO_ADVICE)

    def players(self, shop: Tables, widest: int) -> Callable[[Advice], Player]:
        """Return a way to play with any advice, one roll-out at a time."""
        scratch = Scratch()
        scratch.make_room(self.networks, shop, widest)
        return functools.partial(scratch.player, self.networks, self.objective)

    def takes_advice(self, shop: Tables) -> bool:
        return uses_books(shop, self.networks)

    def choose(self, shop: Shop) -> Pick | None:
        tables, scratch = shop.tables, self._scratch
        scratch.make_room(self.networks, tables, shop.store.widest)
        if self.takes_advice(tables):
            books = scratch.books
            count = book_features.prepare(tables, books, self.networks.books, self.advice)
            if count == 0:
                return None
            job, machine = pick(books, self._run("books", books.features[:count]), count)
            self._pairs, self._scores = books.pairs, books.scores[:count]
        else:
            work = scratch.pairs
            count = prepare(tables, work, self.objective == "tardiness")
            if count == 0:
                return None
            self._pairs, self._scores = work.pairs, self._run("pairs", work.features[:count])
            job, machine = pick_pair(work, self._scores, count)
        if job == NOT_FINITE:
            raise ModelError(f"{self.name} returned a score that is not finite")
        return None if job == NONE else Pick(int(job), int(machine))

    def ranking(self, shop: Shop, limit: int) -> list[Candidate]:
        pairs = columns(self._pairs)[: len(self._scores)]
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

    def try_networks(self) -> None:
        """Raise `ModelError` unless ONNX computes what the weights in the metadata do."""
        for name, weights in self.networks._asdict().items():
            if not len(weights):
                continue
            size = FEATURES[name]
            trial = np.linspace(-1, 1, 5 * size, dtype=np.float32).reshape(size, 5).T.copy()
            scores = self._run(name, trial)
            if scores.dtype != np.float32 or not np.isfinite(scores).all():
                raise ModelError(
                    f"{self.name} does not give one finite float32 score for each pair"
                )
            if not np.allclose(scores, scores_of(weights, trial), rtol=1e-3, atol=1e-3):
                raise ModelError(
                    f"{self.name}: its network differs from the weights in its metadata"
                )

    def _run(self, network: str, features: Singles) -> Singles:
        """A lone pair has no features, and needs no score."""
        if len(features) == 1:
            return np.zeros(1, np.float32)
        outputs = self.model.run_unchecked(self._unused | {INPUTS[network]: features})
        scores = outputs[-1 if network == "books" else 0]
        if scores.shape != (len(features),):
            raise ModelError(f"{self.name} gave {scores.size} scores for {len(features)} pairs")
        return scores


def make_policy(model: Model, seed: int) -> ScorerPolicy:
    policy = ScorerPolicy(model)
    policy.try_networks()
    return policy


def scores_of(weights: Singles, features: Singles) -> Singles:
    """Compute a network in numpy; see `_network` for the layout."""
    units = features @ weights[: features.shape[1]]
    return units[:, 0] + np.maximum(units[:, 1:], 0) @ weights[-1, 1:]


def encode_weights(networks: Networks) -> dict[str, str]:
    """Return the settings that carry the weights: onnxruntime gives no access to a graph's own."""
    return {
        _SETTINGS[name]: base64.b64encode(weights.astype("<f4").tobytes()).decode()
        for name, weights in networks._asdict().items()
        if len(weights)
    }


def _decode_weights(model: Model, network: str) -> Singles:
    try:
        flat = np.frombuffer(base64.b64decode(model.info.settings[_SETTINGS[network]]), "<f4")
        return flat.astype(np.float32).reshape(SHAPES[network])
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{model.name}: its metadata holds no usable weights") from error
