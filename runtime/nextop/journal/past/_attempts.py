"""What a journal says of each operation: who had it when, and how that ended."""

import contextlib
import copy
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from nextop.journal.past._arrivals import Arrival
from nextop.shop._calendar import Span
from nextop.shop._events import Dispatch, Handover
from nextop.shop._model import Machine


@dataclass(slots=True, eq=False)
class Attempt:
    """A machine's turn at an operation. `arrival` is None if the job's release is not known.

    Until a start is reported, `start` is the time of the dispatch. Without either it is None.
    `position` is the step's place among all that its job went through. `kept` says that its work
    survived an interruption. `pauses` includes the time in which it waited for an operator.
    `by` reported its finish.
    """

    job: str
    step: int
    machine: str
    arrival: Arrival | None
    start: float | None
    started: bool = False
    dispatch: Dispatch | None = None
    seq: int = 0
    end: float = 0.0
    completed: bool = False
    position: int = 0
    kept: bool = False
    operator: str | None = None
    by: str = ""
    good: float | None = None
    scrap: float | None = None
    pauses: tuple[Span, ...] = ()
    paused_at: float | None = None
    unattended_at: float | None = None

    def go_on(self, time: float) -> None:
        if self.paused_at is not None:
            self.pauses, self.paused_at = (*self.pauses, (self.paused_at, time)), None

    def attend(self, time: float) -> None:
        if self.unattended_at is not None:
            self.pauses, self.unattended_at = (*self.pauses, (self.unattended_at, time)), None


class Ending(NamedTuple):
    """An attempt that a report has ended, and a copy of how it stood before."""

    attempt: Attempt
    before: Attempt


@dataclass(slots=True)
class Attempts:
    """`current` is by job. While a report is taken, `endings` gathers what it ends."""

    ended: deque[Attempt]
    current: dict[str, Attempt] = field(default_factory=dict)
    machines: dict[str, Machine] = field(default_factory=dict)
    endings: list[Ending] | None = None

    def is_outside(self, machine: str) -> bool:
        return machine in self.machines and self.machines[machine].outside

    def on(self, machine: str) -> list[Attempt]:
        return [attempt for attempt in self.current.values() if attempt.machine == machine]

    def with_mates(self, attempt: Attempt) -> list[Attempt]:
        """Return the attempts that start and end with one, which is among them."""
        return [attempt] if self.is_outside(attempt.machine) else self.on(attempt.machine)

    def hand_over(self, handover: Handover) -> None:
        for attempt in self.on(handover.machine):
            attempt.operator = handover.operator or attempt.operator
            if not handover.waiting:
                attempt.attend(handover.time)
            elif attempt.unattended_at is None:
                attempt.unattended_at = handover.time

    def clear(self, machine: str, time: float) -> None:
        """Interrupt what a machine has. A supplier keeps all its jobs."""
        for attempt in [] if self.is_outside(machine) else self.on(machine):
            self.interrupt(attempt, time)

    def recall(self, attempt: Attempt, time: float) -> None:
        for member in self.with_mates(attempt):
            self.interrupt(member, time)

    def free_if_paused(self, attempt: Attempt, time: float) -> None:
        """A job that is held and paused leaves its machine, unless it is part of a batch."""
        if attempt.paused_at is not None and len(self.with_mates(attempt)) == 1:
            self.interrupt(attempt, time)

    def take_off(self, job: str, time: float, completed: bool) -> None:
        """Take a job off its machine with no word from that. The rest of a running batch stays."""
        if (attempt := self.current.get(job)) is None:
            return
        for mate in [] if attempt.started else self.with_mates(attempt):
            del self.current[mate.job]
        if completed:
            self.end(attempt, time, completed=True)
            attempt.start = None  # Its finish was never reported.
        else:
            self.interrupt(attempt, time)

    def interrupt(self, attempt: Attempt, time: float) -> None:
        machine = self.machines.get(attempt.machine)
        self.end(attempt, time, completed=False)
        attempt.kept |= bool(attempt.good or (machine and machine.on_interrupt == "resume"))

    def end(self, attempt: Attempt, time: float, completed: bool) -> None:
        """One that never started and is not completed leaves no trace."""
        self.current.pop(attempt.job, None)
        if not (completed or attempt.started):
            return
        if self.endings is not None:
            self.endings.append(Ending(attempt, copy.copy(attempt)))
        attempt.kept = not completed and attempt.paused_at is not None
        attempt.end, attempt.completed = max(time, attempt.start or 0.0), completed
        attempt.go_on(attempt.end)
        attempt.attend(attempt.end)
        if completed and attempt.arrival is not None:
            attempt.arrival.move_to(attempt.step + 1)
        self.ended.append(attempt)

    def erase(self, attempt: Attempt) -> None:
        if self.current.get(attempt.job) is attempt:
            del self.current[attempt.job]
            return
        self.ended.reverse()  # It ended lately, so look from that end.
        with contextlib.suppress(ValueError):
            self.ended.remove(attempt)
        self.ended.reverse()

    def revive(self, attempt: Attempt, before: Attempt) -> None:
        """Put an attempt back on its machine, running. It stays the same object."""
        ended_at = attempt.end
        self.erase(attempt)
        for name in Attempt.__dataclass_fields__:
            setattr(attempt, name, getattr(before, name))
        attempt.go_on(ended_at)
        attempt.attend(ended_at)
        self.current[attempt.job] = attempt
