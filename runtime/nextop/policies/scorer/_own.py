"""A user's own network, which scores the default policy's candidates for an order book."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from nextop._records import Ints, Singles, columns
from nextop.policies._model_file import Inputs, Model
from nextop.policies._policy import Candidate, ModelError, Pick, Policy, best_of, candidates
from nextop.policies.scorer._scorer import SHAPES
from nextop.policies.scorer.books._features import prepare
from nextop.policies.scorer.books._workspace import FEATURES, NO_ADVICE, RULE, UNITS, new_workspace
from nextop.shop._model import Objective
from nextop.shop._shop import Shop

FEATURE_SCHEMA = 1
MOST_CANDIDATES = 128


class Settings(msgspec.Struct, frozen=True):
    """`rule` has the constants that shortlist the candidates. `rank` is that of the `input`."""

    rule: tuple[float, ...]
    input: str
    rank: int


class CandidatePolicy(Policy):
    """Puts candidates to `_answer` until one can start. One that cannot holds its job and machine.

    A search would replace its choices with a plan that a rule has begun, so it takes none.
    """

    takes_plans = False

    def __init__(self, name: str, objective: Objective, rule: Sequence[float]) -> None:
        self.name, self.objective = name, objective
        self._weights = np.zeros(SHAPES["books"], np.float32)
        self._weights[RULE] = rule
        self._size, self._work = (0, 0), new_workspace(0, 0)
        self._left: Ints | None = None  # the pairs in the running, while an answer is awaited

    @abstractmethod
    def _answer(self, pairs: Ints, features: Singles) -> int | None:
        """Return the place of the best of two or more, or None to be asked again."""

    def choose(self, shop: Shop) -> Pick | None:
        left, self._left = self._listed(shop) if self._left is None else self._left, None
        pairs = columns(self._work.pairs)
        while pairs["can_start"][left].any():
            precedence = pairs["precedence"][left]
            rivals = left[precedence == precedence[0]][:MOST_CANDIDATES]
            place = self._answer(rivals, self._work.features[rivals]) if len(rivals) > 1 else 0
            if place is None:
                self._left = left
                return None
            best = pairs[rivals[place]]
            if best["can_start"]:
                return Pick(int(best["job"]), int(best["machine"]))
            is_held = pairs["job"][left] == best["job"]
            left = left[~(is_held | (pairs["machine"][left] == best["machine"]))]
        return None

    def _listed(self, shop: Shop) -> Ints:
        """Return the pairs by precedence, and then in the order of the rule."""
        tables = shop.store.tables
        if (size := (len(tables.jobs), len(tables.machines))) != self._size:
            self._size, self._work = size, new_workspace(*size)
        pairs = columns(self._work.pairs)[: prepare(tables, self._work, self._weights, NO_ADVICE)]
        return np.lexsort((-pairs["prior"], -pairs["precedence"]))


class OwnPolicy(CandidatePolicy):
    def __init__(self, model: Model) -> None:
        try:
            self._settings = msgspec.convert(model.info.settings, Settings)
        except msgspec.ValidationError as error:
            raise ModelError(f"{model.name}: its metadata is damaged: {error}") from None
        if len(self._settings.rule) != UNITS:
            raise ModelError(f"{model.name}: its metadata holds no usable rule")
        super().__init__(model.name, model.info.objective, self._settings.rule)
        self.model = model
        self._scored: dict[int, float] = {}  # by pair, in the last choice

    def inputs(self, features: Singles) -> Inputs:
        return {self._settings.input: features if self._settings.rank == 2 else features[None]}

    def scores(self, features: Singles) -> Singles:
        scores = np.asarray(self.model.run_unchecked(self.inputs(features))[0])
        if scores.size != len(features) or scores.dtype.kind != "f":
            raise ModelError(
                f"{self.name} must give one float for each of {len(features)} candidates, "
                f"and gave {scores.dtype} in the shape {list(scores.shape)}"
            )
        if not np.isfinite(scores).all():
            raise ModelError(f"{self.name} returned a score that is not finite")
        return scores.ravel()

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> Iterator[Candidate]:
        pairs, scores = (
            columns(self._work.pairs)[[*self._scored]],
            np.array([*self._scored.values()]),
        )
        best = best_of(shop, pairs["option"], np.argsort(-scores, kind="stable"), limit, machine)
        can_start = pairs["can_start"][best].tolist()
        return candidates(shop, pairs["option"][best], scores[best].tolist(), can_start)

    def _listed(self, shop: Shop) -> Ints:
        self._scored = {}
        return super()._listed(shop)

    def _answer(self, pairs: Ints, features: Singles) -> int:
        scores = self.scores(features)
        self._scored |= zip(pairs.tolist(), scores.tolist(), strict=True)
        return int(scores.argmax())


def make_policy(model: Model, seed: int) -> OwnPolicy:
    policy = OwnPolicy(model)
    for count in (2, 3, MOST_CANDIDATES):
        policy.scores(np.random.default_rng(0).uniform(-1, 1, (count, FEATURES)).astype(np.float32))
    return policy


def default_rule() -> tuple[float, ...]:
    """Return the constants with which the shipped policy shortlists its candidates."""
    from nextop.policies._registry import load_model
    from nextop.policies.scorer._policy import ScorerPolicy

    return tuple(ScorerPolicy(load_model("tardiness")).networks.books[RULE].tolist())
