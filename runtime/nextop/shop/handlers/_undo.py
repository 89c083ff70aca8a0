"""Taking back a mistake. Its entries are struck from the record, and the rest is settled anew."""

from typing import Literal

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import machine_of, order_of, require_reopenable
from nextop.shop.handlers._settle import Standing, settle
from nextop.shop.record._entries import SKEW_S, Entry, Struck, place, shows_new_run
from nextop.shop.record._story import Story

Undoable = tuple[Literal["start", "finish", "cancel"], int | None]
_Said = tuple[Entry, events.Report]

_LEAST_LEFT = 0.05  # of an operation whose finish was a mistake


def undone(shop: Shop, event: events.Undo, time: float) -> str:
    name, closed, record = event.job, shop.closed.get(event.job), shop.record
    if closed is not None and not closed.can_reopen:
        raise EventError(f"job {name!r} was closed too long ago; release it with `steps_done`")
    require_reopenable(shop, order_of(shop, name))
    if event.machine is not None:
        machine_of(shop, event.machine)
    if event.what == "split":
        return _rejoin(shop, name, time)
    log = record.jobs[name]
    if event.what == "cancel":
        shop.advance(time)
        if not log.cancelled:
            return f"job {name!r} is not cancelled"
        log.cancelled, shop.revision = False, shop.revision + 1
        log.undone += 1
        settle(shop, [name])
        return ""
    mistake = _mistake(shop, event, time)
    shop.advance(time)
    if not mistake:
        where = "" if event.step is None else f" of step {event.step}"
        where += "" if event.machine is None else f" on {event.machine}"
        return f"job {name!r} has no {event.what}{where} to undo"
    if event.what == "finish":
        _keep_struck(shop, name, mistake)
    names = [job for entry, report in mistake for job in record.strike(entry, report.machine)]
    log.undone += 1
    shop.revision += 1
    for standing in settle(shop, [name, *names], mistake[0][0]).values():
        _keep_share(shop, standing)
    return ""


def can_undo(shop: Shop, name: str, machine: str | None = None) -> Undoable | None:
    """Return what an undo could take back now of an open or closed job, and its step.

    While steps overlap, each `machine` has its own latest report.
    """
    log, closed = shop.record.jobs.get(name), shop.closed.get(name)
    if log is None or (closed is not None and closed.outcome == "closed"):
        return None
    if log.cancelled and (closed is None or closed.outcome == "cancelled"):
        return "cancel", None
    for entry in reversed(log.entries):
        if isinstance(event := entry.event, events.JobReworked | events.JobSplit) or entry.before:
            break
        if isinstance(event, events.Report) and name not in entry.ousts:
            if name in shop.feeders and machine not in (None, event.machine):
                continue
            is_finish = isinstance(event, events.OperationFinished)
            if is_finish or not entry.is_old_news:
                step = (entry.steps or {}).get(name)
                here = order_of(shop, name).steps_done - is_finish
                return "finish" if is_finish else "start", here if step is None else step
    return None


def _mistake(shop: Shop, event: events.Undo, time: float) -> list[_Said]:
    """Return the entries that an undo is about. Raise `EventError` if later ones rest on them."""
    story, said = _reports(shop, event.job, event.machine, time)
    kind = events.OperationFinished if event.what == "finish" else events.OperationStarted
    meant = [
        (entry, report)
        for entry, report in said
        if event.step in (None, story.visits[entry.serial].step)
        and (
            (isinstance(report, kind) and (event.what == "finish" or report.job == event.job))
            or (event.what == "start" and entry.serial in story.begins)
        )
    ]
    if not meant:
        return []
    if event.what == "finish":
        meant = [pair for pair in meant if not _has_gone_on(shop, pair, meant[-1], event.job)]
    target, report = _first_of(meant, story, event)
    jobs = [*(target.steps or ()), *target.along]
    if event.what == "start":
        before = shop.record.previous(target, report.machine)
        had = before.load.steps if before and before.load else {}
        jobs = [job for job in target.steps or () if job not in had] or [event.job]
    struck = {target.serial: (target, report)}
    for job in (job for job in jobs if job in shop.record.jobs):
        struck |= _resting_on(shop, job, target, report, event.machine, time)
    return list(struck.values())


def _reports(shop: Shop, job: str, machine: str | None, time: float) -> tuple[Story, list[_Said]]:
    """Return a job's reports until a time, since it was last sent back. The planner's clock may be
    behind, so an undo that names no machine can also be about later ones."""
    log = shop.record.jobs[job]
    story = Story(log, order_of(shop, job), shop.plant)
    said: list[_Said] = []
    for entry in log.entries:
        event = entry.event
        if min(entry.at, entry.time) > time and (said or machine is not None):
            continue
        if isinstance(event, events.JobReworked):
            said = []
        elif isinstance(event, events.Report) and entry.serial in story.visits:
            said += [(entry, event)] * (machine in (None, event.machine))
    return story, said


def _has_gone_on(shop: Shop, first: _Said, last: _Said, job: str) -> bool:
    """Tell whether a machine was at work between two finishes, so that they are not one.

    They can look like one while a report is missing, such as the rework that came between.
    """
    log = shop.record.machines.get(last[1].machine, ())
    between = (entry for entry in log if place(first[0]) < place(entry) < place(last[0]))
    return any(shows_new_run(entry, first[0], job) for entry in between)


