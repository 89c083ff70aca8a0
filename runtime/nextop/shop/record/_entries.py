"""The entries of the record: events at their places in time."""

from typing import NamedTuple

from msgspec import Struct

from nextop.shop import _events as events
from nextop.shop._model import Job

SKEW_S = 3.0  # Reports from different clocks that are this close may be the wrong way round.

Steps = dict[str, int | None]  # by job; None where the job's own log has to tell


class Stop(NamedTuple):
    """A breakdown or an absence. `until` is its expected end."""

    since: float
    until: float | None = None
    reason: str = ""


class Attended(Struct, frozen=True, tag_field="type", tag="attended"):
    """The shop's own note of a change of operator. With `waiting`, the work stands still."""

    machine: str
    operator: str | None
    waiting: bool


class Overlapped(Struct, frozen=True, tag_field="type", tag="overlapped"):
    """The shop's own note that it has dispatched the step after this one, which is not finished."""

    step: int


class Offer(Struct, frozen=True, array_like=True):
    """A dispatch that a machine had from `since`, and `until` it was withdrawn."""

    dispatch: events.Dispatch
    since: float
    until: float | None = None


class Load(Struct, frozen=True, array_like=True):
    """What a machine is running. Work of the same `family` can join a batch `until` then."""

    steps: Steps
    family: str | None = None
    until: float = 0.0


class Entry(Struct, omit_defaults=True):
    """An event, which happened at `time`. Logs are in the order of `at`, then of `serial`.

    `at` differs from `time` only where a clock is known to be wrong.
    """

    serial: int
    at: float
    time: float
    event: events.Event | Attended | Overlapped
    offer: Offer | None = None  # the dispatch that a report answers
    brings: Load | None = None  # what a report would put on an empty batch machine
    before: Job | None = None  # the order, before an update changed its routing or its quantity
    # The rest follows from the entries before it, and changes when a late one joins them.
    is_old_news: bool = False  # Its job had left that step by then.
    steps: Steps | None = None  # the jobs that it names, or that its dispatch does
    along: tuple[str, ...] = ()  # the rest of their running batch
    ousts: tuple[str, ...] = ()  # the jobs that it takes off its machine unfinished
    load: Load | None = None  # of its machine, afterwards
    stop: Stop | None = None  # likewise

    @property
    def jobs(self) -> tuple[str, ...]:
        """The jobs in whose logs a machine's entry belongs."""
        return (*(self.steps or ()), *self.along, *self.ousts)


BLANK = Entry(0, -1.0, 0.0, events.Tick())  # what comes before the first entry of a log


def place(entry: Entry) -> tuple[float, int]:
    return entry.at, entry.serial


class Struck(Struct, frozen=True, array_like=True):
    """Earlier reports that an undo took along with the finish that a `job` had at `until`."""

    job: str
    until: float
    entries: tuple[Entry, ...]


def shows_new_run(between: Entry, finish: Entry, job: str) -> bool:
    """Tell whether an entry shows that a finish before it and the job's next one are not one."""
    if isinstance(finish.event, events.Report) and finish.event.job == job:
        return isinstance(between.event, events.OperationStarted) and job in (between.steps or ())
    return bool(between.steps) and not isinstance(between.event, events.OperationFinished)


class JobLog(Struct, omit_defaults=True):
    """All that has been said of a job since it was released, as `first`, at `since`.

    `number` tells it from other jobs that have had its id. `doubts` are the contradictions in it.
    """

    number: int
    since: float
    first: Job
    entries: list[Entry] = []
    step_scrap: float = 0.0  # the part of `first.scrapped` that its current step had caused
    feeders: dict[int, tuple[float, float]] = {}  # its overlapped steps then, with good and scrap
    cancelled: bool = False
    updated: bool = False
    undone: int = 0
    set_aside: bool = False  # It has left its machine, being held while it was paused.
    is_whole: bool = True  # False if its release is not on record
    doubts: tuple[tuple[float, str], ...] = ()
