"""The shops that mdrl trains and is tested on."""

import numpy as np

from nextop.shop._model import Scenario
from nextop_trainer.mdrl._generator import Preset, generate

# The paper has 2, 3 or 4 factories, each with 45 configurations after Luo (2020): these.
FACTORIES = (2, 3, 4)
MACHINES = (10, 20, 30, 40, 50)
ADDED_JOBS = (50, 100, 200)
MEAN_GAPS = (50, 100, 200)

TRAINING, VALIDATION, TEST = range(3)  # streams of random numbers that never meet
_MEAN_TIME = 25.5


def paper_preset(
    factories: int = 2, machines: int = 10, added_jobs: int = 50, mean_gap: float = 50
) -> Preset:
    return Preset(factories, machines, 20, added_jobs, mean_gap)


def loaded_preset(factories: int, machines: int, jobs: int, load: float) -> Preset:
    """Return a shop whose arrivals bring `load` times the work that it can do."""
    initial_jobs = jobs // 3
    mean_gap = _MEAN_TIME / (factories * load)
    return Preset(factories, machines, initial_jobs, jobs - initial_jobs, mean_gap)


def training_scenario(stream: int, seed: int, number: int) -> Scenario:
    """Return a small, loaded shop: there the makespan depends on the policy, not on luck."""
    rng = np.random.default_rng([stream, seed, number])
    factories, machines = int(rng.integers(2, 4)), int(rng.integers(3, 7))
    jobs = factories * int(rng.integers(4, 9))
    return generate(loaded_preset(factories, machines, jobs, rng.uniform(1.0, 2.0)), rng)
