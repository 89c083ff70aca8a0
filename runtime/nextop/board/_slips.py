"""A tap against the shop as it is: slips that are refused, and the events that say it best."""

import itertools

from msgspec.structs import replace

from nextop.board._picture import Picture
from nextop.board._plain import when
from nextop.board._whereabouts import entry_at
from nextop.board.accounts._users import Role
from nextop.shop import _events as events


def slip_in(picture: Picture, event: events.Event, role: Role | None) -> str:
    """Say why a tap is refused. The gateway takes these from a program, but not as people mean."""
    shop, work = picture.shop, picture.work.get(events.job_in(event) or "")
    away = work if work is not None and work.started and work.job in shop.outside else None
    match event:
        case events.JobSplit() if away is None and role != Role.PLANNER:
            return f"{event.job} is not at a supplier, so splitting it needs the planner role."
        case events.JobSplit():
            wanted = event.new_job.casefold()
            for name in (n for n in (*picture.jobs, *shop.closed) if n.casefold() == wanted):
                state = shop.closed[name].outcome if name in shop.closed else "open"
                return f"{name} is the number of another order, which is {state}. Choose a new one."
        case events.OperationProgress() if away and (event.until or away.start) < away.start:
            return f"{event.job} cannot be back before it was sent, {when(picture, away.start)}."
        case events.Undo(what="start") if later := _added_later(picture, event):
            return f"{later} was added to this batch since: undo that first."
    return ""


def _added_later(picture: Picture, undo: events.Undo) -> str:
    """A later start that lists a job as one of its batch would bring it back."""
    added = ""
    for before, entry in itertools.pairwise(
        picture.shop.record.machines.get(undo.machine or "", [])
    ):
        if isinstance(start := entry.event, events.OperationStarted) and undo.job in entry.jobs:
            was_in = before.load is not None and undo.job in before.load.steps
            is_listed = start.job != undo.job and undo.job in (start.batch or ())
            added = (start.job if is_listed else added) if was_in else ""
    return added


def fitted(picture: Picture, sent: list[events.Event]) -> list[events.Event]:
    """Return a tap's events without what has become needless since its screen was drawn."""
    *earlier, last = sent
    if not isinstance(last, events.OperationStarted):
        return sent
    # A pause that only makes way for this start would bring back a job that has left meanwhile.
    here = {work.job for work in picture.runs if work.machine == last.machine and work.started}
    earlier = [event for event in earlier if events.job_in(event) in here]
    return [*earlier, replace(last, batch=None, joins=True) if _joins(picture, last) else last]


def _joins(picture: Picture, start: events.OperationStarted) -> bool:
    """Tell whether a start needs no list to join its batch. Without one, each can be undone."""
    if start.machine not in picture.shop.record.machines or start.job not in picture.jobs:
        return False
    time = picture.now if start.time is None else start.time
    load = entry_at(picture.shop, start.machine, time).load
    if load is None or not start.batch or time >= load.until or start.job in load.steps:
        return False
    step = picture.jobs[start.job][0].operations[start.step or 0 :][:1]
    is_alike = [operation.family for operation in step] == [load.family]
    return is_alike and set(start.batch) == {start.job, *load.steps}
