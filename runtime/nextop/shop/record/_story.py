"""What a job's log says of its way: which step it has reached, who had it when, and its holds.

Entries are read in the order of time, and each is taken to the visit that it is about. So the same
entries tell the same story, in whatever order they were heard.
"""

import math

from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import is_same_step, same_label, shown_quantity, steps_done_in
from nextop.shop.record._entries import BLANK, SKEW_S, Attended, Entry, JobLog, Overlapped
from nextop.shop.record._holds import Holds
from nextop.shop.record._visits import Count, Visit, ended

NOTHING_MADE = "finished with 0 good and 0 scrap"
_REPEATS: dict[type, str] = {
    events.OperationStarted: "has started already",
    events.OperationPaused: "is paused already",
    events.OperationResumed: "is not paused",
}


class Story:
    """`path` holds the job's visits in turn, from its first step to where it stands.

    By an entry's serial, `visits` says which visit it is about, and `repeats` why it was no news.
    `begins` holds those that began an attempt, and `old_news` those of a step that was over.
    `outdated` are the batch lists that a dispatch has given a step which the job was through with.
    `feeders` are the visits before `here` that it has overlapped, and that are not over yet.
    """

    def __init__(self, log: JobLog, order: Job, plant: PlantIndex, until: float = math.inf) -> None:
        first = log.first
        self.path: list[Visit] = []
        self.visits: dict[int, Visit] = {}
        self.repeats: dict[int, str] = {}
        self.begins: set[int] = set()
        self.old_news: set[int] = set()
        self.outdated: list[Entry] = []
        self.feeders: list[Visit] = []
        self.holds = Holds()
        self.reworks = 0  # that had something to repeat
        self._name, self._plant, self._entries = order.id, plant, log.entries
        self._revisions = iter([*(entry.before for entry in log.entries if entry.before), order])
        self._current: dict[int, Visit] = {}  # by step
        self._refusal: Entry | None = None  # of a dispatch, which has held it
        self.job = next(self._revisions)  # with its routing and its quantity at that point
        self._enter(0, 0)
        self._pass_to(first.steps_done, BLANK)
        self.first_visit = self.here
        for step in log.feeders:
            self.feeders.append(self._current[step])
            self._current[step].passed = None
        if first.held or first.held_until:
            since, end = max(log.since, first.release), None if first.held else first.held_until
            self.holds.begin(since, first.hold_reason, first.held_by, end)
        for entry in log.entries:
            if entry.at > until:
                break
            self._read(entry)

    @property
    def here(self) -> Visit:
        return self.path[-1]

    @property
    def under_way(self) -> list[Visit]:
        return [*self.feeders, self.here]

    def _step_on(self, machine: str, time: float) -> int | None:
        """Return the step that is meant where only the job and its machine are named.

        In doubt it is the earlier of two visits: better to bake twice than not at all.
        """
        here, routing = self.here, self.job.operations
        if here.open_on(machine):
            return here.step
        able = [step for step, o in enumerate(routing) if self._plant.can_run(o, machine)]
        earlier = [self._current[s] for s in able if s < here.step and s in self._current]
        for visit in reversed(earlier):
            if visit.finish is not None or (left := visit.reported_by) is None:
                continue
            if here.step not in able or not visit.attempts or time - left[1] <= SKEW_S:
                return visit.step
        step = next((step for step in able if step >= here.step), None)
        return None if earlier and step != here.step else step

    def _read(self, entry: Entry) -> None:
        match event := entry.event:
            case Attended():
                for visit in self.under_way:
                    visit.crew.append(entry)
            case Overlapped() if event.step == self.here.step and self._can_overlap():
                self._overlap()
            case events.JobHeld():
                self.holds.begin(entry.time, event.reason, event.by, event.until)
            case events.JobResumed() if self._lifts(entry):
                self._resume(entry.time)
            case events.JobReworked(step=int(step)):
                self._rework(entry, step)
            case events.JobSplit():
                self._count(self.here, entry)
            case events.JobUpdated():
                self._update(entry, event)
            case events.DispatchRefused(job=self._name):
                for visit in (visit for visit in self.under_way if visit.step == event.step):
                    visit.cut(event.machine, entry.time)
                if event.hold:
                    self._refusal = entry
                    self.holds.begin(entry.time, event.reason, event.by)
            case events.FromMachine() if self._name in entry.ousts:
                for visit in self.under_way:
                    visit.cut(event.machine, entry.time)
            case events.Report():
                self._report(entry, event)

    def _report(self, entry: Entry, event: events.Report) -> None:
        if (visit := self._visit_of(entry, event)) is None:
            return
        self.visits[entry.serial] = visit
        if isinstance(event, events.OperationFinished):
            self._finish(entry, event, visit)
            return
        if visit.passed is not None:
            self.repeats[entry.serial] = "is finished already"
            if visit.finish is not None or entry.brings is None or len(entry.brings.steps) == 1:
                self.old_news.add(entry.serial)
            if visit.finish is not None or (visit.open and not visit.open_on(event.machine)):
                return
        if visit.open_on(event.machine) is None:
            if entry.stop is None or not isinstance(event, events.Passive):
                self._make_way(entry, visit, event.machine)
                visit.begin(entry, event.machine).start = entry.time
                self.begins.add(entry.serial)
            else:
                self.repeats[entry.serial] = f"is not running: {event.machine} is down"
        if isinstance(event, events.OperationProgress):
            if event.job == self._name:
                self._count(visit, entry)
            elif attempt := visit.open_on(event.machine):  # Its batch is at work again.
                attempt.pauses = ended(attempt.pauses, entry.time)
        elif (attempt := visit.open_on(event.machine)) is not None:
            was = attempt.is_paused, attempt.operator
            if isinstance(event, events.Active):
                attempt.pauses = ended(attempt.pauses, entry.time)
                attempt.operator = event.operator or attempt.operator
            elif not attempt.is_paused:
                attempt.pauses += ((entry.time, math.inf),)
            if entry.serial not in self.begins and was == (attempt.is_paused, attempt.operator):
                self.repeats.setdefault(entry.serial, _REPEATS[type(event)])

    def _visit_of(self, entry: Entry, event: events.Report) -> Visit | None:
        """Return the visit that a report is about. One of a later step passes the earlier steps."""
        if entry.steps is None or self._name not in entry.steps:
            return next((v for v in reversed(self.path) if v.open_on(event.machine)), None)
        step = entry.steps[self._name]
        is_list = isinstance(event, events.OperationStarted) and event.batch is not None
        if is_list and event.job != self._name and self._was_through(step, entry.time):
            self.outdated.append(entry)
        if step is None and (step := self._step_on(event.machine, entry.at)) is None:
            where = f"in a batch on {event.machine}, where it had no step to do"
            self.here.doubt("listed", entry, f"was listed {where}")
        if step is None or step >= len(self.job.operations):
            return None
        here, is_finish = self.here, isinstance(event, events.OperationFinished)
        is_begun = bool(here.attempts) and here.open_on(event.machine) is None
        if step == here.step + 1 and is_begun and not is_finish and self._can_overlap():
            self._overlap()
        self._pass_to(step, entry)
        return self._current.get(step)

    def _was_through(self, step: int | None, time: float) -> bool:
        visit = None if step is None else self._current.get(step)
        if visit is None or visit.finish is None:
            return visit is not None and visit.passed is BLANK
        return visit.finish.time + SKEW_S < time

    def _can_overlap(self) -> bool:
        return self._plant.can_overlap(self.job.operations, self.here.step)

    def _overlap(self) -> None:
        self.feeders.append(self.here)
        self._enter(self.here.step + 1, self.here.position + 1)

    def _make_way(self, entry: Entry, visit: Visit, machine: str) -> None:
        """A machine runs one step of a job at a time. Going on to a later one ends the earlier."""
        for other in self.under_way if visit.passed is None else ():
            if other.open_on(machine) and other.step < visit.step:
                self._end_feeders(entry, other.step)
            elif other.open_on(machine):
                other.interrupt(entry.time)

    def _end_feeders(self, entry: Entry, last: float = math.inf) -> None:
        """A step that is over shows that those which fed it are over too."""
        while self.feeders and self.feeders[0].step <= last:
            self.feeders.pop(0).passed = entry

    def _finish(self, entry: Entry, event: events.OperationFinished, visit: Visit) -> None:
        is_own = event.job == self._name
        if is_own and event.good == 0 and not event.scrap and self._needs_count(visit):
            advice = "It is held: report the counts, or resume it"
            visit.doubt("zeros", entry, f"was {NOTHING_MADE} on {event.machine}. {advice}")
            self.holds.begin(entry.time, NOTHING_MADE, event.by)
            if visit.passed is None:
                visit.cut(event.machine, entry.time)
                return
        elif is_own and (event.good or event.scrap):
            self._count(visit, entry)
            if visit.doubts.pop("zeros", None) and (self.holds.why or [""])[0] == NOTHING_MADE:
                self._resume(entry.time)
        if visit.finish is None:
            visit.complete(entry, event.machine).by = event.by
            visit.quantity = self.job.quantity
            self._end_feeders(entry, visit.step)
            self._pass_to(visit.step + 1 if visit is self.here else 0, entry)
            return
        attempt, first = visit.attempts[-1], visit.finish.event
        self.old_news.add(entry.serial)
        self.repeats[entry.serial] = "is finished already"
        if attempt.machine != event.machine:
            both = f"on {attempt.machine} and then on {event.machine}"
            visit.doubt("twice", entry, f"was finished twice, {both}. The first counts")
        elif is_own and isinstance(first, events.Report) and first.job != self._name:
            self.repeats[entry.serial] = "has finished with its batch"
            attempt.by = event.by or attempt.by

    def _needs_count(self, visit: Visit) -> bool:
        """Zeros say nothing of a job that has no pieces, or after pieces have been counted."""
        counted = (c.entry.event for c in visit.counts)
        has_count = any(isinstance(e, events.Counted) and (e.good or e.scrap) for e in counted)
        return shown_quantity(self.job) is not None and not has_count

    def _count(self, visit: Visit, entry: Entry) -> None:
        visit.counts.append(Count(entry, self.job, self.here.step, visit.open))

    def _lifts(self, resumption: Entry) -> bool:
        """One that was heard before a dispatch was refused may have been for an earlier hold."""
        refusal = self._refusal
        if refusal is None or refusal.serial < resumption.serial:
            return True
        heard = (other.event for other in self._entries if other.serial < resumption.serial)
        holds = (e for e in heard if isinstance(e, events.JobHeld | events.DispatchRefused))
        was_held = any(isinstance(event, events.JobHeld) or event.hold for event in holds)
        return not was_held and (refusal.offer is None or resumption.at > refusal.at + SKEW_S)

    def _resume(self, time: float) -> None:
        self.holds.lift(time)
        self._refusal = None

    def _rework(self, entry: Entry, step: int) -> None:
        here = self.here
        if step <= here.step:
            again = [visit for visit in self.under_way if visit.step >= step]
            for visit in again:
                visit.interrupt(entry.time)
            self.feeders = [visit for visit in self.feeders if visit.step < step]
            self.reworks += step < here.step or bool(here.attempts)
            self._current = {s: visit for s, visit in self._current.items() if s < step}
            self._enter(step, again[0].position)
        else:
            here.doubt("rework", entry, f"was sent back to step {step}, which it had not reached")

    def _update(self, entry: Entry, event: events.JobUpdated) -> None:
        if entry.before is not None:
            old, self.job, here = self.job, next(self._revisions), self.here
            step = steps_done_in(self.job.operations, old.operations, here.step)
            self._follow_routing(entry, old, step == here.step)
            self._current = {
                new: visit
                for past, visit in self._current.items()
                if past < here.step and (new := _moved(old, past, self.job)) is not None
            }
            if is_same_step(old.operations, here.step, self.job.operations, step):
                here.step, here.job, self._current[step] = step, self.job, here
            else:
                here.interrupt(entry.time)
                self._enter(step, here.position)
        if isinstance(event.steps_done, int):
            self._end_feeders(entry, event.steps_done - 1)
            self._pass_to(min(event.steps_done, len(self.job.operations)), entry)
        if not isinstance(event.steps_done, int) or event.steps_done == self.here.step:
            self._count(self.here, entry)
        attempt = self.here.open if entry.before else None
        if attempt is None or attempt.is_paused or attempt.machine not in self._plant.machine_index:
            return
        if not self._plant.can_run(self.here.operation, attempt.machine):  # Its start came late.
            where = f"on {attempt.machine} when its routing moved that step elsewhere"
            self.here.doubt("moved", entry, f"was running {where}")
            self.here.interrupt(entry.time)

    def _follow_routing(self, entry: Entry, old: Job, has_stayed: bool) -> None:
        """A feeder that a new routing moves, or no longer lets overlap, counts as done."""
        for visit in list(self.feeders):
            step, routing = visit.step, self.job.operations
            is_kept = has_stayed and _moved(old, step, self.job) == step
            if not (is_kept and self._plant.can_overlap(routing, step)):
                self._end_feeders(entry, step)
                continue
            visit.job = self.job
            if visit.open and not self._plant.can_run(routing[step], visit.open.machine):
                visit.interrupt(entry.time)

    def _pass_to(self, step: int, entry: Entry) -> None:
        while (here := self.here).step < step:
            self._end_feeders(entry)
            here.passed = entry
            self._enter(here.step + 1, here.position + 1)

    def _enter(self, step: int, position: int) -> None:
        self._current[step] = Visit(step, position, self.job)
        self.path.append(self._current[step])


def _moved(old: Job, step: int, new: Job) -> int | None:
    """Return the place in a new routing of a step that is done, if it still has one."""
    place = steps_done_in(new.operations, old.operations, step + 1) - 1
    label = old.operations[step].label
    is_there = 0 <= place < len(new.operations)
    return (
        place
        if is_there and (not label or same_label(label, new.operations[place].label))
        else None
    )
