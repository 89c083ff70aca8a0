"""What machines' reports of their operations mean for a timeline."""

from collections.abc import Container

from nextop.journal.past._arrivals import Arrivals
from nextop.journal.past._attempts import Attempt, Attempts
from nextop.journal.past._mistakes import Mistakes, Report, Standing
from nextop.shop import _events as events
from nextop.shop._routing import shown_quantity

UnderWay = (
    events.OperationStarted
    | events.OperationProgress
    | events.OperationPaused
    | events.OperationResumed
    | events.MachineState
)


class Reports:
    """The gateway journals each report with its `step`, whatever the sender gave."""

    def __init__(self, jobs: Arrivals, attempts: Attempts, down: Container[str]) -> None:
        self.mistakes = Mistakes(attempts, down)
        self._jobs, self._attempts = jobs, attempts

    def dispatch(self, dispatch: events.Dispatch, time: float, seq: int) -> None:
        attempts = self._attempts
        attempts.clear(dispatch.machine, time)
        for job, step in dispatch.steps.items():
            attempts.take_off(job, time, completed=False)
            attempt = attempts.current[job] = self._attempt(job, step, dispatch.machine)
            attempt.start, attempt.dispatch, attempt.seq = time, dispatch, seq
            attempt.operator = dispatch.operator

    def under_way(self, event: UnderWay, time: float, load: dict[str, int] | None) -> bool:
        """Take a report that an operation has begun. Return False if that is old news.

        `load` is the step of each job that a batch machine then had.
        """
        assert event.job is not None and event.step is not None
        attempt = self._held(event.job, event.step, event.machine)
        running = {a.job: a.step for a in self._attempts.with_mates(attempt)} if attempt else {}
        steps = load or running or {event.job: event.step}
        is_known = attempt is not None and attempt.started and steps == running
        if not (is_known or self._start(event.machine, steps, time)):
            return False
        if (attempt := self._attempts.current.get(event.job)) is None:
            return True
        for member in self._attempts.with_mates(attempt):
            member.operator = getattr(event, "operator", None) or member.operator
            if isinstance(event, events.OperationStarted | events.OperationResumed):
                member.go_on(time)
            elif isinstance(event, events.OperationPaused) and member.paused_at is None:
                member.paused_at = time
        if isinstance(event, events.OperationProgress):
            _count(attempt, event.good, event.scrap, is_over=False)
        if attempt.arrival is not None and attempt.arrival.is_held:
            self._attempts.free_if_paused(attempt, time)
        return True

    def finish(self, event: events.OperationFinished, time: float) -> None:
        job, step, attempts = event.job, event.step, self._attempts
        assert step is not None
        attempt = self._held(job, step, event.machine)
        members = attempts.with_mates(attempt) if attempt else []
        report = self._report("finish", {job, *(member.job for member in members)})
        if attempt is None:
            if not self._catch_up(job, step, time):
                return
            if not any(other.started for other in attempts.on(event.machine)):
                attempts.clear(event.machine, time)
            attempt = self._attempt(job, step, event.machine)
            members = [attempt]
        report.began.extend(member for member in members if not member.started)
        _count(attempt, event.good, event.scrap, is_over=True)
        for member in members:
            self._sum_up(member, event.by)
            attempts.end(member, time, completed=True)
        self.mistakes.remember(report)

    def _start(self, machine: str, steps: dict[str, int], time: float) -> bool:
        """Leave a machine running just these steps. Return False if that is old news."""
        attempts = self._attempts
        new = {job: step for job, step in steps.items() if not self._held(job, step, machine)}
        report = self._report("start", {*new, *(job for job in steps if not self._is_started(job))})
        steps = {j: s for j, s in steps.items() if j not in new or self._catch_up(j, s, time)}
        if not steps:
            return False
        for other in [] if attempts.is_outside(machine) else attempts.on(machine):
            if other.job not in steps:
                attempts.interrupt(other, time)
        for job, step in steps.items():
            attempt = attempts.current.setdefault(job, self._attempt(job, step, machine))
            if not attempt.started:
                attempt.start, attempt.started = time, True
                report.began.append(attempt)
        self.mistakes.remember(report)
        return True

    def _is_started(self, job: str) -> bool:
        return job in self._attempts.current and self._attempts.current[job].started

    def _catch_up(self, job: str, step: int, time: float) -> bool:
        """Take a job off the machine that was thought to have it. False if this is old news."""
        arrival, held = self._jobs.by_id.get(job), self._attempts.current.get(job)
        if (arrival and step < arrival.steps_done) or (held and step < held.step):
            return False
        self._attempts.take_off(job, time, completed=held is not None and step > held.step)
        if arrival is not None:
            arrival.move_to(step)
        return arrival is None or not arrival.cancelled

    def _sum_up(self, attempt: Attempt, by: str) -> None:
        attempt.by = by
        if (arrival := attempt.arrival) is not None:
            arrival.cancelled &= attempt.step + 1 < len(self._jobs.routing(arrival.job))
            attempt.good, attempt.scrap = shown_quantity(arrival.job), arrival.step_scrap or None

    def _report(self, what: str, jobs: set[str]) -> Report:
        known = filter(None, map(self._jobs.by_id.get, jobs))
        report = Report(what, frozenset(jobs), list(map(Standing.of, known)), [], [])
        self._attempts.endings = report.endings
        return report

    def _held(self, job: str, step: int, machine: str) -> Attempt | None:
        held = self._attempts.current.get(job)
        return held if held is not None and (held.machine, held.step) == (machine, step) else None

    def _attempt(self, job: str, step: int, machine: str) -> Attempt:
        arrival = self._jobs.by_id.get(job)
        position = step if arrival is None else arrival.position(step)
        return Attempt(job, step, machine, arrival, None, position=position)


def _count(attempt: Attempt, good: float | None, scrap: float | None, is_over: bool) -> None:
    attempt.good = attempt.good if good is None else good
    attempt.scrap = attempt.scrap if scrap is None else scrap
    if attempt.arrival is not None:
        attempt.arrival.count(good, scrap, is_over)
