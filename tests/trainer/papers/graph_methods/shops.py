"""Small shops for the graph methods, with numbers that can be followed on paper."""

from nextop.shop._events import JobReleased, OperationFinished, OperationStarted
from nextop.shop._model import Job, Machine, Operation, Plant, Scenario
from nextop.shop._shop import Shop
from nextop.shop.handlers._apply import apply_event

MACHINES = tuple(map(Machine, "ABC"))


def job(name, *steps, **terms):
    return Job(name, tuple(map(Operation, steps)), **terms)


def scenario(*jobs, **rest):
    return Scenario(machines=MACHINES, jobs=jobs, **rest)


def shop_after(*events, plant=None):
    """A `Job` among the events stands for its release."""
    shop = Shop(plant or Plant(MACHINES))
    for event in events:
        event = JobReleased(event, time=event.release) if isinstance(event, Job) else event
        apply_event(shop, event, lambda job: None)
    return shop


def job_shop_at_4():
    """Q, S and P compete for A. R runs on B until 10, and W waits for B."""
    return shop_after(
        job("Q", {"A": 3}, {"C": 8}, {"B": 1}, {"C": 2}, due=30, weight=0.25),
        job("S", {"B": 2}, {"C": 1}, {"A": 9}, due=15),
        job("R", {"B": 10}),
        job("W", {"B": 6}),
        OperationFinished("C", "S", 1, time=0),
        OperationStarted("B", "R", 0, time=0),
        job("P", {"C": 4}, {"A": 5}, {"B": 2}, release=2, due=20),
        OperationFinished("C", "P", 0, time=4),
    )


def flexible_shop_at_0():
    """R runs on C until 6, so X, Y and Z can only take A or B."""
    return shop_after(
        job("R", {"C": 6}),
        OperationStarted("C", "R", 0, time=0),
        job("X", {"A": 8, "B": 7, "C": 1}, {"A": 2}),
        job("Y", {"A": 4}, {"B": 1}, {"C": 1}),
        job("Z", {"A": 5, "B": 5}),
    )


def named(shop, pick):
    return shop.jobs[pick.job].id, shop.plant.machine_ids[pick.machine]
