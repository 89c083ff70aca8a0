"""Generated plants of many trades, on a floor that strays from its planned times.

Orders for a catalogue of products arrive through the working day. The ERP's standards are wrong,
by work centre and by product's step, and each operation strays from the true standard as well.
The same plant can be played for any number of periods.
"""

import math
from dataclasses import dataclass

import numpy as np

from nextop._records import Floats
from nextop.shop._calendar import DAY, Week
from nextop.shop._model import (
    Actual,
    Calendar,
    Changeover,
    Job,
    Machine,
    Product,
    RoutingStep,
    Scenario,
    Shift,
    Transport,
)
from nextop.shop.times._errors import drawn_errors
from nextop_trainer.simulator._generators import MONDAY_MORNING, breakdowns

Rng = np.random.Generator

_SHIFTS = {1: Shift("06:00", "14:30"), 2: Shift("06:00", "22:00"), 3: Shift("06:00", "06:00")}
_OFFICE_S = 10 * 3600  # in which orders come, and at whose end they are due
_CHANGED_OVER = 0.5  # the share of operations that is taken to need a changeover


@dataclass(frozen=True, kw_only=True)
class TradeSpec:
    """What to generate. Spreads are the sigmas of log-normal factors, and days are working days."""

    centres: int = 6
    machines: int = 12
    products: int = 80
    popularity: float = 0.8  # the n-th product is ordered n ** -popularity as often as the first
    visited: float = 0.7  # the share of the centres on a route
    is_flow: bool = True  # Routes follow the centres' order.
    revisits: float = 0.0  # steps that return to a centre, as a share of a route
    lot_spread: float = 0.7
    time_spread: float = 0.6  # of the unit times at one centre
    setup_share: float = 0.2  # of the mean operation
    families: int = 12
    changing: float = 0.4  # the share of the centres that have changeovers
    changeover: float = 0.3  # as a share of such a centre's mean operation
    transport: float = 0.0  # as a share of the mean operation
    shifts: int = 2
    daily_orders: float = 12.0
    load: float = 0.95  # the real one, of the busiest centre
    least_load: float = 0.6  # of the others, against that
    backlog_days: float = 5.0  # the orders of so many days are open at the start
    allowed_days: tuple[float, float] = (3.0, 9.0)
    work_allowance: float = 0.0  # more time, as a multiple of the order's own work
    weights: tuple[float, ...] = (1.0, 1.0, 1.0, 3.0)
    centre_error: float = 0.25  # the spread of the standards' errors
    step_error: float = 0.25
    straying: float = 0.38  # the scale of each operation's own error: see `drawn_errors`
    downtime_share: float = 0.0


def drawn_trade(rng: Rng) -> TradeSpec:
    """Draw a plant of any trade."""

    def scaled(least: float, most: float) -> float:
        return math.exp(rng.uniform(math.log(least), math.log(most)))

    def sometimes(chance: float, value: float) -> float:
        return value if rng.random() < chance else 0.0

    centres, allowed = int(rng.integers(2, 10)), scaled(3, 18)
    weights = (1.0,), (1.0, 1.0, 1.0, 3.0), (1.0, 1.0, 2.0, 4.0), (1.0, 1.0, 1.0, 2.0, 5.0)
    return TradeSpec(
        centres=centres,
        machines=max(centres + 2, int(rng.integers(6, 19))),
        products=round(scaled(25, 500)),
        popularity=rng.uniform(0, 1.2),
        visited=rng.uniform(0.45, 0.95),
        is_flow=bool(rng.random() < 0.7),
        revisits=sometimes(0.35, rng.uniform(0.1, 0.7)),
        lot_spread=rng.uniform(0.3, 1.1),
        time_spread=rng.uniform(0.3, 0.9),
        setup_share=rng.uniform(0.03, 0.4),
        families=round(scaled(3, 35)),
        changing=sometimes(0.85, rng.uniform(0.15, 0.8)),
        changeover=scaled(0.08, 1.0),
        transport=sometimes(0.2, rng.uniform(0.02, 0.2)),
        shifts=int(rng.integers(1, 4)),
        daily_orders=scaled(30, 130) / allowed,
        load=rng.uniform(0.85, 1.1),
        least_load=rng.uniform(0.35, 0.9),
        backlog_days=allowed * rng.uniform(0.5, 1.2),
        allowed_days=(allowed * rng.uniform(0.25, 0.8), allowed * rng.uniform(1.1, 1.5)),
        work_allowance=sometimes(0.35, rng.uniform(0.5, 1.5)),
        weights=weights[int(rng.integers(len(weights)))],
        centre_error=rng.uniform(0.1, 0.35),
        step_error=rng.uniform(0.1, 0.35),
        straying=rng.uniform(0.2, 0.5),
        downtime_share=sometimes(0.2, 0.02),
    )


