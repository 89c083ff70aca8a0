"""What a machine says of its work after the start: progress, pauses, finishes and refusals."""

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._checks import require_instant
from nextop.shop._shop import Shop
from nextop.shop.handlers._lots import check_counts, count
from nextop.shop.handlers._machines import operator_of
from nextop.shop.handlers._marks import add_mark, mark_all, marks_of, stints_of
from nextop.shop.handlers._names import held_for, job_of, machine_of
from nextop.shop.handlers._orders import free_if_held_and_paused, hold
from nextop.shop.handlers._starts import (
    catch_up,
    go_on,
    old_news,
    require_possible,
    running,
    unasked,
)
from nextop.shop.kernels._lifecycle import load
from nextop.shop.kernels._running import expect, left_until, set_stopped, work_left
from nextop.shop.registers._memory import Mark

REFUSAL_PAUSE_S = 60.0
_SAME_S = 1e-3


def finished(shop: Shop, event: events.OperationFinished, time: float) -> str:
    machine = machine_of(shop, event.machine)
    has_counts = event.good is not None or event.scrap is not None
    if has_counts:
        check_counts(event)
    dispatch = held_for(shop, machine, event)
    if dispatch is None:
        return _finish_unasked(shop, event, machine, time)
    shop.advance(time)
    mark_all(shop, "finish", dispatch, time, stints_of(shop, dispatch))
    if has_counts:
        count(shop, event.job, event.good, event.scrap, final=True)
    shop.finish(dispatch, machine, time)
    return ""


def _finish_unasked(shop: Shop, event: events.OperationFinished, machine: int, time: float) -> str:
    for mark in marks_of(shop, event.job)[-1:]:
        is_this = (mark.what, mark.step, mark.dispatch.machine) == (
            "finish",
            event.step,
            event.machine,
        )
        if is_this and mark.dispatch.batch:
            shop.advance(time)
            return f"job {event.job!r} step {event.step} has finished with its batch"
    step = require_possible(shop, event)
    shop.advance(time)
    before = catch_up(shop, event.job, step, machine, time)
    if before is None:
        return old_news(shop, event)
    told = events.Dispatch("", event.job, step, event.machine, 0.0)
    add_mark(shop, event.job, Mark("finish", time, step, told, *before))
    count(shop, event.job, event.good, event.scrap, final=True)
    job = shop.job_index[event.job]
    if shop.assigned[machine] is None or machine in shop.unstarted:
        # The implied start displaces the machine's dispatch, as a reported start would.
        shop.take_back(machine)
        load(shop.tables, job, machine)
        shop.finish(unasked(shop, event.job, machine), machine, time)
        shop.revision += 1
    else:  # The report is late: the machine has gone on to something else.
        shop.skip(job, machine, time)
    return ""


def progressed(shop: Shop, event: events.OperationProgress, time: float) -> str:
    check_counts(event)
    if event.until is not None:
        require_instant(event.until, "until")
    dispatch, reason = running(shop, event, time)
    if dispatch is None:
        return reason
    machine = machine_of(shop, event.machine)
    has_counted = count(shop, event.job, event.good, event.scrap, final=False)
    row, job = shop.tables.machines[machine], shop.tables.jobs[shop.job_index[event.job]]
    has_moved = False
    if event.until is not None and row.outside:
        has_moved = event.until != job.ends_at
        shop.expect_back(event.job, event.until)
    elif event.until is not None:
        left = left_until(shop.tables, machine, float(event.until))
        has_moved = abs(left - work_left(shop.tables, machine, shop.now)) > _SAME_S
        if has_moved:
            expect(shop.tables, machine, shop.now, left)
    elif has_counted and not (row.outside or dispatch.batch):
        expect(shop.tables, machine, max(time, row.start_at), float(row.run_time))
    shop.revision += bool(has_moved)
    is_news = has_counted or has_moved or not reason
    return "" if is_news else f"it says nothing new of job {event.job!r} step {event.step}"


def paused(shop: Shop, event: events.OperationPaused, time: float) -> str:
    machine = machine_of(shop, event.machine)
    if shop.plant.plant.machines[machine].outside:
        raise EventError(f"{event.machine!r} is outside: report its new date as progress")
    dispatch, reason = running(shop, event, time)
    if dispatch is None:
        return reason
    if reason and shop.pause_reasons.get(machine) == event.reason:
        return f"job {event.job!r} step {event.step} is paused already"
    shop.pause_reasons[machine] = event.reason
    set_stopped(shop.tables, machine, time, True, False)
    shop.revision += 1
    free_if_held_and_paused(shop, event.job)
    return ""


def went_on(shop: Shop, event: events.OperationResumed, time: float) -> str:
    machine, operator = machine_of(shop, event.machine), operator_of(shop, event.operator)
    dispatch, reason = running(shop, event, time)
    if dispatch is None:
        return reason
    is_news = go_on(shop, machine, operator, time) or not reason
    return "" if is_news else f"job {event.job!r} step {event.step} is not paused"


def refused(shop: Shop, event: events.DispatchRefused, time: float) -> str:
    machine = machine_of(shop, event.machine)
    job_of(shop, event.job)
    shop.advance(time)
    dispatch = held_for(shop, machine, event)
    if dispatch is not None:
        # A job that is held takes the blame, and the rest of its batch can be asked again.
        for name in [event.job] if event.hold else dispatch.steps:
            option = shop.tables.jobs[shop.job_index[name]].option
            shop.tables.options[option].refused_until = shop.now + REFUSAL_PAUSE_S
        shop.recall(dispatch, time)
    is_open = shop.resolved(event.job) is not None
    is_held = event.hold and is_open and hold(shop, event.job, event.reason, event.by)
    if dispatch is None and not is_held:
        return f"{event.machine} does not have job {event.job!r} step {event.step}"
    return ""
