"""Orders that have not come yet, drawn after those that have. Loads no kernel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from nextop.shop._calendar import WEEK
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex

FIRST_LOAD_S = 3600.0  # What is released this soon after the first order is a backlog.
_MOST_LOAD = 0.9  # on the busiest machine, where no record says more
_MOST_DRAWN = 20_000


class Demand(NamedTuple):
    """Orders like these come at a rate. With `is_weekly`, each at its own time of the week."""

    orders: Sequence[Job] = ()
    per_week: float = 0.0
    is_weekly: bool = False

    def drawn(self, start: float, end: float, rng: np.random.Generator) -> list[Job]:
        """Return new orders for a span. The fewer there are to go by, the less sure is the rate."""
        if not self.orders:
            return []
        weeks = math.ceil((end - start) / WEEK) if self.is_weekly else (end - start) / WEEK
        rate = self.per_week * rng.gamma(len(self.orders)) / len(self.orders)
        count = rng.poisson(min(rate * weeks, _MOST_DRAWN))
        jobs = []
        for number, (pick, at) in enumerate(rng.random((count, 2)).tolist()):
            job, release = self.orders[int(pick * len(self.orders))], start + at * weeks * WEEK
            if self.is_weekly:
                release = start + int(at * weeks + 1) * WEEK - (start - job.release) % WEEK
            due = None if job.due is None else job.due - job.release + release
            if release < end:
                jobs.append(replace(job, id=f"\0{number}", release=release, due=due))
        return jobs


def recorded_demand(released: Sequence[Job], weeks: int) -> Demand:
    """Go on as in the latest whole weeks, in which these routed jobs were released."""
    return Demand([afresh(job) for job in released], len(released) / weeks, is_weekly=True)


def steady_demand(plant: PlantIndex, open_jobs: Sequence[Job], now: float) -> Demand:
    """Replace the open jobs, which are routed, as fast as they fall due and machines allow."""
    orders = [afresh(job) for job in open_jobs]
    if not (busy_s := time_to_make(plant, orders)):
        return Demand()
    per_s = _MOST_LOAD * len(orders) / busy_s
    ahead = sorted(job.due - now for job in orders if job.due is not None and job.due > now)
    if not ahead:
        return Demand([replace(job, release=now, due=None) for job in orders], per_s * WEEK)
    # On average an open order is half way to its due date, and Little's law gives the rate.
    typical = ahead[len(ahead) // 2]
    dated = [
        replace(job, release=now, due=now + typical + ahead[number % len(ahead)])
        for number, job in enumerate(orders)
    ]
    return Demand(dated, min(per_s, len(orders) / (2 * typical)) * WEEK)


def afresh(job: Job) -> Job:
    """Return an order as it would come again: not begun, not held, and waiting for nothing."""
    operations = tuple(
        replace(step, after=(), not_before=None) if step.after or step.not_before else step
        for step in job.operations
    )
    terms = job.release, job.due, job.weight, job.urgent, job.family, job.product, job.quantity
    return Job(job.id, operations, *terms)


def time_to_make(plant: PlantIndex, jobs: Sequence[Job]) -> float:
    """Return how long some jobs keep the busiest machine busy, by the clock."""
    work = np.zeros(len(plant.machine_ids))
    for operation in (operation for job in jobs for operation in job.operations):
        times = plant.times_by_machine(operation.times, "")
        for machine, time in times.items():
            work[machine] += time / len(times)
    return max(
        0.0 if machine.outside else time / (share * machine.sharers * machine.speed)
        for time, machine, share in zip(
            work, plant.plant.machines, plant.working_shares, strict=False
        )
    )
