"""Generated plants with an order book: a backlog of open orders, and a drop of new ones daily."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nextop._records import Floats
from nextop.shop._calendar import DAY, Week
from nextop.shop._model import (
    Calendar,
    Changeover,
    Job,
    Machine,
    Operation,
    Scenario,
    Shift,
    Transport,
)
from nextop_trainer.simulator._generators import MONDAY_MORNING, breakdowns, noisy_durations

Rng = np.random.Generator

_CALENDARS = {
    1: Calendar("1-shift", (Shift("06:00", "10:00"), Shift("10:30", "14:30"))),
    2: Calendar("2-shift", (Shift("06:00", "22:00"),)),
    3: Calendar("3-shift", (Shift("06:00", "06:00"),)),
}


@dataclass(frozen=True, kw_only=True)
class BookSpec:
    """What to generate. The horizon is how long the first day's orders keep a bottleneck busy."""

    orders: int = 100  # open on the first day
    centres: int = 8
    most_machines: int = 3  # in a work centre
    bottlenecks: int = 2
    other_load: tuple[float, float] = (0.45, 0.9)  # of the other centres, against a bottleneck's
    products: int = 50
    popularity: float = 0.8  # the n-th product is ordered n ** -popularity as often as the first
    steps: tuple[int, int] = (3, 8)
    routes: Literal["flow", "random", "re-entrant"] = "flow"
    lot_spread: float = 0.8  # the sigma of log-normal lots
    time_spread: float = 0.7  # and of unit times
    unequal: float = 0.0  # how much slower a centre's slowest machine may be
    horizon_days: float = 14.0
    due: tuple[float, float] = (-0.1, 1.5)  # of the first day's orders, in horizons
    promised: tuple[float, float] = (0.5, 1.5)  # the time that later orders are given, likewise
    work_allowance: float = 0.0  # added to each due date, as a multiple of the order's own work
    begun_share: float = 0.3  # of the first day's orders, which have only later steps left
    arrival_horizons: float = 1.0  # for how long orders keep coming
    trickle: bool = False  # They come one by one, and not in a drop each morning.
    load: float = 0.9  # that they put on a bottleneck
    weights: tuple[float, ...] = (1.0, 1.0, 2.0, 4.0)
    urgent_share: float = 0.0
    shifts: int = 2  # 1 to 3, or 0 for around the clock
    mixed_shifts: bool = False  # Some centres work a shift more or less.
    families: int = 6
    changeover: float = 0.15  # as a share of the mean operation
    uneven_changeovers: bool = False
    transport: float = 0.0  # likewise
    noise: float = 0.0
    downtime_share: float = 0.0


