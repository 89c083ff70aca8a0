"""One machine's events, which wait in its outbox until the gateway has stored them."""

import uuid
from typing import Any

from nextop.bridge._state import Run, TrackerState
from nextop.shop import _events as events


class Reporter:
    def __init__(self, machine: str, state: TrackerState, progress_s: float) -> None:
        self._machine, self._state, self._progress_s = machine, state, progress_s
        self._period: float | None = None

    def down(self, is_down: bool, time: float) -> None:
        self._add(events.MachineDown if is_down else events.MachineUp, time)

    def started(self, run: Run, time: float) -> None:
        self._about(run, events.OperationStarted, time)

    def resumed(self, run: Run, time: float) -> None:
        self._about(run, events.OperationResumed, time)

    def progress(self, run: Run, time: float, at_once: bool = False) -> None:
        """Counts are totals, so those that find the outbox busy need never be sent.

        All machines report at the same instants, so that one write to the disk serves them all.
        """
        period = time // self._progress_s if self._progress_s else None
        if not at_once and (self._state.outbox or (period is not None and period == self._period)):
            return
        self._period = self._period if at_once else period
        if not (run.task is None or run.task.batch or run.totals == run.reported):
            run.reported = run.totals
            good, scrap = run.totals
            self._about(run, events.OperationProgress, time, good=good, scrap=scrap)

    def finished(self, run: Run, time: float) -> None:
        """Only `good` pieces go on to the next step, so a count that is short is not given."""
        good, scrap = run.totals
        counts: dict[str, float] = {}
        if run.task is not None and not run.task.batch:
            counts = {"scrap": scrap} if scrap else {}
            counts |= {"good": min(good, run.task.quantity)} if run.short <= 0 < good else {}
        self._about(run, events.OperationFinished, time, **counts)

    def _about(self, run: Run, kind: Any, time: float, **fields: float) -> None:
        self._add(kind, time, job=run.job, step=run.task.step if run.task else None, **fields)

    def _add(self, kind: Any, time: float, **fields: Any) -> None:
        state = self._state
        if 0 < state.event_time - time < 60:  # The gateway would take it for overtaken.
            time = state.event_time
        state.event_time = time
        state.outbox.append(kind(self._machine, id=uuid.uuid4().hex, time=time, **fields))
