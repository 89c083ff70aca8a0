"""The scorer's feature schemas behind one interface, for the policy, roll-outs and training."""

from abc import ABC, abstractmethod
from typing import Any

from nextop._records import Singles, columns
from nextop.policies.scorer import _features, _network, _pairs, _rollout
from nextop.policies.scorer.by_due import _features as due_features
from nextop.policies.scorer.by_due import _rollout as due_rollout
from nextop.policies.scorer.by_due import _workspace as due_workspace
from nextop.shop._model import Objective
from nextop.shop._playing import Future, Trace
from nextop.shop._tables import Tables


class Schema(ABC):
    """Holds a workspace, so each thread needs its own. It has `pairs`, `features` and `scores`."""

    number: int
    features: int
    shape: tuple[int, int]  # of the weights: a row for each feature first, and the output last
    work: Any

    def __init__(self, objective: Objective) -> None:
        self._by_due = objective == "tardiness"
        self._size = (0, 0)

    @abstractmethod
    def make_room(self, shop: Tables, widest: int) -> None:
        """Size the workspace for a shop in which no operation has more than `widest` options."""

    @abstractmethod
    def prepare(self, shop: Tables, weights: Singles) -> int:
        """List the pairs, describe them unless there is only one, and return their number."""

    @abstractmethod
    def pick(self, scores: Singles, count: int) -> tuple[int, int]:
        """Choose by the network's scores, as `select` does. The final ones go to `work.scores`."""

    @staticmethod
    @abstractmethod
    def scores_of(features: Singles, weights: Singles) -> Singles:
        """Compute the network as roll-outs do."""

    @abstractmethod
    def roll_out(
        self, weights: Singles, shop: Tables, future: Future, trace: Trace, limit: int
    ) -> bool:
        """Go on until the trace has `limit` dispatches. Return whether the end came first."""

    def _must_grow(self, rows: int, machines: int) -> bool:
        size = max(rows, self._size[0]), max(machines, self._size[1])
        grows, self._size = size != self._size, size
        return grows


class AllPairs(Schema):
    """Scores every pair that competes, against the whole shop. It suits makespan."""

    number, features, shape = 1, _pairs.FEATURES, _network.WEIGHTS_SHAPE

    def make_room(self, shop: Tables, widest: int) -> None:
        if self._must_grow(len(shop.jobs) * widest, len(shop.machines)):
            self.work = _pairs.new_workspace(*self._size)

    def prepare(self, shop: Tables, weights: Singles) -> int:
        return _features.prepare(shop, self.work, self._by_due)

    def pick(self, scores: Singles, count: int) -> tuple[int, int]:
        self.work.scores[:count] = scores
        return _pairs.select(self.work, scores, count)

    @staticmethod
    def scores_of(features: Singles, weights: Singles) -> Singles:
        work = _pairs.new_workspace(len(features), 0)
        work.features[:], columns(work.pairs)["job"] = features, range(len(features))
        _network.score_pairs(work, len(features), weights)
        return work.scores

    def roll_out(
        self, weights: Singles, shop: Tables, future: Future, trace: Trace, limit: int
    ) -> bool:
        return _rollout.roll_out(shop, self.work, weights, self._by_due, future, trace, limit)


class ByDue(Schema):
    """Scores a shortlist from the queues at hand, for weighted tardiness."""

    number, features = 2, due_workspace.FEATURES
    shape = (due_workspace.RULE + 2, due_workspace.UNITS)

    def make_room(self, shop: Tables, widest: int) -> None:
        if self._must_grow(len(shop.jobs), len(shop.machines)):
            self.work = due_workspace.new_workspace(*self._size)

    def prepare(self, shop: Tables, weights: Singles) -> int:
        return due_features.prepare(shop, self.work, weights)

    def pick(self, scores: Singles, count: int) -> tuple[int, int]:
        return due_rollout.pick(self.work, scores, count)

    @staticmethod
    def scores_of(features: Singles, weights: Singles) -> Singles:
        count = len(features)
        work = due_workspace.new_workspace(1, count)
        work.features[:count] = features
        due_rollout.score_pairs(work, count, weights)
        return work.scores[:count]

    def roll_out(
        self, weights: Singles, shop: Tables, future: Future, trace: Trace, limit: int
    ) -> bool:
        return due_rollout.roll_out(shop, self.work, weights, future, trace, limit)


SCHEMAS: dict[int, type[Schema]] = {schema.number: schema for schema in (AllPairs, ByDue)}


def schema_of(weights: Singles) -> type[Schema]:
    return next(schema for schema in SCHEMAS.values() if schema.shape == weights.shape)
