"""The simulation model of Section IV-A."""

from typing import Literal, get_args

from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate

Disturbance = Literal["arrivals", "breakdowns"]
DISTURBANCES: tuple[Disturbance, ...] = get_args(Disturbance)
SIZES = ((6, 6), (10, 6), (10, 15), (15, 6), (15, 8), (20, 6))  # Table V: jobs x machines

_MOST_INITIAL_JOBS = 20
_DOWNTIME_SHARE = 0.1


def shop_spec(jobs: int, machines: int, disturbance: Disturbance) -> ShopSpec:
    """A job has 1 to 10 operations, each with 1 to 10 machines and times of 1 to 99."""
    return ShopSpec(
        jobs=jobs,
        machines=machines,
        steps=(1, 10),
        routes="re-entrant",
        choices=(1, min(10, machines)),
        spread=None,
        load=1.0 if disturbance == "arrivals" else None,
        initial_jobs=min(jobs // 2, _MOST_INITIAL_JOBS),
        downtime_share=_DOWNTIME_SHARE if disturbance == "breakdowns" else 0.0,
    )


def flexible_shop(jobs: int, machines: int, disturbance: Disturbance, seed: int) -> Scenario:
    return generate(shop_spec(jobs, machines, disturbance), seed)


def small_shop(seed: int) -> Scenario:
    """Return a shop of the paper's training size, with each disturbance in turn."""
    return flexible_shop(10, 6, DISTURBANCES[seed % 2], seed)
