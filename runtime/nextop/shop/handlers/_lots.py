"""Pieces: good and scrap counts, rework, and lots that are split."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import for_quantity
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import is_cancelled, job_of, order_of, require_step
from nextop.shop.kernels._tables import NONE


def resolved(shop: Shop, order: Job) -> Job:
    """Resolve what the floor has made of an order, which cannot be refused for its length."""
    dispatch = shop.dispatch_of(order.id)
    return resolve_job(shop.plant, order, False, dispatch.machine if dispatch else None)


def reopen(shop: Shop, job: Job, order: Job) -> None:
    """Bring back a closed job that has its remains, as a job that has a step left."""
    remains = shop.closed[job.id].remains
    assert remains is not None
    shop.release(job, order)
    if remains.marks:
        shop.marks[job.id] = remains.marks
    if remains.step_scrap:
        shop.step_scrap[job.id] = remains.step_scrap
    machine = shop.plant.machine_index.get(remains.location or "", NONE)
    if job.id in shop.job_index and order.steps_done and can_stay(shop, job, machine):
        shop.locate(job.id, machine)


def can_stay(shop: Shop, job: Job, machine: int) -> bool:
    """Tell whether a resolved job can go on in the factory of a machine, if it has one."""
    plant = shop.plant
    able = {plant.factories[plant.machine_index[name]] for name in job.operations[0].times}
    return machine == NONE or plant.factories[machine] in able


def check_counts(event: events.OperationProgress | events.OperationFinished) -> None:
    require_amount(event.good or 0, "good")
    require_amount(event.scrap or 0, "scrap")


def count(shop: Shop, job_id: str, good: float | None, scrap: float | None, final: bool) -> bool:
    """Take the totals of a job's current step, as far as its lot goes. Say if they are new.

    At a finish, all that is not good is lost. But a machine that counts nothing may send zeros.
    """
    order, before = shop.order(job_id), shop.step_scrap.get(job_id, 0.0)
    pieces = order.lot + before
    if final and not good and not scrap:
        good = None
    if good is None:
        scrap = min(before if scrap is None else scrap, pieces)
        good = min(order.quantity_done, pieces - scrap)
    else:
        good = min(good, pieces)
        scrap = pieces - good if final else min(before if scrap is None else scrap, pieces - good)
    if scrap == before and (final or good == order.quantity_done):
        return False
    scrapped = max(0.0, order.scrapped - before + scrap)
    order = replace(order, quantity_done=good, scrapped=scrapped)
    row = shop.tables.jobs[shop.job_index[job_id]]
    row.begun_on, row.share_left = NONE, 1.0  # The count says better what is left.
    shop.rewrite(resolved(shop, order), order)
    shop.step_scrap[job_id] = scrap
    shop.revision += scrap != before
    return True


def reworked(shop: Shop, event: events.JobReworked, time: float) -> str:
    closed = shop.closed.get(event.job)
    if closed is None or not closed.is_delivered:
        job_of(shop, event.job)
    old = order_of(shop, event.job)
    step = require_step(old, event.step)
    if is_cancelled(shop, event.job):
        raise EventError(f"job {event.job!r} is cancelled")
    if step > old.steps_done:
        raise EventError(f"job {event.job!r} is at step {old.steps_done}, before step {step}")
    order = replace(old, steps_done=step, quantity_done=0)
    job = resolve_job(shop.plant, order, strict=False)
    shop.components.check(job)
    shop.advance(time)
    if closed is not None:
        reopen(shop, job, order)
    elif order == old and not _is_begun(shop, event.job):
        return f"job {event.job!r} has not begun step {step}"
    else:
        if event.job in shop.job_index:
            shop.take_off(event.job, time, done=False, keep=False)
            row = shop.tables.jobs[shop.job_index[event.job]]
            row.begun_on, row.share_left, row.ready_at = NONE, 1.0, shop.now
        shop.rewrite(job, order)
    shop.step_scrap.pop(event.job, None)
    shop.marks.pop(event.job, None)
    shop.revision += 1
    return ""


def _is_begun(shop: Shop, job_id: str) -> bool:
    dispatch, index = shop.dispatch_of(job_id), shop.job_index.get(job_id)
    is_running = dispatch is not None and shop.is_started(dispatch)
    return is_running or (index is not None and shop.tables.jobs[index].begun_on != NONE)


def split(shop: Shop, event: events.JobSplit, time: float) -> str:
    job_of(shop, event.job)
    old, quantity = shop.order(event.job), event.quantity
    if is_cancelled(shop, event.job):
        raise EventError(f"job {event.job!r} is cancelled")
    if shop.resolved(event.new_job) is not None:
        raise EventError(f"job {event.new_job!r} is open already")
    if not 0 < quantity < old.lot:
        raise EventError(
            f"job {event.job!r} has {old.lot:g} pieces: split off more than 0 and fewer than that"
        )
    # Pieces that go ahead are done ones. Others are done only if there are too few that are not.
    done = quantity if event.ahead else max(0.0, old.quantity_done - (old.lot - quantity))
    rest = replace(
        old, split_off=old.split_off + quantity, quantity_done=max(0.0, old.quantity_done - done)
    )
    lot = replace(
        for_quantity(shop.plant, old, quantity),
        id=event.new_job,
        steps_done=old.steps_done + event.ahead,
        quantity_done=0 if event.ahead else done,
        scrapped=0,
        split_off=0,
        split_from=old.split_from or old.id,
    )
    rest_job, lot_job = resolved(shop, rest), resolve_job(shop.plant, lot, strict=False)
    shop.components.check(lot_job)
    shop.advance(time)
    shop.withdraw_unstarted(event.job)
    shop.rewrite(rest_job, rest)
    shop.release(lot_job, lot)
    shop.marks.pop(event.job, None)
    shop.revision += 1
    if event.job in shop.job_index and event.new_job in shop.job_index:
        _place_beside(shop, event, old.operations[old.steps_done].wait_after)
    return ""


def _place_beside(shop: Shop, event: events.JobSplit, wait_after: float) -> None:
    parent = shop.tables.jobs[shop.job_index[event.job]]
    machine = parent.machine if event.ahead and parent.machine != NONE else parent.location
    if can_stay(shop, job_of(shop, event.new_job), int(machine)):
        shop.locate(event.new_job, int(machine))
    row = shop.tables.jobs[shop.job_index[event.new_job]]
    if event.ahead:
        row.ready_at = shop.now + wait_after
    elif parent.machine == NONE:
        row.ready_at = parent.ready_at
