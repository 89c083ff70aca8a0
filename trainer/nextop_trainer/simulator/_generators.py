"""Seeded shops: job shops, flexible shops and distributed shops, still or with arrivals."""

import datetime
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nextop.shop._calendar import DAY, Week
from nextop.shop._model import (
    Actual,
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Operation,
    Scenario,
    Shift,
    Transport,
)

Routes = Literal["random", "flow", "two-stage", "re-entrant"]
Shifts = Literal["one", "two", "weekdays"]

MONDAY_MORNING = datetime.datetime(2030, 1, 7, 6, tzinfo=datetime.UTC)
_SHIFTS: dict[Shifts, tuple[Shift, ...]] = {
    "one": (Shift("06:00", "10:00"), Shift("10:30", "14:30")),
    "two": (Shift("06:00", "13:45"), Shift("14:00", "22:00")),
    "weekdays": (Shift("06:00", "06:00"),),
}


@dataclass(frozen=True, kw_only=True)
class ShopSpec:
    """What to generate. Ranges include both ends, and durations are whole multiples of `unit`."""

    jobs: int = 15
    machines: int = 10  # in each factory
    factories: int = 1
    steps: tuple[int, int] | None = None  # None: each job visits each machine once
    routes: Routes = "random"
    times: tuple[int, int] = (1, 99)
    unit: float = 1.0
    choices: tuple[int, int] = (1, 1)  # machines for an operation
    flexible_share: float = 1.0  # of operations; the others have one machine
    spread: float | None = 0.0  # of an operation's times about its own; None: all drawn anew
    bottleneck: float = 1.0  # stretches the times of the first machine
    products: int | None = None  # jobs repeat this many routings
    load: float | None = None  # of Poisson arrivals; None: all jobs are there at time 0
    initial_jobs: int = 0  # at time 0, when there are arrivals
    due_factors: tuple[float, float] | None = None  # due = release + factor x the job's work
    weights: tuple[float, ...] = (1.0,)
    urgent_share: float = 0.0
    downtime_share: float = 0.0
    noise: float = 0.0  # real durations are off by up to this share
    families: int = 0
    changeover: float = 0.3  # its mean, as a share of the mean time
    transport: float = 0.0  # likewise
    shifts: Shifts | None = None
    pause: bool = True


