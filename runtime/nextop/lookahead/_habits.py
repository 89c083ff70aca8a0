"""How a floor has lately strayed, which orders have come, and futures that go on like that."""

import statistics
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from nextop._records import columns, new_table
from nextop.lookahead._arrivals import FIRST_LOAD_S, Demand, afresh
from nextop.shop._calendar import DAY, WEEK, clipped
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.kernels._playing import ChangeRow, Future
from nextop.shop.kernels._tables import NONE, Tables
from nextop.shop.registers._memory import MOST_REOPENED
from nextop.shop.times._corrections import Corrections

# How wide the middle half of the errors is, as a ratio. Even errors of up to 20% give 1.22.
_STRAYING, _WIDELY = 1.05, 1.4
_MOST_WEEKS = 4
_FEWEST_ORDERS = 5
_FUTURES_A_DRAW = 6
_MOST_KEPT = 5000  # resolved orders


class Habits:
    """Made on the shop's thread, for use on any."""

    def __init__(self, shop: Shop, earlier: "Habits | None") -> None:
        assert shop.learning is not None
        found = shop.learning.found
        unknown = {} if shop.learning.corrects else found.centres
        self.strays_widely = _width(found.errors) > _WIDELY
        self._errors = np.array(found.errors)
        self._usual = np.array(
            [c.overall if (c := unknown.get(n)) else 1.0 for n in shop.plant.centres]
        )
        self._plant, self._origin, self._now = shop.plant, shop.origin, shop.now
        self._store, self._releases = shop.store.copy(), shop.releases
        self._orders, self._since = _recent_orders(shop)
        # Resolving the orders would take a good part of a short search.
        self._corrections, self._store.corrections = shop.store.corrections, Corrections()
        self._expected: dict[tuple[str, float], Job] = {}
        if earlier is not None and earlier._corrections is self._corrections:
            self._expected = earlier._expected if len(earlier._expected) < _MOST_KEPT else {}

    @classmethod
    def of(cls, shop: Shop, earlier: "Habits | None") -> "Habits | None":
        """Return None for a floor that has kept to its times."""
        errors = shop.learning.found.errors if shop.learning else ()
        return cls(shop, earlier) if _width(errors) > _STRAYING else None

    def futures(
        self, shop: Tables, rng: np.random.Generator
    ) -> Iterator[tuple[Tables, Future, int]]:
        """Yield a copy of the shop with orders to come, its future, and its widest operation.

        Orders come for as long as one is usually given. Storing them takes as long as playing
        them, so each draw of them serves a few futures.
        """
        allowed = [job.due - job.release for job in self._orders if job.due is not None]
        ahead = min(statistics.median(allowed or [0.0]), _MOST_WEEKS * WEEK)
        while True:
            store = self._store.copy(shop)
            jobs = self._demand.drawn(self._now, self._now + max(ahead, DAY), rng)
            jobs.sort(key=lambda job: job.release)
            changes = new_table(ChangeRow, len(jobs))
            columns(changes)[:] = [
                (job.release, store.add(job, self._releases + number, job.release), NONE, False)
                for number, job in enumerate(jobs)
            ]
            usual = self._usual[columns(store.tables.operations)["main_machine"]]
            for _ in range(_FUTURES_A_DRAW):
                factors = usual * rng.choice(self._errors, len(usual))
                yield store.tables, Future(changes, factors), store.widest

    @cached_property
    def _demand(self) -> Demand:
        weeks = int((self._now - self._since) // WEEK)
        since = self._now - weeks * WEEK if weeks else self._since
        orders = [self._as_expected(job) for job in self._orders if job.release > since]
        if len(orders) < _FEWEST_ORDERS:
            return Demand()
        if weeks:
            return Demand(orders, len(orders) / weeks, is_weekly=True)
        span_s, week = self._now - since, next(filter(None, self._plant.weeks), None)
        if week is not None:  # Orders come on working days.
            spans = clipped(week.spans(since, self._now, self._origin), since, self._now)
            span_s = sum(end - start for start, end in spans) / week.working_share
        return Demand(orders, len(orders) * WEEK / max(span_s, DAY))

    def _as_expected(self, order: Job) -> Job:
        if (key := (order.id, order.release)) not in self._expected:
            job = resolve_job(self._plant, afresh(order), strict=False)
            self._expected[key] = self._corrections.applied(self._plant, job)
        return self._expected[key]


def _width(errors: Sequence[float]) -> float:
    quarter = len(errors) // 4
    return errors[-1 - quarter] / max(errors[quarter], 1e-9) if errors else 1.0


def _recent_orders(shop: Shop) -> tuple[list[Job], float]:
    """Return all the orders that have come since an instant, and that instant."""
    logs, closed = shop.record.jobs, [shop.closed[name] for name in shop.closed.reopenable()]
    first = min((log.since for log in logs.values()), default=shop.now)
    since = max(first + FIRST_LOAD_S, shop.now - _MOST_WEEKS * WEEK)
    if len(closed) == MOST_REOPENED:  # What was closed before these is forgotten.
        since = max(since, closed[MOST_REOPENED // 10].time)
    known = [*map(shop.order, shop.job_index), *(c.remains.job for c in closed if c.remains)]
    return [job for job in known if job.release > since and not job.split_from], since
