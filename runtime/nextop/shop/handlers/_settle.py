"""Bringing the shop's present in line with its record, after entries have come or gone.

The record says where each job stands and what runs. Whatever differs is taken off its machine,
moved, and put on its machine, in that order. A dispatch that this outdates is withdrawn.
"""

import contextlib
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.shop import _events as events
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.handlers._crew import set_down
from nextop.shop.handlers._feeders import is_running, move_feeders, take_off_feeders
from nextop.shop.handlers._names import can_stay, order_of
from nextop.shop.handlers._work import keep_pace, put_on
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._entries import Entry, JobLog
from nextop.shop.record._facts import Attempt
from nextop.shop.record._pieces import Pieces
from nextop.shop.record._story import Story
from nextop.shop.record._visits import Visit
from nextop.shop.registers._memory import Closed, Outcome, Remains

_MOST_ROUNDS = 100  # Each follows from an earlier entry, so there are seldom more than two.


class Standing(NamedTuple):
    """How a job stands by its log. `scrap` and `running` are those of its present step.

    `at_work` holds each visit that a machine is running, the feeders first.
    """

    story: Story
    order: Job
    scrap: float
    running: Attempt | None
    at_work: list[Visit]


def settle(
    shop: Shop, names: Iterable[str], cause: Entry | None = None, revised: Job | None = None
) -> dict[str, Standing]:
    """Settle the jobs whose logs have changed, and those that this affects. Return them all.

    `cause` is the entry that has come or gone. `revised` is one job's order with new terms.
    """
    event = cause.event if cause else None
    machines = {event.machine: None} if isinstance(event, events.FromMachine) else {}
    standings = _read(shop, list(names), machines, revised)
    for name in [name for name in standings if name in shop.feeders]:
        take_off_feeders(shop, name, standings[name].story, _feeders(shop, standings[name]))
    for dispatch in {id(d): d for name in standings if (d := shop.dispatch_of(name))}.values():
        if shop.is_started(dispatch):
            _take_off(shop, dispatch, standings, cause)
    for name, standing in standings.items():
        if name in shop.record.jobs:
            _move(shop, standing)
        if standing.story.feeders and name in shop.job_index:
            move_feeders(shop, standing.order, _feeders(shop, standing))
    for machine in filter(shop.record.machines.__contains__, machines):
        set_down(shop, machine, shop.record.machines[machine][-1].stop, standings)
    running = [(name, visit) for name, s in standings.items() for visit in s.at_work]
    put_on(shop, running, event)
    for name, visit in running:
        if name in shop.job_index:
            keep_pace(shop, name, visit)
            if shop.record.jobs[name].cancelled and shop.job_index[name] not in shop.cancelled:
                shop.cancel(shop.job_index[name])
    return standings


def note(shop: Shop, job: str, event: events.Event, time: float) -> Standing:
    """Put an event in a job's log, and settle that."""
    entry = shop.record.entry(event, time)
    shop.record.add(entry, job)
    return settle(shop, [job], entry)[job]


def _read(
    shop: Shop, names: list[str], machines: dict[str, None], revised: Job | None
) -> dict[str, Standing]:
    """One job's story can change another's: by what its reports displaced, and by its splits."""
    record, standings = shop.record, {}
    for _ in range(_MOST_ROUNDS):
        todo, names = [name for name in dict.fromkeys(names) if name in record.jobs], []
        for name in todo:
            log = record.jobs[name]
            order = revised if revised and revised.id == name else order_of(shop, name)
            story = Story(log, order, shop.plant)
            pieces = Pieces(story, log)
            for entry in list(log.entries):
                event, is_old = entry.event, entry.serial in story.old_news
                if (
                    is_old != entry.is_old_news
                    and isinstance(event, events.Report)
                    and event.job == name
                ):
                    entry.is_old_news, machines[event.machine] = is_old, None
                    names += record.review(entry, event.machine)
            for entry in story.outdated:
                names += record.leave_open(entry, name)
            for lot, (number, steps_done, done) in pieces.lots.items():
                own = record.jobs.get(lot)
                if own is not None and own.number == number:
                    first = replace(own.first, steps_done=steps_done, quantity_done=done)
                    names += [lot] * (first != own.first)
                    own.first = first
            record.note_doubts(name, [d for visit in story.path for d in visit.doubts.values()])
            running = _running(shop, log, story)
            at_work = [visit for visit in story.feeders if is_running(shop, name, visit)]
            at_work += [story.here] * (running is not None)
            order = pieces.applied_to(order)
            standings[name] = Standing(story, order, pieces.scrap, running, at_work)
        if not names:
            break
    return standings


