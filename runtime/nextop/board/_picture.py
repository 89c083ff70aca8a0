"""The shop at one moment, with what several pages work out from it. Each part is made once."""

import datetime
import itertools
import math
from functools import cached_property

from nextop.board._load import CentreLoad, needed_load, planned_load
from nextop.journal._follower import Follower
from nextop.orders._futures import posted_finishes
from nextop.orders._listing import OrderRow, order_rows
from nextop.orders._open_orders import OpenOrders
from nextop.protocol._messages import Expected, Forecast, Status
from nextop.shop._breaks import breaks_of, working_hours
from nextop.shop._calendar import WEEK, Span, weeks_of
from nextop.shop._levers import pins_of
from nextop.shop._orders import order_id
from nextop.shop._reading import ready_steps
from nextop.shop._shop import Shop

_WEEKS_SHOWN = 8


class Picture(OpenOrders):
    def __init__(
        self, shop: Shop, past: Follower, forecast: Forecast | None, zone: datetime.tzinfo
    ) -> None:
        super().__init__(shop, shop.now, posted_finishes(forecast), zone)
        self.past = past
        self.forecast = forecast or Forecast(shop.now, [], [])
        self.status: Status | None = None

    def breaks(self, period: Span) -> dict[str, list[Span]]:
        return breaks_of(self.shop.plant, period, hours=self.shop.hours)

    def free_lot_name(self, name: str) -> str:
        """Return a name for a further lot of a job's order, which no job has or has had."""
        order = order_id(self.jobs[name][0])
        names = (f"{order}-{number}" for number in itertools.count(2))
        return next(n for n in names if n not in self.jobs and n not in self.shop.closed)

    @cached_property
    def planned(self) -> dict[str, list[Expected]]:
        """The forecast may be a moment older than the shop: leave out what has happened since."""
        left = {
            name: {*range(done, len(job.operations)), *self.shop.feeders.get(name, ())}
            for name, (job, done) in self.jobs.items()
            if not job.held
        }
        for work in self.runs:
            left.get(work.job, set()).discard(work.step)
        return {
            outlook.machine: [step for step in outlook.next if step.step in left.get(step.job, ())]
            for outlook in self.forecast.machines
            if outlook.machine in self.shop.plant.machine_index
        }

    @cached_property
    def ready(self) -> dict[str, list[tuple[str, int]]]:
        """The steps that each machine could start: rush orders first, then by due date."""
        jobs = [job for job, _ in self.jobs.values()]
        jobs.sort(key=lambda job: (not job.urgent, job.due or math.inf))
        ready: dict[str, list[tuple[str, int]]] = {name: [] for name in self.shop.plant.machine_ids}
        for job in jobs:
            for step in ready_steps(self.shop, job.id, self.now):
                pin = pins_of(job).get(step) if job.pins else None
                for machine in [pin.machine] if pin else job.operations[step].times:
                    ready[machine].append((job.id, step))
        return ready

    @cached_property
    def running(self) -> set[str]:
        return {work.job for work in self.runs if work.started}

    @cached_property
    def rows(self) -> dict[str, list[OrderRow]]:
        return {name: order_rows(self, order) for name, order in self.orders.items()}

    @cached_property
    def weeks(self) -> list[Span]:
        return weeks_of((self.now, self.now + _WEEKS_SHOWN * WEEK), self.zone)

    @cached_property
    def needed_load(self) -> list[CentreLoad]:
        jobs = (pair for pair in self.jobs.values() if not pair[0].held)
        plant, period = self.shop.plant, (self.weeks[0][0], self.weeks[-1][1])
        _, crew = working_hours(plant, period, 0.0, self.shop.hours)
        return needed_load(plant, self.weeks, self._coming_breaks, jobs, crew)

    @cached_property
    def planned_load(self) -> list[CentreLoad]:
        runs = [(work.machine, work.start, work.end) for work in self.runs]
        runs += [(name, s.start, s.end) for name, steps in self.planned.items() for s in steps]
        return planned_load(self.shop.plant, self.weeks, self._coming_breaks, runs)

    @cached_property
    def _coming_breaks(self) -> dict[str, list[Span]]:
        return self.breaks((self.weeks[0][0], self.weeks[-1][1]))
