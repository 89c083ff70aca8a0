"""What a machine's readings mean: starts, progress, finishes and breakdowns.

A run whose job cannot be told is a stray: nothing is reported for it, and a person is asked.
"""

import math
from collections.abc import Iterator

from msgspec.structs import replace

from nextop.bridge._state import Run, Stray, TrackerState, is_named
from nextop.bridge.mapping._settings import MachineMapping
from nextop.bridge.signals._signals import Reading
from nextop.bridge.tracking._agreement import agree
from nextop.bridge.tracking._reporter import Reporter
from nextop.bridge.tracking._which_job import by_dispatch, by_signal
from nextop.protocol._bridging import MachineWork, Task
from nextop.protocol._messages import Alarm, Result
from nextop.shop._events import OperationStarted

_MOST_WAITING, _MOST_NOTES = 2000, 5


class Tracker:
    """Readings wait in a backlog while the gateway has yet to name the step of a job."""

    def __init__(
        self, machine: str, mapping: MachineMapping, state: TrackerState, progress_s: float
    ) -> None:
        self.state = state
        self.work: MachineWork | None = None
        self._name, self._mapping, self._rule = machine, mapping, mapping.finishes_on
        self._report = Reporter(machine, state, progress_s)
        self._has_news = False
        self._refusal = ""

    @property
    def next_task(self) -> Task | None:
        return self.state.offer if self.state.shown else None

    def read(self, reading: Reading) -> None:
        backlog = self.state.backlog
        if len(backlog) >= _MOST_WAITING:
            old = backlog.pop()
            count, scrap = old.count + reading.count, old.scrap + reading.scrap
            reading = replace(reading, count=count, scrap=scrap, unseen=True)
        backlog.append(replace(reading, running=reading.running and not reading.down))

    def hear(self, work: MachineWork) -> None:
        self.work, self._has_news = work, True

    def acknowledge(self, result: Result) -> None:
        event = next((e for e in self.state.outbox if e.id == result.id), None)
        if event is None:
            return
        self.state.outbox.remove(event)
        self._has_news |= bool(result.reason)
        if isinstance(event, OperationStarted):
            self._refusal = result.reason
        elif result.status == "rejected":
            self._note("event_rejected", f"the gateway rejected its report: {result.reason}")

    def step(self, now: float, is_idle: bool) -> None:
        state = self.state
        if self.work and not state.outbox and self._has_news:
            self._has_news = False
            agree(state, self.work, self._refusal, now)
            self._finish_if_over(state.last)
        while state.backlog and not self._waits_for_step:
            reading = state.backlog.pop(0)
            self._follow(reading)
            state.last = reading
        if state.run is not None:
            self._report.progress(state.run, now)
        elif state.stray is not None and not state.stray.tag:  # It may have been the dispatch.
            state.shown = False
        elif is_idle and state.offer:
            state.shown = True

    def alarms(self) -> Iterator[Alarm]:
        run, stray = self.state.run, self.state.stray
        yield from self.state.notes
        if stray is not None:
            yield self._alarm("which_job", _question(stray))
        if run and run.worked and (run.left or run.doubt) and not self.state.last.running:
            cause = "its job signal has moved on" if run.left else "its signals had a gap"
            yield self._alarm("unsure_finish", self._doubt(run, f"{cause}, and it has stopped"))

    @property
    def _waits_for_step(self) -> bool:
        return self.state.run is not None and self.state.run.task is None

    def _follow(self, now: Reading) -> None:
        state, last = self.state, self.state.last
        if last.down and not now.down:
            self._report.down(False, now.time)
            state.repaired_at = now.time
        if now.job != last.job:
            state.spent, state.coasting = "", False
            if state.run is not None and (now.job or state.run.covers(last.job)):
                state.run.left = not state.run.covers(now.job)
        if state.run is not None and state.run.left and now.job:
            now = self._change_over(state.run, now)
        if state.run is None and state.interrupted is not None and last.down and now.down:
            self._credit_interrupted(state.interrupted, now)
        elif state.run is None and not state.coasting:
            self._begin_if_working(now)
        if state.run is not None:
            self._work_on(state.run, now)
        state.coasting &= now.running
        if now.down and not last.down:
            self._break_down(now.time)

    def _change_over(self, run: Run, now: Reading) -> Reading:
        """The job signal names another job. Return the reading with only that one's parts."""
        state = self.state
        is_edge, owed = now.job != state.last.job, int(max(0, min(now.count, run.short)))
        if now.unseen and owed and (now.running or now.count != run.short):
            now = replace(now, count=0, scrap=0, doubt=True)  # They may be of either job.
        elif is_edge or not now.running:
            run.count, run.worked = run.count + owed, run.worked or owed > 0
            now = replace(now, count=now.count - owed, ran=False)
        run.doubt |= now.died and self._rule != "count"
        self._finish_if_over(now)
        if state.run is not None and (now.running or now.count > 0):
            self._report.progress(run, now.time, at_once=True)
            if run.worked:
                self._note("unsure_finish", self._doubt(run, f"it went on to {now.job}"))
            state.run = None
        return now

    def _begin_if_working(self, now: Reading) -> None:
        state, stray = self.state, self.state.stray
        counts = self._rule == "count" or now.unseen  # Otherwise a part may be the last run's.
        if now.running or now.ran or (counts and now.count + now.scrap > 0):
            found = by_signal(state, now) if self._mapping.job else by_dispatch(state, now.time)
            if isinstance(found, Run):
                self._start(found, now)
                return
            state.stray = stray or Stray("" if now.job == state.spent else now.job, found)
        elif stray is None and self._may_have_run(now):
            state.stray = Stray("", "its signals had a gap, and look as they would after a run")
            state.stray.stopped = True
        if (stray := state.stray) is not None:
            stray.count, stray.scrap = stray.count + now.count, stray.scrap + now.scrap
            has_stopped, stray.stopped = state.last.running and not now.running, not now.running
            if (
                has_stopped
                and self._mapping.count
                and not (stray.count or stray.scrap or now.doubt)
            ):
                state.stray = None  # It only warmed up.

    def _may_have_run(self, now: Reading) -> bool:
        """Whether a whole operation could have gone by in a gap, with no part to show for it."""
        offer = self.next_task
        if offer is None or not now.unseen:
            return False
        if self._mapping.count:
            return now.doubt and (not now.job or is_named(offer, now.job))
        return now.job != self.state.last.job and is_named(offer, now.job)

    def _start(self, run: Run, now: Reading) -> None:
        state, stray = self.state, self.state.stray
        if stray is not None and not (stray.stopped or stray.tag):  # The job signal came late.
            run.count, run.scrap = run.count + stray.count, run.scrap + stray.scrap
        elif stray is not None:
            run.doubt = self._rule == "count"
            self._note("which_job", _question(replace(stray, stopped=True)))
        state.run, state.stray, state.interrupted, state.withdrawn_at = run, None, None, None
        state.offer, state.shown = None, False
        self._report.started(run, now.time)

    def _work_on(self, run: Run, now: Reading) -> None:
        state = self.state
        may_be_chatter = now.ran and not (run.worked or now.count or now.job != state.last.job)
        if not state.coasting:
            run.count, run.scrap = run.count + now.count, run.scrap + now.scrap
            run.worked |= now.running or now.ran or now.count + now.scrap > 0
        if self._rule == "count":
            run.doubt |= now.doubt
        else:  # After a power cut, a machine stands whether it finished or not.
            run.doubt = (run.doubt or now.died or may_be_chatter) and not now.running
        if run.task is not None and run.task.paused and now.running and not state.last.running:
            run.task = replace(run.task, paused=False)
            self._report.resumed(run, now.time)
        self._finish_if_over(now)

    def _finish_if_over(self, now: Reading) -> None:
        state, run = self.state, self.state.run
        if run is None or run.task is None or not run.worked:
            return
        has_ended = run.left or (self._rule != "job" and not now.running)
        is_counted = self._mapping.count is not None and run.short <= 0
        if self._rule != "count":
            is_over = has_ended and (is_counted or not (now.down or run.doubt or run.task.paused))
            run.worked = is_over or not run.task.paused or now.running
        else:
            is_over = (has_ended and is_counted) or (run.left and math.isinf(run.short))
        if is_over:
            self._report.finished(run, now.time)
            state.run, state.spent = None, now.job if not run.left else ""

    def _break_down(self, time: float) -> None:
        state = self.state
        if state.run is not None:
            self._report.progress(state.run, time, at_once=True)
            state.interrupted, state.run = state.run, None
        state.offer, state.shown = None, False
        self._report.down(True, time)

    def _credit_interrupted(self, run: Run, now: Reading) -> None:
        """The count of the last part may come after the fault."""
        run.count, run.scrap = run.count + now.count, run.scrap + now.scrap
        if self._rule == "count" and run.task is not None and run.short <= 0 < now.count:
            self._report.finished(run, now.time)
            self.state.interrupted, self.state.spent = None, now.job

    def _doubt(self, run: Run, cause: str) -> str:
        parts = ""
        if self._mapping.count and run.task is not None and math.isfinite(run.short):
            parts = f" with {sum(run.totals):g} of {run.task.quantity:g} parts counted"
        return f"{cause}{parts}. Report the finish of {run.job} if it is complete"

    def _note(self, kind: str, text: str) -> None:
        self.state.notes = [*self.state.notes, self._alarm(kind, text)][-_MOST_NOTES:]

    def _alarm(self, kind: str, text: str) -> Alarm:
        return Alarm(kind, self._name, f"{self._name}: {text}")


def _question(stray: Stray) -> str:
    parts = f" ({stray.count} made)" if stray.count else ""
    return (
        f"cannot tell which job it {'ran' if stray.stopped else 'runs'}{parts}, as {stray.why}. "
        "Report that job's start or finish"
    )
