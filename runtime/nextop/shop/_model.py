"""What a shop is made of, as plain data. Durations and instants are in seconds."""

import datetime
import math
from typing import Literal

from msgspec import Struct, field

ANY = "*"

Objective = Literal["makespan", "tardiness"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class _Data(Struct, frozen=True, omit_defaults=True):
    pass


class Operation(_Data, frozen=True):
    """One step of a job. `times` maps each machine or work centre that can run it to its duration.

    `family` overrides the job's. `pausable` overrides the `pause` of the machine's calendar.
    `label` and `name` are what the traveller calls it. It starts once the jobs in `after` are
    finished, holds one `tool`, and the next step starts `wait_after` it ends at the earliest.
    `fixed` is the part of each of the `times` that is setup, and does not go with the quantity.
    It cannot start before `not_before`, such as the arrival of its material. The next step may
    begin once `transfer_quantity` pieces are through this one.
    """

    times: dict[str, float]
    family: str | None = None
    pausable: bool | None = None
    label: str | None = None
    name: str | None = None
    wait_after: float = 0
    after: tuple[str, ...] = ()
    tool: str | None = None
    fixed: dict[str, float] = field(default_factory=dict)
    not_before: float | None = None
    transfer_quantity: float | None = None


class Pin(_Data, frozen=True):
    """A planner has fixed a step to a machine. With `next`, that machine runs it before all else.

    The step is given by its number, or by its `label`, which outlasts a change of routing.
    """

    machine: str
    step: int | None = None
    label: str | None = None
    next: bool = False
    by: str = ""
    time: float = 0


class Job(_Data, frozen=True):
    """An order: either its own `operations`, in order, or a `product` and a `quantity`.

    Its first `steps_done` steps are complete, and so are `quantity_done` pieces of the next one.
    `quantity` stays what was ordered: pieces that were `scrapped` or `split_off` leave its `lot`.
    `after` holds for its first step. `info` is only shown. `not_before` gives its steps' dates, by
    label, or by number where a step has none. Nothing of it starts before `held_until`.
    """

    id: str
    operations: tuple[Operation, ...] = ()
    release: float = 0
    due: float | None = None
    weight: float = 1
    urgent: bool = False
    family: str | None = None
    product: str | None = None
    quantity: float = 1
    steps_done: int = 0
    held: bool = False
    info: str = ""
    after: tuple[str, ...] = ()
    quantity_done: float = 0
    scrapped: float = 0
    split_off: float = 0
    split_from: str | None = None
    hold_reason: str = ""
    held_by: str = ""
    not_before: dict[str, float] = field(default_factory=dict)
    held_until: float | None = None
    pins: tuple[Pin, ...] = ()

    @property
    def lot(self) -> float:
        """The pieces that still go through its steps."""
        return max(0.0, self.quantity - self.scrapped - self.split_off)


class RoutingStep(_Data, frozen=True):
    """A product's step. It takes `setup` + quantity x the unit time in `times`.

    `setups` replaces `setup` for the names in `times` that it lists. With `pieces_per_cycle`, the
    quantity is rounded up to whole cycles. The rest is as in `Operation`.
    """

    times: dict[str, float]
    setup: float = 0
    family: str | None = None
    pausable: bool | None = None
    setups: dict[str, float] = field(default_factory=dict)
    label: str | None = None
    name: str | None = None
    wait_after: float = 0
    after: tuple[str, ...] = ()
    tool: str | None = None
    transfer_quantity: float | None = None
    pieces_per_cycle: float | None = None

    def pieces_for(self, quantity: float) -> float:
        size = self.pieces_per_cycle
        return size * math.ceil(quantity / size - 1e-9) if size else quantity


class Product(_Data, frozen=True):
    id: str
    routing: tuple[RoutingStep, ...]
    family: str | None = None


class Machine(_Data, frozen=True):
    """A machine. `family` is what it is set up for at the start; with none, its first is free.

    An `outside` one is a supplier, who takes any number of jobs at once. Up to `batch_size` jobs of
    one family run together, and a part-full batch waits `batch_wait` at most: by default as long
    as it would run. With a `skill` it needs an operator, who is `attended` always or for the setup.
    `speed` divides its times, but not their setup. `on_interrupt` says what a breakdown leaves.
    A batch takes the longest of its jobs' times, or with `batch_time` their sum, as a nest does.
    """

    id: str
    factory: str | None = None
    work_centre: str | None = None
    calendar: str | None = None
    family: str | None = None
    outside: bool = False
    batch_size: int = 1
    skill: str | None = None
    attended: Literal["always", "setup"] = "always"
    on_interrupt: Literal["restart", "resume"] = "restart"
    speed: float = 1
    batch_wait: float | None = None
    batch_time: Literal["longest", "sum"] = "longest"

    @property
    def sharers(self) -> int:
        """How many jobs can share the same machine time."""
        return 1 if self.batch_time == "sum" else self.batch_size


class Operator(_Data, frozen=True):
    """A person, who attends one machine at a time. With no `calendar`, always there."""

    id: str
    skills: tuple[str, ...] = ()
    calendar: str | None = None


class Tool(_Data, frozen=True):
    """A tool or fixture, of which the plant has `count`."""

    id: str
    count: int = 1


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


class Period(_Data, frozen=True):
    """A dated span for some machines, work centres and operators, or else for the whole plant."""

    start: float
    end: float
    machines: tuple[str, ...] = ()
    operators: tuple[str, ...] = ()
    reason: str = ""


class _ByKeyword(_Data, frozen=True, kw_only=True):
    """The lists of a `Plant` that take no position, so that those of `Scenario` keep theirs."""

    operators: tuple[Operator, ...] = ()
    tools: tuple[Tool, ...] = ()
    overtime: tuple[Period, ...] = ()
    closures: tuple[Period, ...] = ()


class Plant(_ByKeyword, frozen=True):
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


class Hold(_Data, frozen=True):
    """A span in which a job is held. One that starts `held` is resumed at the first `end`."""

    job: str
    start: float
    end: float


class Absence(_Data, frozen=True):
    """A span in which an operator is away, unplanned."""

    operator: str
    start: float
    end: float


class Scenario(Plant, frozen=True):
    """A plant and what happens to it. Instants count from `start`, which calendars need."""

    jobs: tuple[Job, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    actuals: tuple[Actual, ...] = ()
    start: datetime.datetime | None = None
    holds: tuple[Hold, ...] = ()
    absences: tuple[Absence, ...] = ()

    @property
    def origin(self) -> float:
        """Time 0 in epoch seconds. A `start` with no offset is UTC."""
        if self.start is None:
            return 0.0
        return self.start.replace(tzinfo=self.start.tzinfo or datetime.UTC).timestamp()

    @property
    def default_objective(self) -> Objective:
        return "tardiness" if any(job.due is not None for job in self.jobs) else "makespan"


class Turn(_Data, frozen=True):
    """An operator's time at a machine."""

    operator: str
    start: float
    end: float


class Run(_Data, frozen=True):
    """A completed operation. From `start` the machine changes over for `setup`, then works.

    `operator` began it. `turns` says who was there when, unless that one was there throughout.
    `batch` lists all the jobs that ran together.
    """

    job: str
    step: int
    machine: str
    start: float
    end: float
    setup: float = 0
    label: str | None = None
    name: str | None = None
    product: str | None = None
    quantity: float | None = None
    operator: str | None = None
    turns: tuple[Turn, ...] = ()
    batch: tuple[str, ...] = ()


class Schedule(_Data, frozen=True):
    """The outcome of a scenario. `tardiness` is total weighted tardiness.

    `interrupted` holds work that survived a breakdown and was completed by a later run. `held`
    lists the jobs that were never finished, because they or their components stayed on hold.
    """

    makespan: float
    tardiness: float
    operations: tuple[Run, ...]
    interrupted: tuple[Run, ...] = ()
    held: tuple[str, ...] = ()

    def cost(self, objective: Objective) -> float:
        return self.makespan if objective == "makespan" else self.tardiness
