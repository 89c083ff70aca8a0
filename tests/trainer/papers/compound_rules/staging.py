"""A small shop at time 12, on which the papers' equations can be worked by hand.

    A: X 0-3                    CT 3   workload 3   U 1
    B: J0 3-7, J2 7-12          CT 12  workload 9   U 3/4
    C: J1 8-10, J1 10-12        CT 12  workload 4   U 1/3       T_cur = 9

    job  complete  mean times left
    X    1 of 1    (it has left the shop)
    J0   1 of 4    2, 2, 2
    J1   2 of 3    10
    J2   1 of 2    20
    J3   0 of 2    3, 3

What is left takes one more than its mean on A, one less on B, and its mean on C.
"""

from nextop import Job, JobReleased, Machine, Operation, OperationFinished, OperationStarted, Plant
from nextop._engine import Engine
from nextop.shop._shop import Shop
from nextop_trainer.papers.learning._episode import pause

RUNS = [("X", 0, "A", 0, 3), ("J0", 0, "B", 3, 7), ("J2", 0, "B", 7, 12)]
RUNS += [("J1", 0, "C", 8, 10), ("J1", 1, "C", 10, 12)]
LEFT = {"X": [], "J0": [2, 2, 2], "J1": [10], "J2": [20], "J3": [3, 3]}


def job(name, *times, **terms):
    return Job(name, tuple(map(Operation, times)), **terms)


def engine_with(picker, jobs, machines="ABC"):
    engine = Engine(Shop(Plant(tuple(map(Machine, machines)))), picker)
    for released in jobs:
        engine.apply(JobReleased(released))
    picker.at_decision(engine.shop)
    return engine


def staged(picker_class, dues, urgent=(), seed=0):
    """Return the engine of the shop above. `dues` are those of J0 to J3."""
    jobs = []
    for (name, left), due in zip(LEFT.items(), (0, *dues), strict=True):
        done = [{machine: end - start} for ran, _, machine, start, end in RUNS if ran == name]
        rest = [{"A": mean + 1, "B": mean - 1, "C": mean} for mean in left]
        jobs.append(job(name, *done, *rest, due=due, urgent=name in urgent))
    engine = engine_with(picker_class(pause, seed), jobs)
    for name, step, machine, start, end in RUNS:
        engine.apply(OperationStarted(machine, name, step, time=start))
        engine.apply(OperationFinished(machine, name, step, time=end))
    assert engine.policy.at_decision(engine.shop)
    return engine


def features(engine):
    picker = engine.policy
    return dict(zip(picker.features, picker.observe(engine.shop)["ratios"][0], strict=True))


def bookings(engine):
    plan, shop = engine.policy.plan, engine.shop
    return [
        (shop.jobs[row.job].id, shop.plant.machine_ids[row.machine], row.start)
        for row in plan.bookings[: plan.totals[0].bookings]
    ]


def booked_by(engine, number):
    """Apply the paper's rule of this number, and return the job, machine and start it books."""
    before = bookings(engine)
    engine.policy.take(engine.shop, number - 1)
    (new,) = set(bookings(engine)) - set(before)
    return new