def generate(spec: ShopSpec, seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    factories = [f"F{n + 1}" for n in range(spec.factories)] if spec.factories > 1 else [None]
    names = [[f"{f}-M{m}" if f else f"M{m}" for m in range(spec.machines)] for f in factories]
    calendars = (
        () if spec.shifts is None else (Calendar("shifts", _SHIFTS[spec.shifts], pause=spec.pause),)
    )
    machines = tuple(
        Machine(name, factory, calendar="shifts" if calendars else None)
        for factory, row in zip(factories, names, strict=True)
        for name in row
    )
    routings = [_routing(spec, rng) for _ in range(spec.products or spec.jobs)]
    families = [
        f"family-{rng.integers(spec.families)}" if spec.families else None for _ in routings
    ]
    picks = rng.integers(len(routings), size=spec.jobs) if spec.products else range(spec.jobs)
    mean_time = float(np.mean([min(times.values()) for r in routings for times in r]))
    working_share = Week(calendars[0]).working_share if calendars else 1.0
    releases = _releases(spec, [routings[p] for p in picks], mean_time, working_share, rng)
    jobs = []
    for number, (pick, release) in enumerate(zip(picks, releases, strict=True)):
        operations = tuple(
            Operation({row[m]: time for row in names for m, time in times.items()})
            for times in routings[pick]
        )
        due = None
        if spec.due_factors is not None:
            work = sum(sum(times.values()) / len(times) for times in routings[pick])
            due = release + round(rng.uniform(*spec.due_factors) * work / working_share)
        weight = spec.weights[rng.integers(len(spec.weights))]
        urgent = bool(rng.random() < spec.urgent_share)
        jobs.append(Job(f"J{number}", operations, release, due, weight, urgent, families[pick]))
    steps = sum(len(job.operations) for job in jobs)
    horizon = releases[-1] + steps * mean_time / len(machines) / working_share
    return Scenario(
        machines=machines,
        jobs=tuple(jobs),
        calendars=calendars,
        start=MONDAY_MORNING if calendars else None,
        changeovers=_changeovers(spec, mean_time, rng),
        transport=_transport(spec, names, mean_time, rng),
        downtime=breakdowns(machines, horizon, spec.downtime_share, 2 * mean_time, rng),
        actuals=noisy_durations(jobs, spec.noise, rng),
    )


def breakdowns(
    machines: tuple[Machine, ...],
    horizon: float,
    share: float,
    mean_repair: float,
    rng: np.random.Generator,
) -> tuple[Downtime, ...]:
    """Draw exponential times to failure and to repair, so that each machine is down for `share`."""
    spans = []
    for machine in machines if share else ():
        end = 0
        while (start := end + math.ceil(rng.exponential(mean_repair * (1 / share - 1)))) < horizon:
            end = start + math.ceil(rng.exponential(mean_repair))
            spans.append(Downtime(machine.id, start, end))
    return tuple(spans)


def noisy_durations(jobs: list[Job], noise: float, rng: np.random.Generator) -> tuple[Actual, ...]:
    return tuple(
        Actual(job.id, step, round(rng.uniform(1 - noise, 1 + noise), 3))
        for job in (jobs if noise else ())
        for step in range(len(job.operations))
    )


def _routing(spec: ShopSpec, rng: np.random.Generator) -> list[dict[int, float]]:
    routing = []
    for main in _route(spec, rng):
        count = int(rng.integers(spec.choices[0], spec.choices[1] + 1))
        machines = [main]
        if count > 1 and rng.random() < spec.flexible_share:
            machines += [m for m in rng.permutation(spec.machines).tolist() if m != main][
                : count - 1
            ]
        drawn = rng.integers(spec.times[0], spec.times[1] + 1, len(machines))
        if spec.spread is not None:
            drawn = drawn[0] * rng.uniform(1 - spec.spread, 1 + spec.spread, len(machines))
        routing.append(
            {
                m: spec.unit * max(1, round(time * (spec.bottleneck if m == 0 else 1)))
                for m, time in sorted(zip(machines, drawn.tolist(), strict=True))
            }
        )
    return routing


def _route(spec: ShopSpec, rng: np.random.Generator) -> list[int]:
    count = spec.machines
    steps = count if spec.steps is None else int(rng.integers(spec.steps[0], spec.steps[1] + 1))
    if spec.routes == "re-entrant" or steps > count:
        route: list[int] = rng.integers(count, size=steps).tolist()
    else:
        route = rng.permutation(count)[:steps].tolist()
    if spec.routes == "flow":  # mostly in the machines' order
        route.sort(key=lambda machine: machine + rng.normal(0, 0.7))
    elif spec.routes == "two-stage":
        route.sort(key=lambda machine: machine >= count // 2)
    return route


def _releases(
    spec: ShopSpec,
    routings: list[list[dict[int, float]]],
    mean_time: float,
    working_share: float,
    rng: np.random.Generator,
) -> list[float]:
    """Space arrivals so that the fastest times and half the changeovers come to `load`."""
    if spec.load is None:
        return [0.0] * spec.jobs
    steps = sum(map(len, routings)) / spec.jobs
    work = steps * mean_time * (1 + (0.5 * spec.changeover if spec.families else 0))
    gaps = rng.exponential(work / (spec.machines * spec.factories * spec.load), spec.jobs)
    gaps[: spec.initial_jobs] = 0
    releases = np.cumsum(gaps).round()
    if spec.shifts is not None:  # Orders come in during working hours.
        week = Week(Calendar("shifts", _SHIFTS[spec.shifts]))
        spans = np.array(
            week.spans(0, releases[-1] / working_share + 8 * DAY, MONDAY_MORNING.timestamp())
        )
        worked = np.concatenate([[0], np.cumsum(spans[:, 1] - spans[:, 0])])
        within = np.searchsorted(worked, releases, side="right") - 1
        releases = spans[within, 0] + releases - worked[within]
    return releases.tolist()


def _changeovers(
    spec: ShopSpec, mean_time: float, rng: np.random.Generator
) -> tuple[Changeover, ...]:
    return tuple(
        Changeover(
            round(spec.changeover * mean_time * rng.uniform(0.4, 1.6)), f"family-{a}", f"family-{b}"
        )
        for a in range(spec.families)
        for b in range(spec.families)
        if a != b
    )


def _transport(
    spec: ShopSpec, names: list[list[str]], mean_time: float, rng: np.random.Generator
) -> tuple[Transport, ...]:
    """Scatter the machines over a square, where a walk along the aisles is 2/3 of a side."""
    if not spec.transport:
        return ()
    places = rng.random((spec.machines, 2)) * 1.5 * spec.transport * mean_time
    return tuple(
        Transport(round(float(np.abs(places[a] - places[b]).sum())), row[a], row[b])
        for row in names
        for a in range(spec.machines)
        for b in range(spec.machines)
        if a != b
    )
