"""The live shop's open orders at one moment, for the board and `nextop orders` alike."""

import datetime
import math
from collections.abc import Mapping
from functools import cached_property

from nextop.shop._model import Job
from nextop.shop._orders import OrderStatus, orders_of
from nextop.shop._reading import Work, all_work, open_lots
from nextop.shop._shop import Shop


class OpenOrders:
    """`foreseen` is a forecast of the lots' finishes, which is infinite for one that has none."""

    def __init__(
        self,
        shop: Shop,
        now: float,
        foreseen: Mapping[str, float],
        zone: datetime.tzinfo = datetime.UTC,
    ) -> None:
        self.shop, self.now, self.foreseen, self.zone = shop, now, foreseen, zone

    @cached_property
    def jobs(self) -> dict[str, tuple[Job, int]]:
        """Each lot with the times that are expected, and its steps done."""
        lots = open_lots(self.shop).items()
        return {name: (self.shop.expected(job), done) for name, (job, done) in lots}

    @cached_property
    def runs(self) -> list[Work]:
        """All that is dispatched or running. A job has several while its steps overlap."""
        return all_work(self.shop)

    @cached_property
    def work(self) -> dict[str, Work]:
        """The same by job, for the step at which each stands."""
        feeders = self.shop.feeders
        return {work.job: work for work in self.runs if work.step not in feeders.get(work.job, ())}

    @cached_property
    def finishes(self) -> dict[str, float]:
        """Where the forecast is silent, the earliest possible. A held job has none."""
        finishes = {}
        for name, (job, done) in self.jobs.items():
            work = self.work.get(name)
            begins = max(self.now, work.end if work else job.release)
            earliest = begins
            for step in job.operations[done + (work is not None) :]:
                earliest = max(earliest, step.not_before or 0) + min(step.times.values())
                earliest += step.wait_after
            finish = max(self.foreseen.get(name, earliest), begins)
            if finish < math.inf and not job.held:
                finishes[name] = finish
        return finishes

    @cached_property
    def orders(self) -> dict[str, OrderStatus]:
        return orders_of((job for job, _ in self.jobs.values()), self.finishes, self.now)