def drawn_book(rng: Rng, orders: int) -> BookSpec:
    """Draw a plant of any kind, with so many open orders."""

    def sometimes(chance: float, value: float) -> float:
        return value if rng.random() < chance else 0.0

    centres = int(np.clip(orders**0.5 * rng.uniform(0.45, 1.3), 3, 30))
    latest_due, promised = rng.uniform(0.8, 2.5), rng.uniform(0.6, 2.1)
    fewest_steps = int(rng.integers(1, 5))
    weights = (1.0,), (1.0, 1.0, 2.0, 4.0), (1.0, 1.0, 1.0, 2.0, 3.0), (1.0, 2.0, 5.0, 10.0)
    return BookSpec(
        orders=orders,
        centres=centres,
        most_machines=int(rng.integers(1, 4 if orders < 100 else 7)),
        bottlenecks=int(rng.integers(1, 2 + centres // 3)),
        other_load=(rng.uniform(0.1, 0.75), rng.uniform(0.75, 1.0)),
        products=max(5, round(orders * rng.uniform(0.15, 1.2))),
        popularity=rng.uniform(0, 1.2),
        steps=(fewest_steps, fewest_steps + int(rng.integers(2, 8))),
        routes=("flow", "flow", "random", "re-entrant")[int(rng.integers(4))],
        lot_spread=rng.uniform(0.2, 1.3),
        time_spread=rng.uniform(0.3, 1.2),
        unequal=sometimes(0.25, rng.uniform(0.1, 1.0)),
        horizon_days=float(np.exp(rng.uniform(np.log(3), np.log(40)))),
        due=(rng.uniform(-0.4, 0.4), latest_due),
        promised=(promised * rng.uniform(0.15, 0.8), promised),
        work_allowance=sometimes(0.35, rng.uniform(0.5, 2.0)),
        begun_share=sometimes(0.7, rng.uniform(0.1, 0.7)),
        arrival_horizons=sometimes(0.85, rng.uniform(0.4, 1.5)),
        trickle=bool(rng.random() < 0.2),
        load=rng.uniform(0.6, 1.2),
        weights=weights[int(rng.choice(4, p=(0.25, 0.4, 0.2, 0.15)))],
        urgent_share=sometimes(0.1, 0.02),
        shifts=int(rng.choice(4, p=(0.1, 0.25, 0.45, 0.2))),
        mixed_shifts=bool(rng.random() < 0.25),
        families=int(sometimes(0.75, int(rng.integers(3, 15)))),
        changeover=float(np.exp(rng.uniform(np.log(0.05), np.log(1.0)))),
        uneven_changeovers=bool(rng.random() < 0.3),
        transport=sometimes(0.5, rng.uniform(0.02, 0.3)),
        noise=sometimes(0.25, 0.3),
        downtime_share=sometimes(0.15, 0.03),
    )


def order_book(spec: BookSpec, seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    shifts = np.full(spec.centres, spec.shifts)
    if spec.mixed_shifts and spec.shifts:
        shifts = (shifts + rng.integers(-1, 2, spec.centres)).clip(1, 3)
    calendars = [_CALENDARS.get(count) for count in shifts.tolist()]
    shares = np.array([Week(c).working_share if c else 1.0 for c in calendars])
    routes = [_route(spec, rng) for _ in range(spec.products)]
    releases = _releases(spec, rng)
    orders = _orders(spec, routes, len(releases), rng)

    # Machines go where the work is, and times are then scaled to each centre's load.
    work = np.full(spec.centres, 1e-9)
    for _, route, times in orders:
        np.add.at(work, route, times * spec.orders / len(orders))
    wanted = work / shares * rng.uniform(0.6, 1.4, spec.centres)
    sizes = np.ceil(spec.most_machines * wanted / wanted.max()).astype(int).clip(min=1)
    loads = rng.uniform(*spec.other_load, spec.centres)
    loads[rng.permutation(spec.centres)[: spec.bottlenecks]] = 1.0
    horizon = spec.horizon_days * DAY
    scales = loads * horizon * shares * sizes / work
    scales = scales.clip(max=3 * np.median(scales))
    slowness = [1 + spec.unequal * (rng.random(size) - 0.5) for size in sizes]
    names = [[f"C{centre}-{n}" for n in range(size)] for centre, size in enumerate(sizes)]

    families = rng.integers(max(spec.families, 1), size=spec.products)
    jobs = []
    for number, (release, (product, route, times)) in enumerate(zip(releases, orders, strict=True)):
        seconds = times * scales[route]
        operations = tuple(
            Operation(
                dict(zip(names[c], np.ceil(time * slowness[c]).tolist(), strict=True))
                if spec.unequal
                else {f"C{c}": float(np.ceil(time))}
            )
            for c, time in zip(route, seconds, strict=True)
        )
        allowed = horizon * rng.uniform(*(spec.promised if release else spec.due))
        allowed += spec.work_allowance * float((seconds / shares[route]).sum())
        due = (release + allowed) // DAY * DAY + 16 * 3600
        weight = spec.weights[rng.integers(len(spec.weights))]
        urgent = bool(rng.random() < spec.urgent_share)
        family = f"family-{families[product]}" if spec.families else None
        jobs.append(Job(f"J{number}", operations, release, due, weight, urgent, family))
    machines = tuple(
        Machine(name, work_centre=f"C{centre}", calendar=calendar.id if calendar else None)
        for centre, calendar in enumerate(calendars)
        for name in names[centre]
    )
    mean = float(np.mean([min(step.times.values()) for job in jobs for step in job.operations]))
    return Scenario(
        machines=machines,
        jobs=tuple(jobs),
        calendars=tuple({c.id: c for c in calendars if c}.values()),
        start=MONDAY_MORNING,
        changeovers=_changeovers(spec, mean, rng),
        transport=(Transport(round(spec.transport * mean)),) if spec.transport else (),
        downtime=breakdowns(machines, releases[-1] + horizon, spec.downtime_share, 3 * mean, rng),
        actuals=noisy_durations(jobs, spec.noise, rng),
    )


def _route(spec: BookSpec, rng: Rng) -> list[int]:
    steps = int(rng.integers(spec.steps[0], spec.steps[1] + 1))
    if spec.routes == "re-entrant":
        return (np.cumsum(rng.integers(1, spec.centres, steps)) % spec.centres).tolist()
    route = rng.permutation(spec.centres)[:steps].tolist()
    return sorted(route) if spec.routes == "flow" else route


def _releases(spec: BookSpec, rng: Rng) -> list[float]:
    """The first day's orders, then a drop on each weekday morning."""
    days = range(1, round(spec.arrival_horizons * spec.horizon_days) + 1)
    daily = spec.load * spec.orders / spec.horizon_days * 7 / 5
    drops = [day * DAY for day in days if day % 7 < 5 for _ in range(rng.poisson(daily))]
    if spec.trickle:
        drops = sorted(drop + float(rng.integers(10 * 3600)) for drop in drops)
    return [0.0] * spec.orders + drops


def _orders(
    spec: BookSpec, routes: list[list[int]], count: int, rng: Rng
) -> list[tuple[int, list[int], Floats]]:
    """Return each order's product, its centres, and its times there in no particular unit."""
    unit_times = [rng.lognormal(0, spec.time_spread, len(route)) for route in routes]
    setups = [rng.uniform(0.05, 0.5, len(route)) for route in routes]
    odds = np.arange(1.0, spec.products + 1) ** -spec.popularity
    orders = []
    for number, product in enumerate(rng.choice(spec.products, count, p=odds / odds.sum())):
        times = setups[product] + unit_times[product] * rng.lognormal(0, spec.lot_spread)
        is_begun = number < spec.orders and rng.random() < spec.begun_share
        done = int(rng.integers(len(times))) if is_begun else 0
        orders.append((int(product), routes[product][done:], times[done:]))
    return orders


def _changeovers(spec: BookSpec, mean: float, rng: Rng) -> tuple[Changeover, ...]:
    time = spec.changeover * mean
    if not (spec.families and spec.uneven_changeovers):
        return (Changeover(round(time)),) if spec.families else ()
    centres = tuple(f"C{c}" for c in range(spec.centres) if c == 0 or rng.random() < 0.7)
    names = [f"family-{n}" for n in range(spec.families)]
    return tuple(
        Changeover(round(time * rng.uniform(0.3, 1.7)), one, other, centres)
        for one in names
        for other in names
        if one != other
    )
