"""What the latest reports did to a timeline, so that one that is undone leaves no trace in it."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from nextop.journal.past._arrivals import Arrival
from nextop.journal.past._attempts import Attempt, Attempts, Ending

_MOST_JOBS, _MOST_OF_A_JOB = 5000, 4


class Standing(NamedTuple):
    """How far a job had come."""

    arrival: Arrival
    steps_done: int
    scrapped: float
    step_scrap: float

    @classmethod
    def of(cls, arrival: Arrival) -> "Standing":
        return cls(arrival, arrival.steps_done, arrival.job.scrapped, arrival.step_scrap)

    def restore(self) -> None:
        arrival = self.arrival
        arrival.steps_done, arrival.step_scrap = self.steps_done, self.step_scrap
        arrival.job = replace(arrival.job, scrapped=self.scrapped)


@dataclass(frozen=True, eq=False)
class Report:
    """A start or a finish of `jobs`: the attempts that it `began` and those that it ended."""

    what: str
    jobs: frozenset[str]
    standings: list[Standing]
    began: list[Attempt]
    endings: list[Ending]


class Mistakes:
    """Follows the meaning of `undo` in `shop/`, which has checked each one that it is given."""

    def __init__(self, attempts: Attempts, down: Container[str]) -> None:
        self._attempts, self._down = attempts, down
        self._reports: dict[str, list[Report]] = {}  # by job, the latest last

    def remember(self, report: Report) -> None:
        for job in report.jobs:
            self._reports[job] = [*self._reports.pop(job, ()), report][-_MOST_OF_A_JOB:]
        while len(self._reports) > _MOST_JOBS:
            del self._reports[next(iter(self._reports))]

    def forget(self, job: str) -> None:
        self._reports.pop(job, None)

    def undo(self, job: str, what: str) -> None:
        reports, attempts = self._reports.get(job), self._attempts
        if not reports or reports[-1].what != what:
            return
        report = reports[-1]
        # A job of its batch that has been reworked or split since stays where it is.
        jobs = {name for name in report.jobs if self._reports.get(name, [])[-1:] == [report]}
        for name in jobs:
            self._reports[name].pop()
            if (later := attempts.current.get(name)) is not None:
                attempts.take_off(name, later.end, completed=False)
                attempts.erase(later)
        for attempt in report.began:
            if attempt.job in jobs:
                attempts.erase(attempt)
        for standing in report.standings:
            if standing.arrival.job.id in jobs:
                standing.restore()
        stints: dict[str | int, list[Ending]] = defaultdict(list)
        for ending in report.endings:
            machine = ending.attempt.machine
            if ending.before.started and ending.attempt not in report.began:
                stints[id(ending) if attempts.is_outside(machine) else machine].append(ending)
            elif ending.attempt.job in jobs:
                attempts.erase(ending.attempt)
        for endings in stints.values():
            self._put_back(endings, jobs)

    def _put_back(self, endings: list[Ending], jobs: set[str]) -> None:
        """Let work that a mistake ended run again. If it cannot, it was only interrupted."""
        attempts, machine = self._attempts, endings[0].attempt.machine
        others = [] if attempts.is_outside(machine) else attempts.on(machine)
        are_back = all(self._waits_again(ending.attempt) for ending in endings)
        can_run = are_back and machine not in self._down and not any(a.started for a in others)
        if can_run:
            for offered in others:
                attempts.erase(offered)
        for attempt, before in endings:
            if are_back:
                attempts.take_off(attempt.job, attempt.end, completed=False)
            if can_run:
                attempts.revive(attempt, before)
            elif attempt.completed and attempt.job in jobs:
                attempt.start, attempt.completed, attempt.kept = before.start, False, True

    def _waits_again(self, attempt: Attempt) -> bool:
        elsewhere, arrival = self._attempts.current.get(attempt.job), attempt.arrival
        if elsewhere is not None and elsewhere.started:
            return False
        return arrival is None or (arrival.steps_done == attempt.step and not arrival.cancelled)
