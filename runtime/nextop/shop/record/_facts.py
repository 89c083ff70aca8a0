"""The facts that a shop gives out about its past. Readers need nothing else to understand them."""

import math
from typing import Literal

from msgspec import Struct

from nextop.shop._breaks import HoursKind
from nextop.shop._calendar import Span
from nextop.shop._events import Dispatch
from nextop.shop._model import Absence, Downtime, Job, Period
from nextop.shop.registers._memory import Outcome

SpanKey = tuple[Literal["down", "absent"], str, float]  # with a name, and the start


class Attempt(Struct, omit_defaults=True):
    """A machine's turn at an operation, with the names that the operation had then.

    `position` is the step's place among all that its job went through.
    """

    job: str
    step: int
    machine: str
    position: int
    label: str | None = None
    name: str | None = None
    start: float | None = None  # as it was reported
    end: float | None = None  # None while it runs
    dispatch: Dispatch | None = None  # None if the floor chose the work
    dispatched_at: float | None = None
    completed: bool = False
    is_implied: bool = False  # Its finish was never reported, but its job has gone on.
    is_last: bool = False  # It completed its job's routing.
    kept: bool = False  # It was interrupted, and its work survived.
    operator: str | None = None
    by: str = ""  # who reported its finish
    good: float | None = None
    scrap: float | None = None
    pauses: tuple[Span, ...] = ()  # One that lasts ends at infinity.
    waits: tuple[Span, ...] = ()  # for an operator

    @property
    def began(self) -> float | None:
        """A machine that reports no starts is timed from its dispatch."""
        return self.dispatched_at if self.start is None else self.start

    @property
    def is_paused(self) -> bool:
        return bool(self.pauses) and self.pauses[-1][1] == math.inf


class Arrival(Struct, omit_defaults=True):
    """One job's way through the shop. `number` tells it from others that have had its id.

    `job` has its latest terms, and its progress at its release. Its operations are all that it
    went through, with those of a rework again, and then those that it has left.
    """

    number: int
    job: Job
    attempts: list[Attempt] = []
    passed: list[float] = []  # when it left each step, from the one at which it was released
    holds: list[Span] = []  # One that lasts ends at infinity.
    outcome: Outcome | None = None  # None while it is open
    closed_at: float | None = None
    is_whole: bool = True  # False if its release is not on record
    updated: bool = False
    reworks: int = 0
    undone: int = 0
    doubts: list[str] = []

    @property
    def order(self) -> str:
        return self.job.split_from or self.job.id

    @property
    def span(self) -> Span:
        """From its release or its first work until it was closed."""
        times = [t for a in self.attempts for t in (a.began, a.end) if t is not None]
        last = math.inf if self.closed_at is None else self.closed_at
        return min([self.job.release, *times]), max([last, *times])


class Facts(Struct):
    """Facts as of `now`. Among changes to them, None stands for one that is retracted.

    `spans` holds the end of each breakdown and absence. One that lasts ends at infinity.
    """

    arrivals: dict[int, Arrival | None] = {}  # by number
    spans: dict[SpanKey, float | None] = {}
    hours: list[tuple[HoursKind, Period]] = []
    now: float = 0.0

    def update(self, changes: "Facts") -> None:
        self.arrivals |= changes.arrivals
        self.spans |= changes.spans
        self.hours += changes.hours
        self.now = changes.now

    @property
    def jobs(self) -> list[Arrival]:
        """In the order in which they became known."""
        return sorted(filter(None, self.arrivals.values()), key=lambda arrival: arrival.number)

    @property
    def orders(self) -> list[list[Arrival]]:
        """Each order's lots. An order's id may have been used before."""
        orders: list[list[Arrival]] = []
        latest: dict[str, list[Arrival]] = {}
        for job in self.jobs:
            if job.job.split_from is None or job.order not in latest:
                orders.append([])
                latest[job.order] = orders[-1]
            latest[job.order].append(job)
        return orders

    @property
    def ended(self) -> list[tuple[Arrival, Attempt]]:
        """The attempts that are over, the earliest end first."""
        over = [(job, a) for job in self.jobs for a in job.attempts if a.end is not None]
        return sorted(over, key=lambda pair: pair[1].end or 0.0)

    @property
    def outages(self) -> list[Downtime]:
        """A machine that is still down counts as down until now."""
        return [Downtime(*span) for span in self._spans("down")]

    @property
    def absences(self) -> list[Absence]:
        return [Absence(*span) for span in self._spans("absent")]

    def _spans(self, wanted: str) -> list[tuple[str, float, float]]:
        spans = (
            (name, start, min(end, max(start, self.now)))
            for (kind, name, start), end in self.spans.items()
            if kind == wanted and end is not None and end > start
        )
        return sorted(spans, key=lambda span: span[2])
