"""What a shop is made of, as plain data. Durations and instants are in seconds."""

import datetime
from typing import Literal

from msgspec import Struct, field

ANY = "*"
SCENARIO_VERSION = 1
SCHEDULE_VERSION = 1

Objective = Literal["makespan", "tardiness"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class _Data(Struct, frozen=True, omit_defaults=True):
    pass


class Operation(_Data, frozen=True):
    """One step of a job. `times` maps each machine or work centre that can run it to its duration.

    `family` overrides the job's. `pausable` overrides the `pause` of the machine's calendar.
    """

    times: dict[str, float]
    family: str | None = None
    pausable: bool | None = None


class Job(_Data, frozen=True):
    """An order: either its own `operations`, in order, or a `product` and a `quantity`."""

    id: str
    operations: tuple[Operation, ...] = ()
    release: float = 0
    due: float | None = None
    weight: float = 1
    urgent: bool = False
    family: str | None = None
    product: str | None = None
    quantity: float = 1


class RoutingStep(_Data, frozen=True):
    """A product's step. It takes `setup` + quantity x the unit time in `times`.

    `setups` replaces `setup` for the names in `times` that it lists.
    """

    times: dict[str, float]
    setup: float = 0
    family: str | None = None
    pausable: bool | None = None
    setups: dict[str, float] = field(default_factory=dict)


class Product(_Data, frozen=True):
    id: str
    routing: tuple[RoutingStep, ...]
    family: str | None = None


class Machine(_Data, frozen=True):
    """A machine. `family` is what it is set up for at the start; with none, its first is free."""

    id: str
    factory: str | None = None
    work_centre: str | None = None
    calendar: str | None = None
    family: str | None = None


class Changeover(_Data, frozen=True):
    """The time to go from one family to another, on the listed machines or work centres, or all.

    Of the entries that match, one that lists machines wins, then the one with fewer `*`, then the
    later one. Staying in a family is free.
    """

    time: float
    from_: str = field(default=ANY, name="from")
    to: str = ANY
    machines: tuple[str, ...] = ()


class Transport(_Data, frozen=True):
    """The time to move a job, one way, between two different machines or work centres.

    Of the entries that match, the more specific wins (machine, work centre, `*`), then the later.
    """

    time: float
    from_: str = field(default=ANY, name="from")
    to: str = ANY


class Shift(_Data, frozen=True):
    """Working hours as local `HH:MM`. An `end` at or before `start` falls on the next day."""

    start: str
    end: str
    days: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri")


class Calendar(_Data, frozen=True):
    """A week of shifts. A holiday drops the shifts that start on it.

    With `pause`, an operation stops for a break and goes on after it; without, it must fit.
    """

    id: str
    shifts: tuple[Shift, ...]
    timezone: str = "UTC"
    holidays: tuple[datetime.date, ...] = ()
    pause: bool = True


class Downtime(_Data, frozen=True):
    """A span in which a machine does no work."""

    machine: str
    start: float
    end: float


class Plant(_Data, frozen=True):
    """All that is known before the first job. `maintenance` is planned, and counts as a break."""

    machines: tuple[Machine, ...] = ()
    changeovers: tuple[Changeover, ...] = ()
    transport: tuple[Transport, ...] = ()
    calendars: tuple[Calendar, ...] = ()
    maintenance: tuple[Downtime, ...] = ()
    products: tuple[Product, ...] = ()


class Actual(_Data, frozen=True):
    """An operation really takes `factor` times its planned duration. Policies do not see this."""

    job: str
    step: int
    factor: float


class Scenario(Plant, frozen=True):
    """A plant and what happens to it. Instants count from `start`, which calendars need."""

    jobs: tuple[Job, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    actuals: tuple[Actual, ...] = ()
    start: datetime.datetime | None = None

    @property
    def origin(self) -> float:
        """Time 0 in epoch seconds. A `start` with no offset is UTC."""
        if self.start is None:
            return 0.0
        return self.start.replace(tzinfo=self.start.tzinfo or datetime.UTC).timestamp()

    @property
    def default_objective(self) -> Objective:
        return "tardiness" if any(job.due is not None for job in self.jobs) else "makespan"


class Run(_Data, frozen=True):
    """A completed operation. From `start` the machine changes over for `setup`, then works."""

    job: str
    step: int
    machine: str
    start: float
    end: float
    setup: float = 0


class Schedule(Struct, frozen=True):
    """The outcome of a scenario. `tardiness` is total weighted tardiness."""

    makespan: float
    tardiness: float
    operations: tuple[Run, ...]

    def cost(self, objective: Objective) -> float:
        return self.makespan if objective == "makespan" else self.tardiness
