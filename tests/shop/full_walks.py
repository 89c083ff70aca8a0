"""Random walks of every kind of event, right and wrong, through plants that have everything."""

import random

from msgspec.structs import replace

import nextop as nx
from nextop.shop._reading import all_work, can_undo
from tests.shop.full_plants import HOUR, full_job, full_operations, lever_operations, with_levers


def any_event(rng: random.Random, shop, number: int):
    """Mostly what the floor was told to do; often what a planner does; sometimes anything."""
    plant, now = shop.plant.plant, shop.now + rng.choice([0, 0, 0.25, 1, 3]) * HOUR
    known = [*shop.job_index, *shop.pending]
    names = [*known, *known, *list(shop.closed)[-3:], f"J{number + 2}"]
    roll, work = rng.random(), all_work(shop)
    if len(known) < 2 or (roll < 0.15 and len(known) < 10):
        release = now + rng.choice([0, 0, 0, 2 * HOUR])
        return nx.JobReleased(full_job(rng, plant, f"J{number}", release, names), time=now)
    if roll < 0.5 and work:
        one = rng.choice(work)
        return _report(rng, plant, (one.machine, one.job, one.step), known, now)
    job = rng.choice(names)
    if roll < 0.65:
        step, spec = rng.randint(0, 2), shop.resolved(job)
        able = spec.operations[step].times if spec and step < len(spec.operations) else ["M0"]
        return _report(rng, plant, (rng.choice(list(able)), job, step), known, now)
    if roll < 0.87:
        return _order_event(rng, shop, job, names, number, now)
    return _plant_event(rng, plant, now)


def lever_event(rng: random.Random, shop, number: int):
    """Like `any_event`, with dates and pins, and with the counts that let steps overlap."""
    event, plant, work = any_event(rng, shop, number), shop.plant.plant, all_work(shop)
    now, roll = event.time, rng.random()
    if isinstance(event, nx.JobReleased):
        return replace(event, job=with_levers(rng, plant, event.job))
    if isinstance(event, nx.JobUpdated) and event.operations:
        return replace(event, operations=lever_operations(rng, event.operations, now))
    if isinstance(event, nx.HoursRestored) and shop.hours:
        kind, period = shop.hours[-1]
        removed = nx.OvertimeRemoved if kind == "overtime" else nx.ClosureRemoved
        return removed(period.start, period.end, period.machines, period.operators, time=now)
    if roll < 0.25 and work:
        one = rng.choice(work)
        return nx.OperationProgress(
            one.machine, one.job, one.step, good=rng.choice([3, 5]), time=now
        )
    if roll > 0.15 + 0.25 * bool(work):
        return event
    job, step = rng.choice([*shop.job_index, *shop.pending]), rng.randint(0, 2)
    machine = rng.choice(plant.machines).id
    return rng.choice(
        [
            *[nx.JobPinned(job, machine, step, next=rng.random() < 0.5, time=now)] * 3,
            nx.JobUnpinned(job, rng.choice([None, step]), time=now),
            nx.JobHeld(job, "hinges", now + rng.choice([0, 1, 9]) * HOUR, time=now),
            nx.JobUpdated(job, not_before={f"{step + 1}0": now + 4 * HOUR}, time=now),
            nx.JobUpdated(job, not_before={}, time=now),
        ]
    )


def _report(rng, plant, place, jobs, now):
    operator = rng.choice([None, None, *(operator.id for operator in plant.operators)])
    counts = {"good": rng.choice([None, 0, 3, 8]), "scrap": rng.choice([None, None, 1, 8])}
    return rng.choice(
        [
            *[nx.OperationStarted(*place, time=now), nx.OperationFinished(*place, time=now)] * 4,
            nx.OperationStarted(*place[:2], operator=operator, time=now),
            nx.OperationStarted(*place, batch=(rng.choice(jobs),), time=now),
            nx.OperationFinished(*place[:2], label=f"{place[2] + 1}0", **counts, time=now),
            nx.OperationProgress(*place, **counts, time=now),
            nx.OperationProgress(*place, until=now + 5 * HOUR, time=now),
            nx.OperationPaused(*place, reason=rng.choice(["", "lunch"]), time=now),
            nx.OperationResumed(*place, operator=operator, time=now),
            nx.DispatchRefused(*place, "no bar", hold=rng.random() < 0.5, time=now),
            nx.MachineState(place[0], job=place[1], step=place[2], time=now),
        ]
    )


def _order_event(rng, shop, job, names, number, now):
    operations = full_operations(rng, shop.plant.plant, names)
    what, step = can_undo(shop, job) or ("finish", None)
    return rng.choice(
        [
            *[nx.Undo(job, what, step, time=now)] * 4,
            nx.Undo(job, rng.choice(["start", "finish", "cancel"]), time=now),
            nx.JobHeld(job, rng.choice(["", "drawing"]), time=now),
            *[nx.JobResumed(job, time=now)] * 2,
            nx.JobCancelled(job, time=now),
            nx.JobReworked(job, rng.randint(0, 1), time=now),
            nx.JobSplit(job, f"J{number}", rng.choice([2, 5]), rng.random() < 0.5, time=now),
            nx.JobUpdated(job, due=rng.choice([None, now]), urgent=rng.random() < 0.5, time=now),
            nx.JobUpdated(job, quantity=rng.choice([0, 4, 16]), time=now),
            nx.JobUpdated(job, operations=operations, time=now),
            nx.JobUpdated(job, product="pin", family=rng.choice([None, "b"]), time=now),
            nx.JobUpdated(job, steps_done=rng.randint(0, 3), quantity_done=3, time=now),
            nx.JobUpdated(job, release=now + rng.choice([0, HOUR]), time=now),
            nx.JobUpdated(job, after=(rng.choice(names),), time=now),
        ]
    )


def _plant_event(rng, plant, now):
    machine, until = rng.choice(plant.machines).id, rng.choice([None, now + 600, now + 9 * HOUR])
    operator = rng.choice([*(operator.id for operator in plant.operators), "nobody"])
    start = now + rng.choice([-1, 0, 2]) * HOUR
    hours = rng.choice([nx.OvertimeAdded, nx.ClosureAdded, nx.HoursRestored])
    whom = rng.choice([{}, {"machines": (machine,)}, {"operators": (operator,)}])
    return rng.choice(
        [
            nx.MachineDown(machine, until, time=now),
            *[nx.MachineUp(machine, time=now)] * 2,
            nx.MachineState(machine, rng.random() < 0.8, family=rng.choice([None, "a"]), time=now),
            nx.OperatorAbsent(operator, until, time=now),
            nx.OperatorReturned(operator, time=now),
            hours(start, start + 4 * HOUR, **whom, time=now),
            nx.Tick(time=now + 8 * HOUR),
        ]
    )
