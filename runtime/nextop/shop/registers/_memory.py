"""What a shop remembers so that mistakes can be undone. All of it is bounded."""

from collections import OrderedDict, deque
from collections.abc import Container
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.shop._events import Dispatch
from nextop.shop._model import Job

MOST_MARKS = 4  # of each job
MOST_CLOSED = 10_000
MOST_REOPENED = 200

Outcome = Literal["finished", "closed", "cancelled", "scrapped"]


class Counts(Struct, frozen=True, omit_defaults=True):
    """A job's pieces. `step_scrap` is the part of `scrapped` that its current step has caused."""

    quantity_done: float = 0
    scrapped: float = 0
    step_scrap: float = 0


class Stint(Struct, frozen=True, omit_defaults=True):
    """Work that was running: `left` of it at `time`, after a start at `start`."""

    dispatch: Dispatch
    start: float
    time: float
    left: float


class Mark(Struct, frozen=True, omit_defaults=True):
    """A start or a finish that was reported, and what it takes to go back to before it.

    `steps_done` and `counts` are the job's at that time, and `ended` is the running work that the
    report ended or displaced.
    """

    what: Literal["start", "finish"]
    time: float
    step: int
    dispatch: Dispatch
    steps_done: int
    counts: Counts | None = None
    ended: tuple[Stint, ...] = ()


class Remains(Struct, frozen=True, omit_defaults=True):
    """What it takes to open a closed job again. `job` is as it was ordered."""

    job: Job
    location: str | None = None
    step_scrap: float = 0
    marks: tuple[Mark, ...] = ()


class Closed(Struct, frozen=True, array_like=True):
    """A job that has left. `closed` means that an update declared its last steps done."""

    job: str
    outcome: Outcome
    steps_done: int
    time: float
    remains: Remains | None = None

    @property
    def can_reopen(self) -> bool:
        return self.remains is not None

    @property
    def is_delivered(self) -> bool:
        """Whether the assemblies that wait for it may go on."""
        return self.outcome in ("finished", "closed")


class ClosedJobs(OrderedDict[str, Closed]):
    """The latest `most` closed jobs, oldest first. Only the very latest keep their remains."""

    def __init__(self) -> None:
        super().__init__()
        self.most: float = MOST_CLOSED
        self._whole: deque[Closed] = deque()

    def restore(self, jobs: list[Closed]) -> None:
        self.update((closed.job, closed) for closed in jobs)
        self._whole.extend(closed for closed in jobs if closed.can_reopen)

    def reopenable(self) -> list[str]:
        return [closed.job for closed in self._whole if self.get(closed.job) is closed]

    def add(self, closed: Closed, awaited: Container[str] = ()) -> None:
        """A job that an assembly has `awaited` is not forgotten."""
        self[closed.job] = closed
        if closed.remains is not None:
            self._whole.append(closed)
        if len(self._whole) > MOST_REOPENED:
            oldest = self._whole.popleft()
            if self.get(oldest.job) is oldest:
                self[oldest.job] = replace(oldest, remains=None)
        for _ in range(2 if len(self) > self.most else 0):
            name = next(iter(self))
            if name in awaited:
                self.move_to_end(name)
            elif len(self) > self.most:
                del self[name]
