"""The shops that mdrl trains and is tested on."""

import numpy as np

from nextop.shop._model import Scenario
from nextop_trainer.papers.mdrl._generator import LONGEST_TIME, Preset, generate

# The paper has 2, 3 or 4 factories, each in 45 configurations after Luo (2020). These are Luo's.
FACTORIES = (2, 3, 4)
MACHINES = (10, 20, 30, 40, 50)
ADDED_JOBS = (50, 100, 200)
MEAN_GAPS = (50, 100, 200)

TRAINING, VALIDATION, TEST = range(3)  # streams of random numbers that never meet
_MEAN_TIME = (1 + LONGEST_TIME) / 2


def loaded_preset(factories: int, machines: int, jobs: int, load: float) -> Preset:
    """Return a shop whose arrivals bring `load` times the work that it can do."""
    initial_jobs = jobs // 3
    mean_gap = _MEAN_TIME / (factories * load)
    return Preset(factories, machines, initial_jobs, jobs - initial_jobs, mean_gap)


def paper_preset(factories: int, machines: int, added_jobs: int, mean_gap: int) -> Preset:
    """Return a configuration of the paper's, with Luo's 20 initial jobs."""
    return Preset(factories, machines, 20, added_jobs, mean_gap)


def small_scenario(stream: int, seed: int, number: int) -> Scenario:
    """Return a small, loaded shop: there the makespan depends on the policy, not on luck."""
    rng = np.random.default_rng([stream, seed, number])
    factories, machines = int(rng.integers(2, 4)), int(rng.integers(3, 7))
    jobs = factories * int(rng.integers(4, 9))
    return generate(loaded_preset(factories, machines, jobs, rng.uniform(1.0, 2.0)), rng)


def loaded_scenario(stream: int, seed: int, number: int) -> Scenario:
    """Return a loaded shop of the sizes that the claims test."""
    rng = np.random.default_rng([stream, seed, number])
    factories, machines = int(rng.choice(FACTORIES)), int(rng.integers(5, 11))
    jobs = factories * int(rng.integers(5, 10))
    return generate(loaded_preset(factories, machines, jobs, rng.uniform(1.0, 2.0)), rng)


def paper_scenario(stream: int, seed: int, number: int) -> Scenario:
    rng = np.random.default_rng([stream, seed, number])
    shop = (int(rng.choice(values)) for values in (FACTORIES, MACHINES, ADDED_JOBS, MEAN_GAPS))
    return generate(paper_preset(*shop), rng)


SHOPS = {"quick": small_scenario, "loaded": loaded_scenario, "paper": paper_scenario}
