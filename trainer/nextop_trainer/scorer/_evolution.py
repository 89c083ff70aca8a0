"""Antithetic evolution strategies on the objective itself.

A generation is a pure function of the seed, its number and the weights. So a resumed run, and one
spread over any number of threads or machines, ends with the same weights.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nextop._records import Floats, Singles
from nextop.policies.scorer._scorer import name_of
from nextop.policies.scorer.books._workspace import RULE

_MOMENTUM, _SMOOTHING = 0.9, 0.99
_NETWORK_SCALE, _RULE_SCALE = 0.5, 3.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    generations: int = 600
    pairs: int = 256  # of opposite perturbations in a generation, each pair on one scenario
    sigma: float = 0.08  # their size
    first_rate: float = 0.02  # of Adam; it falls along a cosine
    last_rate: float = 0.001
    decay: float = 0.04  # pulls the weights to 0, against the drift of the noise
    pool: int = 2000  # training scenarios
    validation: int = 200  # other scenarios, for the learning curve and to pick the best weights
    validate_every: int = 25
    rule_first: bool = False  # The rule's few constants move faster than the network's weights.

    def scales(self, weights: Singles) -> Singles:
        """Return each weight's share of `sigma` and of the rate."""
        scales = np.ones_like(weights)
        if self.rule_first and name_of(weights) == "books":
            scales[:], scales[RULE] = _NETWORK_SCALE, _RULE_SCALE
        return scales


class Trial(NamedTuple):
    """One pair of a generation."""

    scenario: int
    noise: Singles


@dataclass
class Search:
    """All that a checkpoint needs."""

    generation: int
    weights: Singles
    mean: Floats  # Adam's moments
    square: Floats

    @classmethod
    def starting_at(cls, weights: Singles) -> "Search":
        return cls(0, weights, np.zeros(weights.shape), np.zeros(weights.shape))

    def step(self, trials: list[Trial], differences: Floats, settings: Settings) -> None:
        """Move downhill. `differences` holds each trial's cost at +noise less that at -noise."""
        # Signed ranks keep the most chaotic shops from drowning out the others.
        signal = np.sign(differences) * (np.abs(differences).argsort(kind="stable").argsort() + 1)
        gradient = np.zeros(self.weights.shape)
        for strength, trial in zip(signal, trials, strict=True):
            gradient += strength * trial.noise
        progress = 0.5 + 0.5 * math.cos(math.pi * self.generation / settings.generations)
        rate = settings.last_rate + (settings.first_rate - settings.last_rate) * progress
        self.generation += 1
        self.mean += (1 - _MOMENTUM) * (gradient - self.mean)
        self.square += (1 - _SMOOTHING) * (gradient**2 - self.square)
        mean = self.mean / (1 - _MOMENTUM**self.generation)
        spread = np.sqrt(self.square / (1 - _SMOOTHING**self.generation)) + 1e-12
        move = settings.scales(self.weights) * mean / spread + settings.decay * self.weights
        self.weights = (self.weights - rate * move).astype(np.float32)


def draw_trials(seed: int, search: Search, settings: Settings) -> list[Trial]:
    rng = np.random.default_rng([seed, search.generation])
    scenarios = rng.integers(settings.pool, size=settings.pairs).tolist()
    noise = rng.standard_normal((settings.pairs, *search.weights.shape), np.float32)
    noise *= settings.scales(search.weights)
    return [Trial(*trial) for trial in zip(scenarios, noise, strict=True)]
