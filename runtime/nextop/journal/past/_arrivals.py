"""What a journal says of each job: its terms, its holds and the way that it took."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._calendar import Span
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import for_quantity, routed, steps_done_in

_TERMS = ("due", "weight", "urgent", "info", "family", "after")


class Leg(NamedTuple):
    """Steps that a job went through before it was sent back or given a new routing."""

    job: Job
    first: int
    end: int


@dataclass(slots=True, eq=False)
class Arrival:
    """A job with its latest terms. Its `release` is when the dispatcher could first use it.

    `job.steps_done` and `job.quantity_done` stay as they were then. After its `legs`, it goes
    through its routing from `first_step` on. A hold that still lasts ends at infinity.
    """

    job: Job
    steps_done: int = 0
    updated: bool = False
    cancelled: bool = False
    first_step: int = 0
    legs: list[Leg] = field(default_factory=list)
    holds: list[Span] = field(default_factory=list)
    reworks: int = 0
    step_scrap: float = 0.0

    @property
    def is_held(self) -> bool:
        return bool(self.holds) and self.holds[-1][1] == math.inf

    def position(self, step: int) -> int:
        """Return a step's place among all that the job has been and will go through."""
        return sum(leg.end - leg.first for leg in self.legs) + step - self.first_step

    def job_at(self, position: int) -> Job:
        """Return the job with the routing that it had at a position."""
        for leg in self.legs:
            position -= leg.end - leg.first
            if position < 0:
                return leg.job
        return self.job

    def move_to(self, step: int) -> None:
        if step != self.steps_done:
            self.steps_done, self.step_scrap = step, 0.0

    def start_leg(self, step: int) -> None:
        self.legs.append(Leg(self.job, self.first_step, self.steps_done))
        self.first_step = self.steps_done = step

    def count(self, good: float | None, scrap: float | None, is_over: bool) -> None:
        """Take a step's totals. What is not good at its end is lost."""
        pieces = self.job.lot + self.step_scrap
        most = pieces - min(good or 0.0, pieces)
        if is_over and good is not None and (good or scrap):  # Two zeros say nothing.
            scrap = most
        scrap = min(self.step_scrap if scrap is None else scrap, most)
        if scrap != self.step_scrap:
            self.job = replace(self.job, scrapped=self.job.scrapped + scrap - self.step_scrap)
            self.step_scrap = scrap

    def hold(self, time: float) -> None:
        if not self.is_held:
            self.holds.append((time, math.inf))

    def resume(self, time: float) -> None:
        if self.is_held:
            self.holds[-1] = self.holds[-1][0], time


class Arrivals:
    """With `most`, only that many of the latest jobs are kept."""

    def __init__(self, most: int | None) -> None:
        self.all: deque[Arrival] = deque(maxlen=most)
        self.by_id: dict[str, Arrival] = {}
        self.plant: PlantIndex | None = None

    def routing(self, job: Job) -> tuple[Operation, ...]:
        """It is empty for a product that the plant no longer has."""
        if self.plant is None or job.product not in self.plant.products:
            return job.operations
        return routed(self.plant, job).operations

    def release(self, job: Job, time: float) -> None:
        if len(self.all) == self.all.maxlen:
            oldest = self.all[0]
            if self.by_id.get(oldest.job.id) is oldest:
                del self.by_id[oldest.job.id]
        arrival = Arrival(replace(job, release=max(job.release, time)), job.steps_done)
        if job.held:
            arrival.hold(arrival.job.release)
        self.all.append(arrival)
        self.by_id[job.id] = arrival

    def update(self, arrival: Arrival, event: events.JobUpdated, time: float) -> None:
        terms = {name: value for name in _TERMS if (value := getattr(event, name)) is not UNSET}
        job = replace(arrival.job, **terms)
        if event.release is not UNSET and job.release > time:
            job = replace(job, release=max(event.release, time))
        if event.quantity is not UNSET:
            job = self._for_quantity(job, event.quantity)
        if event.product is not UNSET:
            is_known = self.plant is not None and event.product in self.plant.products
            job = replace(job, product=event.product, operations=() if is_known else job.operations)
        if event.operations is not UNSET:
            job = replace(job, operations=event.operations)
        if event.product is not UNSET or event.operations is not UNSET:
            old, new = self.routing(arrival.job), self.routing(job)
            step = steps_done_in(new, old, arrival.steps_done)
            labels = [
                routing[n].label
                for routing, n in ((old, arrival.steps_done), (new, step))
                if n < len(routing)
            ]
            if step != arrival.steps_done or (all(labels) and len(set(labels)) > 1):
                arrival.step_scrap = 0.0
            arrival.start_leg(step)
        arrival.job, arrival.updated = job, True

    def split(self, arrival: Arrival, event: events.JobSplit, time: float) -> None:
        lot = replace(
            self._for_quantity(arrival.job, event.quantity),
            id=event.new_job,
            steps_done=arrival.steps_done + event.ahead,
            quantity_done=0,
            scrapped=0,
            split_off=0,
            split_from=arrival.job.split_from or arrival.job.id,
            held=arrival.is_held,
        )
        arrival.job = replace(arrival.job, split_off=arrival.job.split_off + event.quantity)
        self.release(lot, time)

    def _for_quantity(self, job: Job, quantity: float) -> Job:
        if job.operations and self.plant is not None:
            return for_quantity(self.plant, job, quantity)
        return replace(job, quantity=quantity)
