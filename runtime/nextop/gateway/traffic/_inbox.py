"""Messages that wait for their turn, in order for each source."""

import collections
from collections.abc import Callable
from typing import NamedTuple

from nextop.protocol._decoding import Reading
from nextop.shop._events import JobReleased, JobSplit, OperationStarted, job_in

_MOST_EVENTS, _MOST_OF_A_SOURCE = 50_000, 15_000


class Letter(NamedTuple):
    source: str
    readings: list[Reading]
    retained: bool
    arrived: float  # on the steady clock


class Inbox:
    """Holds back a letter that has overtaken its job's release, for up to `wait_s`.

    It is not acknowledged while it waits, so a crash or a full inbox loses nothing: its sender
    repeats it.
    """

    def __init__(self, wait_s: float) -> None:
        self._wait_s = wait_s
        self._letters: list[Letter] = []
        self._size = 0
        self._sizes: collections.defaultdict[str, int] = collections.defaultdict(int)

    @property
    def deadline(self) -> float:
        return self._letters[0].arrived + self._wait_s if self._letters else float("inf")

    def add(self, letter: Letter) -> None:
        if self._size < _MOST_EVENTS and self._sizes[letter.source] < _MOST_OF_A_SOURCE:
            self._letters.append(letter)
            self._count([letter])

    def put_back(self, letters: list[Letter]) -> None:
        self._letters[:0] = letters
        self._count(letters)

    def take(self, steady: float, is_known: Callable[[str], bool]) -> list[Letter]:
        """Remove and return the letters whose turn has come, each after the releases it needs."""
        due: list[Letter] = []
        released: set[str] = set()
        while self._letters and (more := self._sift(steady, is_known, released)):
            due += more
        self._size = 0
        self._sizes.clear()
        self._count(self._letters)
        return due

    def _count(self, letters: list[Letter]) -> None:
        for letter in letters:
            self._size += len(letter.readings) + 1
            self._sizes[letter.source] += len(letter.readings) + 1

    def _sift(
        self, steady: float, is_known: Callable[[str], bool], released: set[str]
    ) -> list[Letter]:
        due, waiting, blocked = [], [], set()
        for letter in self._letters:
            if letter.source in blocked:
                waiting.append(letter)
                continue
            brings, needs = _jobs_of(letter)
            patient = steady < letter.arrived + self._wait_s and not letter.retained
            if patient and not all(map(is_known, needs - released)):
                blocked.add(letter.source)
                waiting.append(letter)
            else:
                due.append(letter)
                released |= brings
        self._letters = waiting
        return due


def _jobs_of(letter: Letter) -> tuple[set[str], set[str]]:
    """Return the jobs that a letter releases, and the others that it speaks of."""
    brings, needs = set(), set()
    for reading in letter.readings:
        if isinstance(reading.event, JobReleased):
            brings.add(reading.event.job.id)
        elif reading.event is not None and (job := job_in(reading.event)) is not None:
            needs.add(job)
        if isinstance(reading.event, JobSplit):
            brings.add(reading.event.new_job)
        elif isinstance(reading.event, OperationStarted):
            needs.update(reading.event.batch or ())
    return brings, needs - brings
