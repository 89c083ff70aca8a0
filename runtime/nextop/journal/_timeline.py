"""What a journal says has happened: jobs, runs and breakdowns. Loads no kernel.

The engine forgets finished work, and cannot replay a journal whose beginning has been pruned. This
reads any stretch of batches, and takes the floor's word as `shop/_apply.py` does.
"""

from collections import deque
from dataclasses import dataclass

import msgspec

from nextop.journal._journal import Batch
from nextop.shop import _events as events
from nextop.shop._model import Downtime, Job

_Report = events.OperationStarted | events.OperationFinished


@dataclass(slots=True)
class Arrival:
    """A job with its latest terms. Its `release` is when the dispatcher could first use it."""

    job: Job
    steps_done: int = 0
    updated: bool = False
    cancelled: bool = False


@dataclass(slots=True)
class Attempt:
    """A machine's turn at an operation. `arrival` is None if the job's release is not known.

    Until a start is reported, `start` is the time of the dispatch. Without either it is None.
    """

    job: str
    step: int
    machine: str
    arrival: Arrival | None
    start: float | None
    started: bool = False
    dispatch: events.Dispatch | None = None
    seq: int = 0
    end: float = 0.0
    completed: bool = False


class Timeline:
    """With `most`, only that many of the latest ended attempts and outages are kept."""

    def __init__(self, most: int | None = None) -> None:
        self.now = 0.0
        self.arrivals: deque[Arrival] = deque(maxlen=most)
        self.ended: deque[Attempt] = deque(maxlen=most)
        self.current: dict[str, Attempt] = {}  # by machine
        self._outages: deque[Downtime] = deque(maxlen=most)
        self._down_since: dict[str, float] = {}
        self._by_id: dict[str, Arrival] = {}

    @property
    def outages(self) -> list[Downtime]:
        """A machine that is still down counts as down until now."""
        lasting = (Downtime(name, since, self.now) for name, since in self._down_since.items())
        return [*self._outages, *lasting]

    def add(self, batch: Batch) -> None:
        self.now = batch.time
        for event in batch.events:
            self._note(event, batch.time if event.time is None else event.time)
        for dispatch in batch.withdrawn:
            held = self.current.get(dispatch.machine)
            if held is not None and held.dispatch == dispatch and not held.started:
                del self.current[dispatch.machine]
        for dispatch in batch.dispatches:
            job, step, machine = dispatch.job, dispatch.step, dispatch.machine
            self._end(machine, batch.time, completed=False)
            self.current[machine] = Attempt(
                job, step, machine, self._by_id.get(job), batch.time, False, dispatch, batch.seq
            )

    def _note(self, event: events.Event, time: float) -> None:
        match event:
            case events.JobReleased(job=job):
                self._arrive(Arrival(msgspec.structs.replace(job, release=max(job.release, time))))
            case events.OperationStarted():
                self._start(event, time)
            case events.OperationFinished():
                self._finish(event, time)
            case events.DispatchRefused(machine=machine) if self._holds(event):
                self._end(machine, time, completed=False)
            case events.MachineDown(machine=machine) | events.MachineState(machine, up=False):
                self._end(machine, time, completed=False)
                self._down_since.setdefault(machine, time)
            case events.MachineState(machine, job=str(job_id), step=int(step)):
                self._start(events.OperationStarted(machine, job_id, step), time)
            case events.MachineState(machine):
                self._repair(machine, time)
                if machine in self.current and self.current[machine].started:
                    self._end(machine, time, completed=False)
            case events.MachineUp(machine):
                self._repair(machine, time)
            case events.JobUpdated(job=job_id) if arrival := self._by_id.get(job_id):
                given = {name: getattr(event, name) for name in ("due", "weight", "urgent")}
                terms = {name: value for name, value in given.items() if value is not msgspec.UNSET}
                arrival.job, arrival.updated = msgspec.structs.replace(arrival.job, **terms), True
            case events.JobCancelled(job=job_id) if arrival := self._by_id.get(job_id):
                arrival.cancelled = True
                for held in self._holders(job_id):
                    if not held.started:
                        del self.current[held.machine]

    def _arrive(self, arrival: Arrival) -> None:
        if len(self.arrivals) == self.arrivals.maxlen:
            oldest = self.arrivals[0]
            if self._by_id.get(oldest.job.id) is oldest:
                del self._by_id[oldest.job.id]
        self.arrivals.append(arrival)
        self._by_id[arrival.job.id] = arrival

    def _start(self, event: events.OperationStarted, time: float) -> None:
        if not self._holds(event):
            if not self._catch_up(event, time):
                return
            self._end(event.machine, time, completed=False)
            self._repair(event.machine, time)
            self.current[event.machine] = self._undispatched(event)
        attempt = self.current[event.machine]
        if not attempt.started:
            attempt.start, attempt.started = time, True

    def _finish(self, event: events.OperationFinished, time: float) -> None:
        if self._holds(event):
            self._end(event.machine, time, completed=True)
        elif self._catch_up(event, time):
            if event.machine in self.current and not self.current[event.machine].started:
                del self.current[event.machine]
            self._close(self._undispatched(event), time, completed=True)

    def _catch_up(self, event: _Report, time: float) -> bool:
        """Take a job off the machine that was thought to have it. False if this is old news."""
        arrival = self._by_id.get(event.job)
        if arrival is not None and event.step < arrival.steps_done:
            return False
        for held in self._holders(event.job):
            if event.step < held.step:
                return False
            self._end(held.machine, time, completed=event.step > held.step, measured=False)
        if arrival is not None:
            arrival.steps_done = event.step
        return arrival is None or not arrival.cancelled

    def _holders(self, job: str) -> list[Attempt]:
        return [attempt for attempt in self.current.values() if attempt.job == job]

    def _holds(self, event: _Report | events.DispatchRefused) -> bool:
        held = self.current.get(event.machine)
        return held is not None and (held.job, held.step) == (event.job, event.step)

    def _undispatched(self, event: _Report) -> Attempt:
        return Attempt(event.job, event.step, event.machine, self._by_id.get(event.job), None)

    def _end(self, machine: str, time: float, completed: bool, measured: bool = True) -> None:
        attempt = self.current.pop(machine, None)
        if attempt is not None and (completed or attempt.started):
            if completed and not measured:  # Its finish was never reported.
                attempt.start = None
            self._close(attempt, time, completed)

    def _close(self, attempt: Attempt, time: float, completed: bool) -> None:
        attempt.end, attempt.completed = max(time, attempt.start or 0.0), completed
        if completed and attempt.arrival is not None:
            attempt.arrival.steps_done = attempt.step + 1
        self.ended.append(attempt)

    def _repair(self, machine: str, time: float) -> None:
        since = self._down_since.pop(machine, None)
        if since is not None and time > since:
            self._outages.append(Downtime(machine, since, time))
