"""Rework, and lots that are split."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import for_quantity
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import (
    as_of,
    can_stay,
    job_of,
    order_of,
    require_reopenable,
    require_step,
)
from nextop.shop.handlers._orders import TERMS
from nextop.shop.handlers._settle import settle
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._entries import SKEW_S
from nextop.shop.record._placing import place_of_change


def reworked(shop: Shop, event: events.JobReworked, time: float) -> str:
    name, old = event.job, order_of(shop, event.job)
    log = shop.record.jobs[name]
    then = as_of(shop, name, at := place_of_change(shop.record, name, time))
    step = require_step(then, event.step)
    if log.cancelled and old.steps_done < len(old.operations):
        raise EventError(f"job {name!r} is cancelled")
    if step >= then.steps_done:  # If a finish is dated just after it, that came first.
        finishes = (e for e in log.entries if isinstance(e.event, events.OperationFinished))
        is_ahead = step > then.steps_done
        at = max([at, *(e.at for e in finishes if is_ahead or e.time <= time + SKEW_S)])
        if step > (reached := as_of(shop, name, at).steps_done):
            raise EventError(f"job {name!r} is at step {reached}, before step {step}")
    require_reopenable(shop, old)
    shop.advance(time)
    entry, revision = shop.record.entry(event, time), shop.revision
    entry.at, log.cancelled = at, False
    shop.record.add(entry, name)
    story, order, *_ = settle(shop, [name], entry)[name]
    row = shop.tables.jobs[shop.job_index[name]] if name in shop.job_index else None
    if order == old and shop.revision == revision and (row is None or row.begun_on == NONE):
        return f"job {name!r} has not begun step {step}" if then == old else ""
    if row is not None and not story.here.attempts:
        shop.withdraw_unstarted(name)
        shop.locate(name, int(row.location))
        row.ready_at = shop.now
    shop.revision += 1
    return ""


def split(shop: Shop, event: events.JobSplit, time: float) -> str:
    """The lot has its job's pieces and progress as of `time`, and its terms as they are now."""
    present = order_of(shop, event.job)
    record, log, quantity = shop.record, shop.record.jobs[event.job], event.quantity
    at = place_of_change(shop.record, event.job, time)
    old = as_of(shop, event.job, at)
    if log.cancelled:
        raise EventError(f"job {event.job!r} is cancelled")
    if old.steps_done == len(old.operations) and event.time is None:
        job_of(shop, event.job)  # A dated split has happened, perhaps after a rework not yet heard.
    if shop.resolved(event.new_job) is not None or event.new_job in (old.id, old.split_from):
        raise EventError(f"job {event.new_job!r} is open already")
    if not 0 < quantity < old.lot:
        raise EventError(
            f"job {event.job!r} has {old.lot:g} pieces: split off more than 0 and fewer than that"
        )
    lot = replace(
        for_quantity(shop.plant, old, quantity),
        **{name: getattr(present, name) for name in TERMS},
        id=event.new_job,
        release=min(old.release, present.release),  # A wrong clock may have been set back since.
        steps_done=min(old.steps_done + event.ahead, len(old.operations)),
        quantity_done=0,
        scrapped=0,
        split_off=0,
        split_from=old.split_from or old.id,
        pins=tuple(replace(pin, next=False) for pin in old.pins),
    )
    lot_job = resolve_job(shop.plant, lot, strict=False)
    shop.components.check(lot_job)
    shop.advance(time)
    record.forget(lot.id, shop.closed.get(lot.id))
    entry = record.entry(event, time)
    entry.at = at
    record.begin(lot, time, entry.serial)
    shop.release(lot_job, lot)
    record.add(entry, event.job)
    settle(shop, [event.job], entry)
    if event.job in shop.job_index and event.new_job in shop.job_index:
        _place_beside(shop, event, old.operations[lot.steps_done - 1].wait_after)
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
