"""Replay memories. States are kept as they come, so graphs of any size fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nextop._records import Floats, Ints
from nextop.policies.papers._rule_picker import State


@dataclass(slots=True)
class Transition:
    """`next_state` is None at the end of an episode. `context` is the method's own."""

    state: State
    action: int
    reward: float
    next_state: State | None
    context: Any = None


class Batch(NamedTuple):
    transitions: list[Transition]
    slots: Ints
    weights: Floats  # of each transition in the loss


class UniformReplay:
    """The last `capacity` transitions, all equally likely to be drawn."""

    def __init__(self, capacity: int, rng: np.random.Generator) -> None:
        self._capacity = capacity
        self._rng = rng
        self._transitions: list[Transition] = []
        self._added = 0

    def __len__(self) -> int:
        return len(self._transitions)

    def add(self, transition: Transition) -> int:
        """Store a transition, over the oldest if the memory is full, and return its slot."""
        slot = self._added % self._capacity
        self._transitions[slot : slot + 1] = [transition]
        self._added += 1
        return slot

    def sample(self, size: int) -> Batch:
        return self._batch(self._rng.integers(len(self), size=size), np.ones(size))

    def update(self, slots: Ints, errors: Floats) -> None:
        """Take note of a batch's errors. Only their order by size counts."""

    def _batch(self, slots: Ints, weights: Floats) -> Batch:
        return Batch([self._transitions[slot] for slot in slots], slots, weights)


class PrioritisedReplay(UniformReplay):
    """Rank-based: P(i) goes with (1 / rank of |error|) ** alpha, and a new transition ranks first.

    Importance weights are (N * P(i)) ** -beta, over the largest in the batch.
    """

    def __init__(
        self, capacity: int, rng: np.random.Generator, alpha: float = 0.6, beta: float = 0.4
    ) -> None:
        super().__init__(capacity, rng)
        self.beta = beta
        self._errors = np.zeros(capacity)
        self._by_rank = np.zeros(0, np.int64)
        self._priorities = np.arange(1.0, capacity + 1) ** -alpha
        self._cumulative = np.cumsum(self._priorities)

    def add(self, transition: Transition) -> int:
        slot = super().add(transition)
        self._errors[slot] = np.inf
        return slot

    def sample(self, size: int) -> Batch:
        # The last order is nearly right still, and a stable sort is quick on such input.
        known = np.concatenate([np.arange(len(self._by_rank), len(self)), self._by_rank])
        self._by_rank = known[np.argsort(-self._errors[known], kind="stable")]
        draws = self._rng.random(size) * self._cumulative[len(self) - 1]
        ranks = np.searchsorted(self._cumulative, draws)
        weights = self._priorities[ranks] ** -self.beta
        return self._batch(self._by_rank[ranks], weights / weights.max())

    def update(self, slots: Ints, errors: Floats) -> None:
        self._errors[slots] = np.abs(errors)