def _keep_struck(shop: Shop, job: str, mistake: list[_Said]) -> None:
    """The report that tells two finishes apart may be still to come."""
    own = (e for e, r in mistake if isinstance(r, events.OperationFinished) and r.job == job)
    until = max((entry.at for entry in own), default=0.0)
    if earlier := tuple(entry for entry, _ in mistake if entry.at < until):
        shop.record.struck[mistake[0][1].machine] = Struck(job, until, earlier)


def _first_of(meant: list[_Said], story: Story, undo: events.Undo) -> _Said:
    """Return the latest of a job's reports, or the one that it only repeated.

    That may be a double tap, a machine's own word after a person's, or the finish of its batch.
    """
    target, report = meant[-1]
    for entry, other in reversed(meant[:-1]):
        is_same = story.visits[entry.serial] is story.visits[target.serial]
        if not is_same or other.machine != report.machine or target.serial not in story.repeats:
            break
        is_batch = undo.what == "finish" and other.job != undo.job
        is_double = target.time - entry.time <= SKEW_S and _counts(report) in (_counts(other), ())
        if is_batch or is_double or report.by != undo.by:
            target, report = entry, other
        else:
            break
    return target, report


def _counts(report: events.Report) -> tuple[float, ...]:
    return (
        tuple(filter(None, (report.good, report.scrap)))
        if isinstance(report, events.Counted)
        else ()
    )


def _resting_on(
    shop: Shop, job: str, target: Entry, report: events.Report, machine: str | None, time: float
) -> dict[int, _Said]:
    """Return what a job's machine went on to say of the work that a mistake began or finished."""
    story, said = _reports(shop, job, machine, time)
    if (closed := shop.closed.get(job)) and closed.outcome == "closed" and closed.time <= time:
        closing = story.path[-2].passed
        if job == report.job or (closing is not None and place(closing) > place(target)):
            raise EventError(f"job {job!r} has been closed by an update since")
    later = [pair for pair in said if place(pair[0]) > place(target)]
    visit, is_finish = story.visits.get(target.serial), isinstance(report, events.OperationFinished)
    resting: dict[int, _Said] = {}
    if visit is None:
        return resting
    for entry, other in later:
        ends, own = isinstance(other, events.OperationFinished), story.visits[entry.serial]
        if own is visit and other.machine == report.machine and (is_finish or not ends):
            if other.job == job:
                resting[entry.serial] = entry, other
        elif own.step < visit.step and own.operation.transfer_quantity:
            continue  # It only feeds that step.
        elif (ends or entry.serial in story.begins) and not entry.is_old_news:
            what = f"{'finish' if ends else 'start'} of step {own.step}"
            raise EventError(f"job {job!r} has had a {what} since: undo that first")
    return resting


def _keep_share(shop: Shop, standing: Standing) -> None:
    """Work that is not finished after all, and whose machine has gone on, waits with its share."""
    name, attempts = standing.order.id, standing.story.here.attempts
    if standing.running or not attempts or name not in shop.job_index or shop.dispatch_of(name):
        return
    index, last = shop.job_index[name], attempts[-1]
    whole = shop.expected(shop.jobs[index]).operations[last.step].times.get(last.machine)
    row, worked = shop.tables.jobs[index], (last.end or 0.0) - (last.start or 0.0)
    if whole and row.share_left == 1 and not standing.order.quantity_done:
        worked -= sum(min(end, shop.now) - start for start, end in last.pauses)
        worked -= last.dispatch.setup if last.dispatch else 0.0
        if last.end is not None and worked > 0:
            machine = shop.plant.machine_index[last.machine]
            shop.locate(name, int(row.location), machine, max(1 - worked / whole, _LEAST_LEFT))


def _rejoin(shop: Shop, name: str, time: float) -> str:
    """Give a lot's pieces back to the job that they were split from."""
    record, lot = shop.record, shop.record.jobs[name]
    order = lot.first.split_from or name
    parents = (job for job, log in record.jobs.items() if order in (job, log.first.split_from))
    found = (
        (job, e) for job in parents for e in record.jobs[job].entries if e.serial == lot.number
    )
    parent, split = next(found, (None, None))
    if parent is None or split is None:
        raise EventError(f"job {name!r} was not split off from a job that can take it back")
    own, other = (Story(record.jobs[j], order_of(shop, j), shop.plant) for j in (name, parent))
    if own.visits or own.here is not own.first_visit or order_of(shop, name).split_off:
        raise EventError(f"job {name!r} has been worked on or split since: undo that first")
    if not any(count.entry is split for count in other.here.counts):
        raise EventError(f"job {parent!r} has left the step of the split since: undo that first")
    shop.advance(time)
    shop.withdraw_unstarted(name)
    if name in shop.closed:
        shop.closed.remove(name)
    else:
        shop.drop(name)
    record.forget(name, None)
    record.remove(split, parent)
    record.jobs[parent].undone += 1
    settle(shop, [parent])
    return ""
