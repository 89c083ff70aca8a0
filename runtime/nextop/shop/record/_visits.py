"""A job's stay at one step: the attempts that machines made at it, and how those ended."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from nextop.shop import _events as events
from nextop.shop._calendar import Span
from nextop.shop._model import Job, Operation
from nextop.shop.record._entries import SKEW_S, Entry
from nextop.shop.record._facts import Attempt


class Count(NamedTuple):
    """An entry that may change a job's pieces, with the job's terms and its step at that time."""

    entry: Entry
    job: Job
    step: int
    attempt: Attempt | None


@dataclass(slots=True, eq=False)
class Visit:
    """Rework makes a new visit to a step. Past a job's last step is one that has no operation."""

    step: int
    position: int  # among the visits that the job has passed
    job: Job  # with the routing that `step` counts in
    attempts: list[Attempt] = field(default_factory=list)
    open: Attempt | None = None  # the attempt that nothing has ended
    rival: Attempt | None = None  # the one on another machine that `open` took over from
    finish: Entry | None = None  # the one that counts
    quantity: float = 0.0  # that was ordered when it finished
    passed: Entry | None = None  # what first showed that the job had left this step
    good: float = 0.0
    scrap: float = 0.0
    counts: list[Count] = field(default_factory=list)
    crew: list[Entry] = field(default_factory=list)
    doubts: dict[str, tuple[float, str]] = field(default_factory=dict)  # by their kind

    @property
    def operation(self) -> Operation:
        return self.job.operations[self.step]

    def open_on(self, machine: str) -> Attempt | None:
        return self.open if self.open is not None and self.open.machine == machine else None

    def begin(self, entry: Entry, machine: str) -> Attempt:
        """Open an attempt, which takes over from any on another machine."""
        if (other := self.open) is not None:
            if not other.is_paused and self.passed is None:
                both = f"on {machine} while {other.machine} was running it"
                self.doubt("rival", entry, f"was reported {both}")
            self.interrupt(entry.time)
        label, name, job = self.operation.label, self.operation.name, self.job.id
        self.open, self.rival = Attempt(job, self.step, machine, self.position, label, name), other
        if (offer := entry.offer) is not None and offer.dispatch.steps.get(job) == self.step:
            self.open.dispatch = offer.dispatch
            self.open.dispatched_at = offer.since if offer.since <= entry.time else None
        self.attempts.append(self.open)
        return self.open

    def complete(self, entry: Entry, machine: str) -> Attempt:
        if self.rival is not None and self.rival.machine == machine:
            self._revive(self.rival, entry.time)
        attempt = self.open_on(machine) or self.begin(entry, machine)
        end(attempt, entry.time)
        attempt.completed, self.finish, self.open = True, entry, None
        return attempt

    def cut(self, machine: str, time: float) -> None:
        """A machine has stopped, or has turned to other work.

        Clocks differ. If the job changed machines just before, that may have come just after.
        """
        rival = self.rival
        if rival is not None and rival.machine == machine:
            self.rival = None
            if time - (rival.end or 0.0) <= SKEW_S:
                self.doubts.pop("rival", None)
        elif self.open_on(machine) is not None:
            self.interrupt(time)
            if rival is not None and (rival.end or 0.0) - (rival.start or 0.0) <= SKEW_S:
                self.doubts.pop("rival", None)
                self._revive(rival, time)

    def interrupt(self, time: float) -> None:
        if (attempt := self.open) is not None:
            attempt.kept, self.open, self.rival = attempt.is_paused, None, None
            end(attempt, time)

    def doubt(self, kind: str, entry: Entry, what: str) -> None:
        """Note that reports contradict each other."""
        self.doubts[kind] = entry.time, f"{self.title} {what}"

    @property
    def title(self) -> str:
        if self.step == len(self.job.operations):
            return f"job {self.job.id!r}"
        label = self.operation.label
        return f"job {self.job.id!r} {f'step {self.step}' if label is None else f'op {label}'}"

    @property
    def reported_by(self) -> tuple[str, float] | None:
        """The machine whose report has ended this visit, and when."""
        entry = self.finish or self.passed
        if entry is None or not isinstance(entry.event, events.Report):
            return None
        return entry.event.machine, entry.time

    def _revive(self, attempt: Attempt, time: float) -> None:
        self.interrupt(time)
        self.attempts.sort(key=lambda other: other is attempt)
        attempt.end, attempt.kept, self.open, self.rival = None, False, attempt, None


def end(attempt: Attempt, time: float) -> None:
    attempt.end = max(time, attempt.start or 0.0)
    attempt.pauses = ended(attempt.pauses, attempt.end)


def ended(spans: tuple[Span, ...], time: float) -> tuple[Span, ...]:
    """Return spans of which the last, if it still lasted, ends at a time."""
    if not spans or spans[-1][1] != math.inf:
        return spans
    return (*spans[:-1], (spans[-1][0], max(time, spans[-1][0])))