def _running(shop: Shop, log: JobLog, story: Story) -> Attempt | None:
    """A job that is held while it is paused leaves its machine, unless it is part of a batch."""
    attempt, name = story.here.open, log.first.id
    if attempt is None or not is_running(shop, name, story.here):
        return None
    load = shop.record.machines[attempt.machine][-1].load
    held = shop.dispatch_of(name)
    is_on = held is not None and shop.is_started(held)
    is_alone = not held.batch if held and is_on else load is None or len(load.steps) == 1
    is_freed = (story.holds.lasts(shop.now) and is_alone) or (log.set_aside and not is_on)
    log.set_aside = attempt.is_paused and is_freed
    return None if log.set_aside else attempt


def _feeders(shop: Shop, standing: Standing) -> list[Visit]:
    """Of a job that is cancelled or all scrap, only those that are running are left."""
    feeders = standing.story.feeders
    is_over = _outcome(standing, shop.record.jobs[standing.order.id]) is not None
    return [visit for visit in feeders if visit in standing.at_work] if is_over else feeders


def _take_off(
    shop: Shop, work: events.Dispatch, standings: dict[str, Standing], cause: Entry | None
) -> None:
    """Take from a machine the jobs that no longer run there. What is interrupted may be kept."""
    machine = shop.plant.machine_index[work.machine]
    since = shop.since(work, machine)
    leaving: dict[str, tuple[bool, bool, float]] = {}  # whether done, whether kept, and when
    for name, step in work.steps.items():
        if name not in standings:
            continue
        story, order, _, running, _ = standings[name]
        if running is not None and (running.machine, running.step) == (work.machine, step):
            is_begun = cause is not None and cause.serial in story.begins and not work.batch
            if is_begun and cause and running.start == cause.time < since:
                leaving[name] = False, False, shop.now  # It goes back on, with its real start.
        elif order.steps_done > step:
            visit = next((v for v in reversed(story.path) if v.step == step), story.here)
            entry = visit.finish or visit.passed
            leaving[name] = True, False, min(shop.now, entry.time if entry else shop.now)
        else:
            last = next((a for a in story.here.attempts[::-1] if a.machine == work.machine), None)
            end = shop.now if last is None or last.end is None else last.end
            leaving[name] = False, last is not None and end >= since, min(shop.now, end)
    if len(leaving) == len(work.steps) and len({done for done, _, _ in leaving.values()}) == 1:
        done, keep, time = leaving[work.job]
        if done:
            shop.finish(work, machine, time)
        else:
            shop.recall(work, time, keep)
        return
    for name, (done, _, time) in leaving.items():
        shop.take_off(name, machine, time, done)


def _move(shop: Shop, standing: Standing) -> None:
    """Give a job that is on no machine, or stays on its machine, its step, counts and hold."""
    story, order, scrap, running, at_work = standing
    name, log, old = order.id, shop.record.jobs[order.id], order_of(shop, order.id)
    shop.record.touch(name)
    outcome, closed = None if at_work else _outcome(standing, log), shop.closed.get(name)
    if outcome is not None:
        if closed is None or (closed.outcome, old) != (outcome, order) or outcome != "cancelled":
            shop.withdraw_unstarted(name)
            last = story.path[-2] if outcome in ("finished", "closed") else story.here
            entry = last.finish or last.passed
            time = entry.time if entry and entry.serial else closed.time if closed else shop.now
            shop.close_as(Closed(name, outcome, _steps_made(story, outcome), time, Remains(order)))
            shop.revision += closed is None or closed.outcome != outcome
        return
    is_restored = _is_restored(shop, standing)
    has_counted = (order.quantity_done, scrap) != (old.quantity_done, shop.step_scrap.get(name, 0))
    hold = {"held": order.held, "hold_reason": order.hold_reason, "held_by": order.held_by}
    if closed is not None or is_restored or replace(old, **hold) != order:
        if not _rewrite(shop, old, standing, has_counted):
            return
    elif old != order:
        shop.set_held(name, order.held, order.hold_reason, order.held_by)
    if scrap:
        shop.step_scrap[name] = scrap
    else:
        shop.step_scrap.pop(name, None)
    if name in shop.pending and story.visits:
        shop.open_pending(name)
    if order.held or running is not None:
        shop.withdraw_unstarted(name)
    if (closed is not None or old.steps_done != order.steps_done) and name in shop.job_index:
        _locate(shop, name, story)


