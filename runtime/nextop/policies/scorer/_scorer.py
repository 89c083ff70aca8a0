"""A model's networks with their scratch space, for the policy, roll-outs and training.

The network for pairs scores every pair that competes, against the whole shop. That suits makespan,
and a few jobs with tight due dates. The network for books scores a shortlist from the queues at
hand. Feature schema 1 has the first alone, and schema 2 has both.
"""

import functools

import numpy as np

from nextop._records import Singles
from nextop.policies._policy import Player
from nextop.policies.scorer import _network, _pairs
from nextop.policies.scorer._rollout import Networks, roll_out
from nextop.policies.scorer.books import _workspace as books
from nextop.policies.scorer.books._kind import MOST_JOBS
from nextop.shop._model import Objective
from nextop.shop.kernels._tables import Tables

SHAPES = {"pairs": _network.WEIGHTS_SHAPE, "books": (books.RULE + 2, books.UNITS)}
FEATURES = {"pairs": _pairs.FEATURES, "books": books.FEATURES}
NO_NETWORK = np.zeros((0, 0), np.float32)


def name_of(weights: Singles) -> str:
    """Return the field of `Networks` that some weights belong in."""
    return next(name for name, shape in SHAPES.items() if shape == weights.shape)


def networks_of(*weights: Singles) -> Networks:
    given = {name_of(one): one for one in weights if len(one)}
    return Networks(*(given.get(name, NO_NETWORK) for name in Networks._fields))


class Scratch:
    """Only one thread may use it."""

    def __init__(self) -> None:
        self._size = (0, 0, 0)
        self.pairs, self.books = _pairs.new_workspace(0, 0), books.new_workspace(0, 0)

    def make_room(self, networks: Networks, shop: Tables, widest: int) -> None:
        """`widest` is the most options that an operation has."""
        rows = len(shop.jobs)
        scored = min(rows, MOST_JOBS) if len(networks.books) else rows
        needed = rows, scored * widest, len(shop.machines)
        if needed[0] > self._size[0] or needed[1] > self._size[1] or needed[2] > self._size[2]:
            rows, pairs, machines = map(max, needed, self._size)
            self._size = rows, pairs, machines
            self.pairs = _pairs.new_workspace(pairs, machines)
            self.books = books.new_workspace(rows, machines)

    def player(
        self, networks: Networks, objective: Objective, advice: books.Advice = books.NO_ADVICE
    ) -> Player:
        by_due = objective == "tardiness"
        return functools.partial(roll_out, networks, self.pairs, self.books, advice, by_due)
