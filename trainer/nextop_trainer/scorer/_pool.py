"""The scenarios of a training run, built when first needed, and what weights cost on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nextop._records import Singles
from nextop.policies.scorer._scorer import name_of
from nextop.shop._model import Objective, Scenario
from nextop.shop.floor._staging import Straying
from nextop_trainer.scorer._episode import Episode
from nextop_trainer.scorer._mix import Mix, mixed_scenario

Source = Callable[[np.random.Generator], Scenario]

TRAINING, VALIDATION = 0, 1
_TARDINESS_FLOOR = 0.02  # of the weighted work: keeps nearly punctual shops from dominating


@dataclass(frozen=True)
class PoolSpec:
    """Enough to build the same pool on any machine. Costs count relative to `reference`."""

    objective: Objective
    seed: int
    reference: Singles
    sources: tuple[Source, ...] = ()  # with none, the generated mix
    favoured: str | None = None  # a kind of shop that makes up half of that mix
    straying: Straying | None = None  # of the floor that the sources are of


def mix_for(objective: Objective, weights: Singles) -> Mix:
    return "books" if name_of(weights) == "books" else objective


class Task(NamedTuple):
    part: int  # TRAINING or VALIDATION
    scenario: int
    candidates: tuple[Singles, ...]
    luck: int = 0  # seeds the errors of a floor that strays


class Pool:
    def __init__(self, spec: PoolSpec) -> None:
        self._spec = spec
        self._built: dict[tuple[int, int], tuple[Episode, float]] = {}

    def costs(self, tasks: Sequence[Task]) -> list[list[float]]:
        """Return each candidate's cost, where the reference weights cost 1."""
        results = []
        for part, number, candidates, luck in tasks:
            if (part, number) not in self._built:
                self._built[part, number] = self._build(part, number)
            episode, unit = self._built[part, number]
            floor = self._floor(episode)
            outcomes = episode.play(*candidates, luck=(number, luck))
            results.append([(outcome.cost + floor) / unit for outcome in outcomes])
        return results

    def _floor(self, episode: Episode) -> float:
        by_due = self._spec.objective == "tardiness"
        return max(1e-9, _TARDINESS_FLOOR * episode.weighted_work if by_due else 0.0)

    def _build(self, part: int, number: int) -> tuple[Episode, float]:
        spec = self._spec
        rng = np.random.default_rng([spec.seed, part, number])
        if spec.sources:
            scenario = spec.sources[number % len(spec.sources)](rng)
        else:
            scenario = mixed_scenario(
                mix_for(spec.objective, spec.reference), number, (spec.seed, part), spec.favoured
            )
        episode = Episode(scenario, spec.objective, spec.straying)
        return episode, episode.play(spec.reference, luck=(number, 0))[0].cost + self._floor(
            episode
        )
