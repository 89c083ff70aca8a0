"""The paper's kind of shop: OR-Library job shops, with or without random arrivals."""

import numpy as np

from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate

_ARRIVAL_LOAD = 2.0  # jobs come twice as fast as the machines can work, so a queue forms


def job_shop(jobs: int, machines: int, arrivals: bool, seed: int) -> Scenario:
    """Each job visits each machine once, for 1 to 99. With `arrivals`, half of them come later."""
    load = _ARRIVAL_LOAD if arrivals else None
    return generate(ShopSpec(jobs=jobs, machines=machines, load=load, initial_jobs=jobs // 2), seed)


def small_shop(seed: int) -> Scenario:
    """Return a shop to train on: 6 to 10 jobs on 4 to 7 machines, with arrivals for odd seeds."""
    jobs, machines = np.random.default_rng([seed, 1]).integers((6, 4), (11, 8)).tolist()
    return job_shop(jobs, machines, seed % 2 == 1, seed)
