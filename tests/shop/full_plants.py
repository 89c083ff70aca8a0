"""Random plants and scenarios that mix operators, tools, batches, suppliers and assemblies."""

import datetime
import random

from msgspec.structs import replace

from nextop import (
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Operation,
    Operator,
    Period,
    Pin,
    Plant,
    Product,
    RoutingStep,
    Shift,
    Tool,
    Transport,
)
from nextop.shop._model import Absence, Actual, Hold, Scenario

HOUR = 3600
MONDAY = datetime.datetime(2027, 3, 1, tzinfo=datetime.UTC)
CALENDARS = (
    Calendar("early", (Shift("06:00", "14:00"),)),
    Calendar("late", (Shift("14:00", "22:00"),)),
    Calendar("long", (Shift("06:00", "12:00"), Shift("12:30", "22:00"))),
)


def span(rng):
    start = rng.randrange(0, 4 * 72) * HOUR / 4
    return start, start + rng.choice([0.25, 1, 5, 20]) * HOUR


def full_plant(rng: random.Random) -> Plant:
    shifts = rng.choice([[None], [None, "early", "late", "long"]])
    operators = [
        Operator(f"O{number}", tuple(rng.sample("xy", rng.randint(1, 2))), rng.choice(shifts))
        for number in range(rng.choice([0, 1, 2, 4]))
    ]
    skills = [None, *(skill for operator in operators for skill in operator.skills)]
    machines = []
    for number in range(rng.randint(2, 5)):
        skill = rng.choice(skills)
        machines.append(
            Machine(
                f"M{number}",
                work_centre=f"W{number % 2}",
                calendar=rng.choice([None, shifts[-1]]),
                batch_size=rng.choice([1, 1, 1, 3]),
                skill=skill,
                attended=rng.choice(["always", "always", "setup"]) if skill else "always",
                on_interrupt=rng.choice(["restart", "resume"]),
                speed=rng.choice([1, 1, 2]),
                batch_wait=rng.choice([None, 0, HOUR]),
            )
        )
    machines.append(Machine("out", outside=True))
    routing = tuple(
        RoutingStep({name: 360}, 900, label=f"00{step + 1}0")
        for step, name in enumerate(["W0", "out", "W1"])
    )
    people = [(), *((operator.id,) for operator in operators)]

    def periods():
        return tuple(
            Period(*span(rng), rng.choice([(), ("W0",)]), rng.choice(people))
            for _ in range(rng.choice([0, 0, 2]))
        )

    return Plant(
        machines=tuple(machines),
        changeovers=rng.choice([(), (Changeover(900), Changeover(1800, "a", "b"))]),
        transport=rng.choice([(), (), (Transport(450),)]),
        calendars=CALENDARS,
        products=(Product("pin", routing, "a"),),
        operators=tuple(operators),
        tools=rng.choice([(), (Tool("jig"), Tool("clamp", 2))]),
        overtime=periods(),
        closures=periods(),
    )


def full_operations(rng: random.Random, plant: Plant, others) -> tuple[Operation, ...]:
    names = [*(machine.id for machine in plant.machines), "W0", "W1"]
    operations = []
    for step in range(rng.randint(1, 4)):
        chosen = rng.sample(names, rng.randint(1, 2))
        times = {name: rng.choice([0.5, 1, 2.25, 4]) * HOUR for name in chosen}
        operations.append(
            Operation(
                times,
                pausable=rng.choice([None] * 7 + [False]),
                label=f"00{step + 1}0",
                wait_after=rng.choice([0, 0, 0, 2 * HOUR]),
                after=tuple(rng.sample(others, min(len(others), rng.choice([0, 0, 0, 0, 1, 2])))),
                tool=rng.choice([None, None, *(tool.id for tool in plant.tools)]),
                fixed=rng.choice([{}, dict.fromkeys(times, 900)]),
            )
        )
    return tuple(operations)


def full_job(rng: random.Random, plant: Plant, name: str, release: float, others) -> Job:
    """`others` are the ids that it may wait for."""
    operations = full_operations(rng, plant, others) if rng.random() < 0.8 else ()
    return Job(
        name,
        operations,
        release=release,
        due=rng.choice([None, release + 10 * HOUR, release + 60 * HOUR]),
        weight=rng.choice([1, 3]),
        urgent=rng.random() < 0.1,
        family=rng.choice([None, "a", "a", "b"]),
        product=None if operations else "pin",
        quantity=8,
        steps_done=rng.choice([0, 0, 0, 1]),
        held=rng.random() < 0.05,
        quantity_done=rng.choice([0, 0, 0, 2]),
    )


def full_scenario(seed: int, holds_and_absences: bool = True) -> Scenario:
    rng = random.Random(seed)
    plant, jobs = full_plant(rng), []
    for number in range(rng.randint(3, 12)):
        release = rng.choice([0, 0, span(rng)[0]])
        jobs.append(full_job(rng, plant, f"J{number}", release, [job.id for job in jobs]))
    some = rng.choice([0, 3]) if holds_and_absences else 0
    return Scenario(
        **{name: getattr(plant, name) for name in Plant.__struct_fields__},
        jobs=tuple(jobs),
        downtime=tuple(
            Downtime(rng.choice(plant.machines).id, *span(rng)) for _ in range(rng.choice([0, 6]))
        ),
        actuals=tuple(
            Actual(job.id, 0, rng.choice([0.5, 1.5]))
            for job in jobs
            if seed % 2 and rng.random() < 0.5
        ),
        start=MONDAY,
        holds=tuple(Hold(rng.choice(jobs).id, *span(rng)) for _ in range(some)),
        absences=tuple(Absence(o.id, *span(rng)) for o in plant.operators[:some]),
    )


def with_nests(rng: random.Random, plant: Plant) -> Plant:
    """Most machines that took batches now take single jobs, so that steps can overlap."""

    def changed(machine):
        size = rng.choice([1, machine.batch_size])
        return replace(machine, batch_size=size, batch_time=rng.choice(["longest", "sum", "sum"]))

    routing = tuple(
        RoutingStep({name: 900}, 900, label=f"00{step + 1}0", transfer_quantity=2)
        for step, name in enumerate(["W0", "W1", "W0"])
    )
    machines = tuple(map(changed, plant.machines))
    return replace(plant, machines=machines, products=(Product("pin", routing, "a"),))


def lever_operations(rng: random.Random, operations, now: float) -> tuple[Operation, ...]:
    return tuple(
        replace(
            operation,
            not_before=rng.choice([None] * 5 + [now + 3 * HOUR]),
            transfer_quantity=rng.choice([None, 1, 2, 3, 3, 8]),
        )
        for operation in operations
    )


def with_levers(rng: random.Random, plant: Plant, job: Job) -> Job:
    """Give a job material dates, overlaps and pins."""
    steps = job.operations or plant.products[0].routing
    step = rng.randrange(len(steps))
    able = [m.id for m in plant.machines if {m.id, m.work_centre} & steps[step].times.keys()]
    pin = Pin(rng.choice(able), step, next=rng.random() < 0.5)
    return replace(
        job,
        operations=lever_operations(rng, job.operations, job.release),
        not_before=rng.choice([{}, {}, {}, {steps[-1].label: job.release + 9 * HOUR}]),
        pins=rng.choice([(), (), (pin,)]),
    )


def lever_scenario(seed: int, holds_and_absences: bool = True) -> Scenario:
    rng = random.Random(seed)
    scenario = with_nests(rng, full_scenario(seed, holds_and_absences))
    return replace(scenario, jobs=tuple(with_levers(rng, scenario, job) for job in scenario.jobs))