def _is_restored(shop: Shop, standing: Standing) -> bool:
    """Tell whether a job needs back the steps that its cancellation has dropped."""
    name = standing.order.id
    if shop.job_index.get(name) not in shop.cancelled:
        return False
    is_begun_anyway = standing.running is not None and shop.dispatch_of(name) is None
    return is_begun_anyway or not shop.record.jobs[name].cancelled


def _outcome(standing: Standing, log: JobLog) -> Outcome | None:
    story, order = standing.story, standing.order
    is_through = order.steps_done == len(order.operations)
    if order.scrapped and not order.lot and story.visits:
        return "scrapped"
    if is_through:
        return "finished" if story.path[-2].reported_by else "closed"
    return "cancelled" if log.cancelled else None


def _steps_made(story: Story, outcome: Outcome) -> int:
    """The update that has closed a job says nothing of how far the floor had come."""
    if outcome != "closed":
        return story.here.step
    since = story.path[story.path.index(story.first_visit) :]
    return next((v.step for v in since if v.passed is story.path[-2].passed), story.here.step)


def _rewrite(shop: Shop, old: Job, standing: Standing, has_counted: bool) -> bool:
    """Return False for a closed job that can no longer be made in this plant."""
    order, running, name = standing.order, standing.running, old.id
    before, job = shop.resolved(name), None
    with contextlib.suppress(InputError):
        resolved = resolve_job(shop.plant, order, False, running.machine if running else None)
        if before is None:
            shop.components.check(resolved)
        job = resolved
    if job is None:
        return False
    if before is None:
        shop.release(job, order)
        for assembly in sorted(shop.components.waiting_for(job)):
            shop.withdraw_unstarted(assembly)
        return True
    step = order.steps_done
    is_same = step == old.steps_done and before.operations[step] == job.operations[step]
    if not is_same or before.lot != job.lot or job.release > shop.now:
        shop.withdraw_unstarted(name)
    if (index := shop.job_index.get(name)) is not None:
        if has_counted:  # The count says better what is left.
            shop.tables.jobs[index].begun_on, shop.tables.jobs[index].share_left = NONE, 1.0
        if _is_restored(shop, standing):
            shop.cancelled.remove(index)
            shop.relink_assemblies(job)
    shop.rewrite(job, order)
    if name in shop.outside:  # Its wait after the step may have changed.
        shop.expect_back(name, float(shop.tables.jobs[shop.job_index[name]].ends_at))
    shop.revision += replace(old, quantity_done=order.quantity_done) != order
    return True


def _locate(shop: Shop, name: str, story: Story) -> None:
    """A job that has changed its step waits where the floor last had it."""
    index = shop.job_index[name]
    last = next((visit for visit in reversed(story.path) if visit.reported_by), None)
    place, time = last.reported_by if last and last.reported_by else ("", shop.now)
    fed_from = [attempt.machine for visit in story.feeders for attempt in visit.attempts]
    place = fed_from[-1] if fed_from else place
    machine = shop.plant.machine_index.get(place, NONE) if story.here.step else NONE
    if last is not None or fed_from or story.here.step <= story.first_visit.step:
        shop.locate(name, machine if can_stay(shop, shop.jobs[index], machine) else NONE)
    row = shop.tables.jobs[index]
    if last is not None and last is story.path[-2] and last.step + 1 == story.here.step:
        row.ready_at = min(time, shop.now) + last.operation.wait_after
    else:
        row.ready_at = shop.now if story.reworks else min(row.ready_at, shop.now)