class Trade:
    """One plant. Its routings hold the ERP's standards, which each step's true factor is off."""

    def __init__(self, spec: TradeSpec, seed: int) -> None:
        rng, self.spec, self._seed = np.random.default_rng(seed), spec, seed
        self._calendar = Calendar("shifts", (_SHIFTS[spec.shifts],))
        self._day_s = Week(self._calendar).working_share * 7 / 5 * DAY
        odds = np.arange(1.0, spec.products + 1) ** -spec.popularity
        self._odds = odds / odds.sum()
        routes = [_route(spec, rng) for _ in range(spec.products)]
        self._firsts = np.cumsum([0, *map(len, routes)])
        centre, share = np.concatenate(routes), np.repeat(self._odds, np.diff(self._firsts))
        setups = spec.setup_share * _around_one(0.5, len(centre), rng)
        runs = (1 - spec.setup_share) * _around_one(spec.time_spread, len(centre), rng)
        changing = rng.random(spec.centres) < spec.changing
        changeovers = changing * spec.changeover * _around_one(0.4, spec.centres, rng)

        # Machines go where the visits are, and times are then scaled to each centre's real load.
        visits = np.bincount(centre, share, spec.centres).clip(min=0.05)
        wanted = visits * rng.lognormal(0, 0.8, spec.centres)
        sizes = 1 + rng.multinomial(spec.machines - spec.centres, wanted / wanted.sum())
        loads = rng.uniform(spec.least_load, 1, spec.centres)
        work = np.bincount(centre, share * (setups + runs), spec.centres).clip(min=0.05)
        work += _CHANGED_OVER * visits * changeovers
        unit_s = spec.load * loads / loads.max() * sizes * self._day_s / spec.daily_orders / work
        self._true_s = unit_s[centre] * np.stack([setups, runs])
        self._factors = rng.lognormal(0, spec.centre_error, spec.centres)[centre]
        self._factors *= rng.lognormal(0, spec.step_error, len(centre))
        self._mean_error = float(drawn_errors(spec.straying, 20_000, rng).mean())
        standards = self._true_s / self._factors / self._mean_error
        self._mean_s = float(np.average(self._true_s.sum(axis=0), weights=share))
        steps = [
            RoutingStep({f"C{c}": round(run / 20, 2)}, round(setup))
            for c, setup, run in zip(centre.tolist(), *standards.tolist(), strict=True)
        ]
        self._products = tuple(
            Product(f"P{number}", tuple(steps[first:end]), f"F{rng.integers(spec.families)}")
            for number, (first, end) in enumerate(zip(self._firsts, self._firsts[1:], strict=False))
        )
        self._machines = tuple(
            Machine(f"C{c}-{n}", work_centre=f"C{c}", calendar="shifts", on_interrupt="resume")
            for c, size in enumerate(sizes)
            for n in range(size)
        )
        self._changeovers = tuple(
            Changeover(round(changeovers[c] * unit_s[c]), machines=(f"C{c}",))
            for c in np.flatnonzero(changing)
        )

    def period(self, number: int, orders: int) -> Scenario:
        """Return a backlog, and the days that it takes for about so many more orders to come."""
        spec, rng = self.spec, np.random.default_rng([self._seed, number])
        backlog = round(spec.backlog_days * spec.daily_orders)
        days = np.sort(rng.uniform(0, orders / spec.daily_orders, orders))
        days = np.concatenate([-rng.uniform(0, 0.6 * spec.backlog_days, backlog), days])
        picks = rng.choice(spec.products, len(days), p=self._odds)
        lots = np.ceil(20 * _around_one(spec.lot_spread, len(days), rng))
        jobs, actuals = [], []
        for name, (day, pick, lot) in enumerate(zip(days.tolist(), picks, lots, strict=True)):
            steps = slice(self._firsts[pick], self._firsts[pick + 1])
            work_s = float(self._true_s[0, steps].sum() + self._true_s[1, steps].sum() * lot / 20)
            allowed = rng.uniform(*spec.allowed_days) + spec.work_allowance * work_s / self._day_s
            factors = self._factors[steps]
            done = int(rng.integers(len(factors))) if rng.random() < -day / allowed else 0
            job = Job(
                f"J{name}",
                release=_morning_of(day) + round(day % 1 * _OFFICE_S) if day > 0 else 0,
                due=_morning_of(max(0.0, day + allowed)) + _OFFICE_S,
                weight=spec.weights[rng.integers(len(spec.weights))],
                product=f"P{pick}",
                quantity=float(lot),
                steps_done=done,
            )
            jobs.append(job)
            factors = (factors * drawn_errors(spec.straying, len(factors), rng)).round(4)
            actuals += [Actual(job.id, *pair) for pair in enumerate(factors.tolist())][done:]
        repair_s, horizon = 3 * self._mean_s, jobs[-1].release
        return Scenario(
            machines=self._machines,
            changeovers=self._changeovers,
            transport=(Transport(round(spec.transport * self._mean_s)),) if spec.transport else (),
            calendars=(self._calendar,),
            products=self._products,
            jobs=tuple(jobs),
            downtime=breakdowns(self._machines, horizon, spec.downtime_share, repair_s, rng),
            actuals=tuple(actuals),
            start=MONDAY_MORNING,
        )


def _route(spec: TradeSpec, rng: Rng) -> list[int]:
    route = [c for c in range(spec.centres) if c == 0 or rng.random() < spec.visited]
    if not spec.is_flow:
        route = rng.permutation(route).tolist()
    for _ in range(rng.binomial(len(route), spec.revisits)):
        place, centre = int(rng.integers(1, len(route) + 1)), int(rng.integers(spec.centres))
        if centre not in route[place - 1 : place + 1]:
            route.insert(place, centre)
    return route


def _around_one(spread: float, count: int, rng: Rng) -> Floats:
    return rng.lognormal(-(spread**2) / 2, spread, count)


def _morning_of(working_day: float) -> float:
    weeks, day = divmod(int(working_day), 5)
    return (7 * weeks + day) * DAY
