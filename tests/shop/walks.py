"""Random shops, and random walks of valid and invalid events through them."""

import random

from nextop import (
    DispatchRefused,
    Job,
    JobCancelled,
    JobReleased,
    JobUpdated,
    Machine,
    MachineDown,
    MachineState,
    MachineUp,
    Operation,
    OperationFinished,
    OperationStarted,
    Plant,
    Tick,
)
from nextop.shop._model import Calendar, Changeover, Shift, Transport


def random_plant(rng: random.Random) -> Plant:
    factories = rng.choice([[None], [None], ["north", "south"]])
    calendar = rng.choice([None, None, "days"])
    return Plant(
        machines=tuple(
            Machine(f"{factory}-{number}", factory, calendar=calendar)
            for factory in factories
            for number in range(rng.randint(1, 3))
        ),
        calendars=(Calendar("days", (Shift("00:00", "00:02"), Shift("00:03", "20:00"))),),
        changeovers=rng.choice([(), (Changeover(3), Changeover(5, "a", "b"))]),
        transport=rng.choice([(), (), (Transport(2),)]),
    )


def random_job(rng: random.Random, plant: Plant, name: str, now: float) -> Job:
    by_factory = {}
    for machine in plant.machines:
        by_factory.setdefault(machine.factory, []).append(machine.id)
    operations = tuple(
        Operation(
            {
                machine: rng.choice([0, 1, 4, 9.5, 20])
                for names in by_factory.values()
                for machine in rng.sample(names, rng.randint(1, len(names)))
            }
        )
        for _ in range(rng.randint(1, 5))
    )
    return Job(
        name,
        operations,
        release=now + rng.choice([0, 0, 0, 15]),
        due=rng.choice([None, now + 30]),
        weight=rng.choice([0, 1, 3]),
        urgent=rng.random() < 0.1,
        family=rng.choice([None, "a", "b", "c"]),
    )


def random_event(rng: random.Random, shop, number: int):
    """Mostly what the floor was told to do; sometimes anything at all."""
    plant, now = shop.plant.plant, shop.now + rng.choice([0, 0, 1, 7])
    busy = [dispatch for dispatch in shop.assigned if dispatch is not None]
    roll = rng.random()
    if roll < 0.2 or not (shop.jobs or shop.pending):
        return JobReleased(random_job(rng, plant, f"J{number}", now), time=now)
    if roll < 0.65 and busy:
        dispatch = rng.choice(busy)
        kind = rng.choice([OperationStarted, OperationFinished] * 4 + [DispatchRefused])
        return kind(dispatch.machine, dispatch.job, dispatch.step, time=now)
    machine = rng.choice(plant.machines).id
    job = rng.choice([*shop.job_index, *shop.pending, "stranger"])
    step = rng.randint(0, 2)
    return rng.choice(
        [
            OperationStarted(machine, job, step, time=now),
            OperationFinished(machine, job, step, time=now),
            DispatchRefused(machine, job, step, time=now),
            MachineDown(machine, time=now),
            MachineUp(machine, time=now),
            MachineUp(machine, time=now),
            MachineState(machine, family=rng.choice([None, "a"]), time=now),
            MachineState(machine, job=job, step=step, time=now),
            JobUpdated(job, due=rng.choice([None, now]), weight=rng.choice([2, -1]), time=now),
            JobCancelled(job, time=now),
            Tick(time=now),
        ]
    )
