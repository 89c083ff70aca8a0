"""What a shop remembers of the jobs that have left it. All of it is bounded."""

from collections import OrderedDict
from collections.abc import Callable, Container
from itertools import islice
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop.shop._model import Job

MOST_CLOSED = 10_000
MOST_REOPENED = 200

Outcome = Literal["finished", "closed", "cancelled", "scrapped"]


class Remains(Struct, frozen=True, omit_defaults=True):
    """What it takes to open a closed job again. `job` is as it was ordered."""

    job: Job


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
        self._whole: dict[str, None] = {}

    def restore(self, jobs: list[Closed]) -> None:
        self.update((closed.job, closed) for closed in jobs)
        self._whole = {closed.job: None for closed in jobs if closed.can_reopen}

    def reopenable(self) -> list[str]:
        return list(self._whole)

    def remove(self, job: str) -> None:
        self.pop(job, None)
        self._whole.pop(job, None)

    def add(
        self, closed: Closed, awaited: Container[str], is_needed: Callable[[Job], bool]
    ) -> Closed | None:
        """Return the job that loses its remains, if any. An `awaited` job is never forgotten.

        Up to half of the remains are kept beyond their turn, while they are needed.
        """
        self[closed.job], self._whole[closed.job], oldest = closed, None, None
        if len(self._whole) > MOST_REOPENED:
            for oldest in islice(map(self.__getitem__, self._whole), MOST_REOPENED // 2):
                if oldest.remains is None or not is_needed(oldest.remains.job):
                    break
            assert oldest is not None
            self[oldest.job] = replace(oldest, remains=None)
            del self._whole[oldest.job]
        for _ in range(2 if len(self) > self.most else 0):
            name = next(iter(self))
            if name in awaited or name in self._whole:
                self.move_to_end(name)
            elif len(self) > self.most:
                del self[name]
        return oldest
