"""Is a tap stale? It says what its screen showed, and someone else may have acted since.

The floor is still the truth, so such a tap is not refused: its maker is asked first.
"""

from typing import NamedTuple

from msgspec import Struct

from nextop.board._picture import Picture
from nextop.board._plain import credit, step_title, when
from nextop.board._whereabouts import entry_at, unfinished_on, visit_to, whereabouts
from nextop.board.views._tasks import Task, task_of
from nextop.shop import _events as events
from nextop.shop._reading import Work
from nextop.shop.record._visits import Visit

_SAME = 1e-6


class Shown(Struct, frozen=True):
    """An operation as the screen had it. The fields are those of `Task`, and `skips` counts."""

    job: str
    step: int
    lot: float | None = None  # with its scrap
    good: float = 0
    scrap: float = 0
    running_on: str = ""
    skips: int = 0
    is_stopped: bool = False


class Screen(Struct, frozen=True):
    """`tasks` are what the tap is about, and `begun` all the jobs that its machine had loaded."""

    machine: str
    tasks: list[Shown]
    begun: list[str] = []
    is_down: bool = False


class Question(NamedTuple):
    """`rival` is the work of someone else, who should hear of the tap too."""

    text: str
    rival: Work | None = None


def question_for(
    picture: Picture, screen: Screen, event: events.Event, time: float
) -> Question | None:
    """`event` is what the tap comes to: of several, the last."""
    shop, machine = picture.shop, screen.machine
    if machine not in shop.plant.machine_index:
        return None
    for shown in (shown for shown in screen.tasks if shown.job in shop.record.jobs):
        if question := _about_task(picture, machine, shown, event, time):
            return question
    known, entry = {*screen.begun, *(t.job for t in screen.tasks)}, entry_at(shop, machine, time)
    if isinstance(event, events.OperationFinished) and entry.load and event.job in entry.load.steps:
        unseen = ", ".join(job for job in unfinished_on(shop, machine, entry) if job not in known)
        return Question(f"This would also finish {unseen}, of the same batch.") if unseen else None
    if not isinstance(event, events.OperationStarted) or shop.record.specs[machine].outside:
        return None
    here = {work.job: work for work in picture.runs if work.machine == machine and work.started}
    later = {job for e in shop.record.machines[machine] if e.at > time for job in e.jobs}
    for job in entry.load.steps if entry.load else ():
        if job not in known and (job in here or job in later):
            return Question(f"{job} had been started on {machine} already.", here.get(job))
    for end in (e for e in shop.record.machines[machine] if e.at > time):
        if isinstance(end.event, events.OperationFinished) and end.event.job in (event.batch or ()):
            text = f"The batch of {end.event.job} has been finished since, {credit(picture, end)}."
            return Question(f"{text} {event.job} would count as finished with it.")
    stop = shop.stops.get(shop.plant.machine_index[machine])
    if stop is not None and stop.since <= time and not screen.is_down:
        return Question(f"{machine} was reported down {when(picture, stop.since)}.")
    return None


def _about_task(
    picture: Picture, machine: str, shown: Shown, event: events.Event, time: float
) -> Question | None:
    shop, name, step = picture.shop, shown.job, shown.step
    _, visit = visit_to(shop, name, step)
    gone = Question(whereabouts(picture, name, step, machine))
    is_start = isinstance(event, events.OperationStarted)
    if visit is not None and visit.finish is not None:
        return _about_finished(visit, machine, event, time, gone)
    if is_start and not shown.is_stopped and shop.record.jobs[name].cancelled:
        return Question(f"{name} has been cancelled.")
    if name not in picture.jobs or (visit is not None and visit.passed is not None):
        return None  # It fills in the past.
    if not 0 <= step < len(picture.jobs[name][0].operations):
        return None
    task = task_of(picture, name, step, machine)
    work = next((w for w in picture.runs if (w.job, w.step) == (name, step) and w.started), None)
    if task.running_on not in ("", shown.running_on):
        return gone._replace(rival=work)
    is_late = shop.record.machines[machine][-1].time > time
    goes_on = events.OperationPaused | events.OperationResumed | events.OperationProgress
    if isinstance(event, goes_on) and work is None and not is_late:
        return gone
    text = _change_of(task, shown, event)
    return Question(f"{step_title(shop, name, step)} of {name} {text}.") if text else None


def _about_finished(
    visit: Visit, machine: str, event: events.Event, time: float, gone: Question
) -> Question | None:
    """Of two finishes the earlier counts. One that gave no counts can still be given them."""
    counts = ((count.entry.event, count.entry.time) for count in visit.counts)
    ends = [(said.good, at) for said, at in counts if isinstance(said, events.OperationFinished)]
    attempt = visit.attempts[-1]
    adds_counts = not ends and attempt.machine == machine and isinstance(event, events.Counted)
    if adds_counts or isinstance(event, events.Undo):
        return None
    if not isinstance(event, events.OperationFinished):
        return gone
    good, ended = ends[0] if ends else (None, attempt.end or 0.0)
    theirs = "that one" if good is None else f"that one and its {good:g} good"
    if time < ended:
        return Question(f"{gone.text} Your finish came first, and would replace {theirs}.")
    return Question(f"{gone.text} Your finish came later, so the history keeps {theirs}.")


def _change_of(task: Task, shown: Shown, event: events.Event) -> str:
    if isinstance(event, events.Report) and len(task.skips) > shown.skips:
        return f"is not next after all: {task.skips[0]} is not finished"
    if isinstance(event, events.OperationStarted) and task.stops and not shown.is_stopped:
        return "has been put on hold" + f": {task.reason}" * bool(task.reason)
    lot = None if task.order.quantity is None else task.order.quantity + task.scrap
    if isinstance(event, events.Counted) and lot and shown.lot and abs(lot - shown.lot) > _SAME:
        return f"now has {lot:g} pieces, and not {shown.lot:g}"
    lowers = isinstance(event, events.OperationProgress) and (
        (event.good or 0) < task.good or (event.scrap or 0) < task.scrap
    )
    has_more = task.good > shown.good + _SAME or task.scrap > shown.scrap + _SAME
    if has_more and (lowers or isinstance(event, events.Undo)):
        return f"has been counted since: {task.good:g} good and {task.scrap:g} scrap"
    return ""
