"""Distributed job shops with arrivals (Sections III and V)."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from nextop._errors import InputError
from nextop.shop._checks import require_amount
from nextop.shop._model import Job, Machine, Operation, Scenario

LONGEST_TIME = 50


@dataclass(frozen=True)
class Preset:
    """f identical factories of m machines, n_i jobs at time 0 and n_a more, E_ave apart."""

    factories: int = 2
    machines: int = 5
    initial_jobs: int = 5
    added_jobs: int = 10
    mean_gap: float = 10

    def __post_init__(self) -> None:
        for name, least in (
            ("factories", 1),
            ("machines", 1),
            ("initial_jobs", 1),
            ("added_jobs", 0),
        ):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more")
        require_amount(self.mean_gap, "mean_gap")


def generate(preset: Preset, rng: np.random.Generator) -> Scenario:
    """Each job visits each machine once, in a random order. Gaps are exponential."""
    factories = [f"F{number + 1}" for number in range(preset.factories)]

    def new_job(number: int, release: float) -> Job:
        route = rng.permutation(preset.machines) + 1
        times = rng.integers(1, LONGEST_TIME, preset.machines, endpoint=True)
        operations = (
            Operation({f"{factory}-M{machine}": float(time) for factory in factories})
            for machine, time in zip(route, times, strict=True)
        )
        return Job(f"J{number}", tuple(operations), release)

    arrivals = rng.exponential(preset.mean_gap, preset.added_jobs).cumsum().round()
    releases = [0.0] * preset.initial_jobs + arrivals.tolist()
    return Scenario(
        machines=tuple(
            Machine(f"{factory}-M{number + 1}", factory)
            for factory in factories
            for number in range(preset.machines)
        ),
        jobs=tuple(new_job(number, release) for number, release in enumerate(releases)),
    )
