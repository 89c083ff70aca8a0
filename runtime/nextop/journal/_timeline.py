"""What a journal says has happened: jobs, runs, breakdowns and absences. Loads no kernel.

The engine forgets finished work, and cannot replay a journal whose beginning has been pruned. This
reads any stretch of batches, and takes the floor's word as `shop/` does.
"""

from collections import deque

from msgspec import UNSET

from nextop.journal._journal import Batch
from nextop.journal.past._arrivals import Arrival, Arrivals
from nextop.journal.past._attempts import Attempt, Attempts
from nextop.journal.past._reports import Reports
from nextop.journal.past._stops import Stops
from nextop.shop import _events as events
from nextop.shop._breaks import HoursKind
from nextop.shop._model import Absence, Downtime, Job, Operation, Period, Plant
from nextop.shop._plant import PlantIndex

__all__ = ["Arrival", "Attempt", "Timeline"]

_MOST_RECENT = 10_000
_HOURS: dict[type, HoursKind] = {
    events.OvertimeAdded: "overtime",
    events.ClosureAdded: "closure",
    events.HoursRestored: "usual",
}


class Timeline:
    """With `most`, only that many of the latest jobs, ended attempts and stops are kept.

    `current` is by job. `recent` holds the latest events that had an effect, each with its source.
    `undone` counts the mistakes that were taken back, which are in nothing else here.
    """

    def __init__(self, most: int | None = None, plant: Plant | None = None) -> None:
        self.now = 0.0
        self.undone = 0
        self.recent: deque[tuple[str, events.Event]] = deque(maxlen=_MOST_RECENT)
        self.hours: deque[tuple[HoursKind, Period]] = deque(maxlen=most)
        self._jobs, self._attempts = Arrivals(most), Attempts(deque(maxlen=most))
        self._down, self._away = Stops(most), Stops(most)
        self._reports = Reports(self._jobs, self._attempts, self._down)
        self.arrivals = self._jobs.all
        self.current, self.ended = self._attempts.current, self._attempts.ended
        if plant is not None:
            self.use(plant)

    def use(self, plant: Plant) -> None:
        """Learn the routings, and which machines take several jobs or resume."""
        self._jobs.plant = PlantIndex(plant)
        self._attempts.machines = {machine.id: machine for machine in plant.machines}

    def routing(self, job: Job) -> tuple[Operation, ...]:
        return self._jobs.routing(job)

    @property
    def outages(self) -> list[Downtime]:
        """A machine that is still down counts as down until now."""
        return [Downtime(*stop) for stop in self._down.until(self.now)]

    @property
    def absences(self) -> list[Absence]:
        return [Absence(*stop) for stop in self._away.until(self.now)]

    def add(self, batch: Batch) -> None:
        self.now, ineffective = batch.time, set(batch.ineffective)
        for position, event in enumerate(batch.events):
            if position not in ineffective and not isinstance(event, events.Tick):
                time = batch.time if event.time is None else event.time
                self._note(event, time, batch.loads.get(position))
                self._attempts.endings = None
                self.recent.append((batch.sources[position] if batch.sources else "", event))
        for dispatch in batch.withdrawn:
            for job in dispatch.steps:
                held = self.current.get(job)
                if held is not None and held.dispatch == dispatch and not held.started:
                    del self.current[job]
        for dispatch in batch.dispatches:
            self._reports.dispatch(dispatch, batch.time, batch.seq)
        for handover in batch.handovers:
            self._attempts.hand_over(handover)

    def _note(self, event: events.Event, time: float, load: dict[str, int] | None) -> None:
        match event:
            case events.JobReleased(job=job):
                self._jobs.release(job, time)
                self._reports.mistakes.forget(job.id)
            case events.OperationFinished():
                self._reports.finish(event, time)
            case events.MachineDown(machine) | events.MachineState(machine, up=False):
                self._attempts.clear(machine, time)
                self._down.begin(machine, time)
            case events.MachineState(machine, job=None):
                self._down.end(machine, time)
                if any(attempt.started for attempt in self._attempts.on(machine)):
                    self._attempts.clear(machine, time)
            case events.MachineUp(machine):
                self._down.end(machine, time)
            case (
                events.OperationStarted()
                | events.OperationProgress()
                | events.OperationPaused()
                | events.OperationResumed()
                | events.MachineState()
            ):
                if self._reports.under_way(event, time, load):
                    self._down.end(event.machine, time)
                    self._away.end(getattr(event, "operator", None) or "", time)
            case events.OperatorAbsent():
                self._away.begin(event.operator, time, event.until)
            case events.OperatorReturned():
                self._away.end(event.operator, time)
            case events.OvertimeAdded() | events.ClosureAdded() | events.HoursRestored():
                span = event.start, event.end, event.machines, event.operators, event.reason
                self.hours.append((_HOURS[type(event)], Period(*span)))
            case _:
                self._note_of_job(event, time)

    def _note_of_job(self, event: events.Event, time: float) -> None:
        job, attempts = getattr(event, "job", ""), self._attempts
        held, arrival = self.current.get(job), self._jobs.by_id.get(job)
        match event:
            case events.DispatchRefused(machine=machine):
                if held is not None and (held.machine, held.step) == (machine, event.step):
                    attempts.recall(held, time)
            case events.JobCancelled() | events.JobHeld() if held is not None:
                if not held.started:
                    attempts.recall(held, time)
                elif isinstance(event, events.JobHeld):
                    attempts.free_if_paused(held, time)
            case events.JobReworked():
                attempts.take_off(job, time, completed=False)
            case events.Undo(what=what):
                self.undone += 1
                self._reports.mistakes.undo(job, what)
        if arrival is not None:
            self._note_of_arrival(event, arrival, time)

    def _note_of_arrival(self, event: events.Event, arrival: Arrival, time: float) -> None:
        match event:
            case events.JobHeld() | events.DispatchRefused(hold=True):
                arrival.hold(time)
            case events.JobResumed():
                arrival.resume(time)
            case events.JobCancelled():
                arrival.cancelled = True
            case events.Undo(what="cancel"):
                arrival.cancelled = False
            case events.JobUpdated():
                self._update(arrival, event, time)
            case events.JobReworked(step=int(step)):
                arrival.start_leg(step)
                arrival.reworks, arrival.step_scrap = arrival.reworks + 1, 0.0
                self._reports.mistakes.forget(event.job)
            case events.JobSplit():
                self._jobs.split(arrival, event, time)
                self._reports.mistakes.forget(event.job)

    def _update(self, arrival: Arrival, event: events.JobUpdated, time: float) -> None:
        held = self.current.get(event.job)
        self._jobs.update(arrival, event, time)
        if event.operations is not UNSET or event.product is not UNSET:
            self._reports.mistakes.forget(event.job)
        if event.steps_done is not UNSET and event.steps_done > arrival.steps_done:
            goes_on = event.steps_done < len(self._jobs.routing(arrival.job))
            was_running = held is not None and held.started
            self._attempts.take_off(event.job, time, completed=was_running and goes_on)
            arrival.move_to(event.steps_done)
            self._reports.mistakes.forget(event.job)
