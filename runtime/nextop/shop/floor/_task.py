"""The work that a simulated machine has, and the rows of a schedule that it leaves."""

from collections.abc import Mapping

from nextop.shop._events import Dispatch
from nextop.shop._model import Job, Run, Turn
from nextop.shop._routing import shown_quantity


class Task:
    """`work` was left at `since`, and `time` is all of it but the changeover.

    `ticket` is that of its finish in the floor's queue, or None while it stands still. It `waits`
    if that is for an operator, and not for pieces. Unless `after_transfer` is 0, its first transfer
    is counted when that much work is left.
    """

    def __init__(self, dispatch: Dispatch, now: float, time: float, work: float) -> None:
        self.dispatch = self._first = dispatch
        self.since = self._start = self._attended_since = now
        self.time, self.work = time, work
        self.straight = self.waits = False
        self.after_transfer = 0.0
        self.ticket: int | None = None
        self.parts: list[Run] = []  # its rows when it was broken off
        self._operator = dispatch.operator
        self._turns: list[Turn] = []

    def go_on_from(self, earlier: "Task") -> None:
        """Be one run with the work that a breakdown stopped."""
        self._first, self._start, self._turns = earlier._first, earlier._start, earlier._turns

    def attend(self, operator: str | None, now: float) -> None:
        if operator != self._operator:
            if self._operator is not None:
                self._turns.append(Turn(self._operator, self._attended_since, now))
            self._operator, self._attended_since = operator, now

    def runs(self, jobs: Mapping[str, Job], end: float) -> list[Run]:
        """End the task, and return a row for each of its jobs."""
        first = self._first
        turns: tuple[Turn, ...] = ()
        if first.operator is not None:
            self.attend(None, end)
            if self._turns != [Turn(first.operator, self._start, end)]:
                turns = tuple(self._turns)
        steps, rows = self.dispatch.steps, []
        batch = tuple(steps) if len(steps) > 1 else ()
        for name, step in steps.items():
            job = jobs[name]
            operation = job.operations[step]
            rows.append(
                Run(
                    name,
                    step,
                    first.machine,
                    self._start,
                    end,
                    first.setup,
                    operation.label,
                    operation.name,
                    job.product,
                    shown_quantity(job),
                    first.operator,
                    turns,
                    batch,
                )
            )
        return rows
