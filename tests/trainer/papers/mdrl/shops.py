"""Small shops with machines A and B in each factory, and rough ones that are drawn."""

import msgspec
import numpy as np

from nextop import Job, JobReleased, Machine, Operation, Plant
from nextop._engine import Engine
from nextop.shop._model import Actual, Downtime, Scenario
from nextop.shop._shop import Shop
from nextop_trainer.papers.mdrl._presets import TEST, small_scenario


def machines(factories=2):
    return tuple(Machine(f"{name}{k}", f"F{k}") for k in range(factories) for name in "AB")


def job(name, route, factories=2, **terms):
    """`route` reads like "A3 B2": 3 seconds on A, then 2 on B."""
    times = ({f"{s[0]}{k}": float(s[1:]) for k in range(factories)} for s in route.split())
    return Job(name, tuple(map(Operation, times)), **terms)


def scenario(*routes, factories=2):
    jobs = tuple(job(f"J{n}", route, factories) for n, route in enumerate(routes))
    return Scenario(machines=machines(factories), jobs=jobs)


def engine_with(policy, *jobs, factories=2):
    engine = Engine(Shop(Plant(machines(factories))), policy)
    for one in jobs:
        engine.apply(JobReleased(one))
    return engine


def started(engine, now=0.0):
    dispatches = engine.decide(now)
    assert engine.policy_error is None
    return [(dispatch.job, dispatch.step, dispatch.machine) for dispatch in dispatches]


def rough(number):
    """A shop with breakdowns, overruns, urgent jobs, unequal factories and times of 0."""
    rng = np.random.default_rng(number)
    shop = small_scenario(TEST, 0, number)

    def changed(one):
        operations = tuple(
            Operation({m: time * rng.choice([0, 0.7, 1, 1]) for m, time in step.times.items()})
            for step in one.operations
        )
        return msgspec.structs.replace(one, operations=operations, urgent=bool(rng.random() < 0.1))

    starts = rng.uniform(0, 200, len(shop.machines)).tolist()
    return msgspec.structs.replace(
        shop,
        jobs=tuple(map(changed, shop.jobs)),
        downtime=tuple(
            Downtime(m.id, t, t + 30) for m, t in zip(shop.machines, starts, strict=True)
        ),
        actuals=tuple(Actual(one.id, 1, rng.uniform(0.3, 3)) for one in shop.jobs),
    )
