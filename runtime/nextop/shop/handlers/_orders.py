"""Jobs that are released, changed, held and cancelled."""

from collections.abc import Callable
from typing import Any

from msgspec import UNSET
from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount, require_instant
from nextop.shop._levers import require_known_steps
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import follows_product, for_quantity, is_same_step, routed, steps_done_in
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import can_stay, job_of, order_of
from nextop.shop.handlers._settle import note, settle
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.registers._memory import Remains

CheckJob = Callable[[Job], None]
TERMS = ("due", "weight", "urgent", "info", "not_before")  # that leave its routing as it is
_PROGRESS = ("quantity", "steps_done", "quantity_done")  # that can also correct a closed job
_FIELDS = tuple(
    name for name in events.JobUpdated.__struct_fields__ if name not in ("job", "id", "time", "by")
)


def released(shop: Shop, event: events.JobReleased, time: float, check_job: CheckJob) -> str:
    order = event.job
    if order.id in shop.job_index or order.id in shop.pending:
        raise EventError(f"job {order.id!r} is open already")
    order = routed(shop.plant, order if order.release else replace(order, release=time))
    job = resolve_job(shop.plant, order)
    require_known_steps(shop.plant, job)
    shop.components.check(job)
    check_job(job)
    shop.advance(time)
    shop.record.forget(order.id, shop.closed.get(order.id))
    shop.record.begin(order, time)
    shop.release(job, order)
    return ""


def updated(shop: Shop, event: events.JobUpdated, time: float, check_job: CheckJob) -> str:
    given = {name: value for name in _FIELDS if (value := getattr(event, name)) is not UNSET}
    terms = {name: given[name] for name in TERMS if name in given}
    lots = [name for name in shop.components.lots(event.job) if name in shop.record.jobs]
    if not lots or terms != given:
        order_of(shop, event.job)
    if given.get("due") is not None:
        require_instant(given["due"], "due")
    for name in given.keys() & {"weight", "quantity", "steps_done", "quantity_done", "release"}:
        require_amount(given[name], name)
    if given.get("not_before"):
        order = order_of(shop, lots[0] if terms == given and lots else event.job)
        order = replace(_reordered(shop, order, given, time), pins=())
        require_known_steps(shop.plant, replace(order, not_before=given["not_before"]))
    is_news = terms != given and _change_steps(shop, event, given, time, check_job)
    shop.advance(time)
    for name in lots:  # An order's terms hold for all its lots.
        order, closed = order_of(shop, name), shop.closed.get(name)
        if (amended := replace(order, **terms)) == order or (closed and name != event.job):
            continue
        is_news = shop.record.jobs[name].updated = True
        shop.record.touch(name)
        if closed is not None:
            shop.close_as(replace(closed, remains=Remains(amended)))
            continue
        if amended.not_before != order.not_before:
            settle(shop, [name], revised=amended)
        shop.amend(name, **terms)
        if (index := shop.job_index.get(name)) is not None:
            shop.store.set_terms(index, shop.jobs[index])
            shop.revision += 1
    if is_news:
        return ""
    has_fields = f"it has none of the fields {', '.join(_FIELDS)}"
    return f"it changes nothing of job {event.job!r}" if given else has_fields


def _reordered(shop: Shop, old: Job, given: dict[str, Any], time: float) -> Job:
    """Return an order with the changes that touch its steps."""
    plant, quantity = shop.plant, given.get("quantity", old.quantity)
    order = replace(old, **{n: given[n] for n in ("family", "after", "product") if n in given})
    is_shown_only = order.product == old.product and order.product not in plant.products
    if "operations" in given:
        order = routed(plant, replace(order, operations=given["operations"], quantity=quantity))
    elif ("product" in given and not is_shown_only) or (
        order.family != old.family and follows_product(plant, old)
    ):
        order = routed(plant, replace(order, operations=(), quantity=quantity))
    elif quantity != old.quantity:
        order = for_quantity(plant, order, quantity)
    kept = steps_done_in(order.operations, old.operations, old.steps_done)
    steps_done = max(kept, given.get("steps_done", 0))
    is_same = is_same_step(old.operations, old.steps_done, order.operations, kept)
    done = old.quantity_done if steps_done == kept and is_same else 0
    if given.get("steps_done", steps_done) == steps_done:
        done = max(done, min(given.get("quantity_done", 0), order.lot))
    if "release" in given and (old.id not in shop.job_index or not _has_begun(shop, old)):
        order = replace(order, release=given["release"] or min(old.release, time))
    return replace(order, steps_done=steps_done, quantity_done=done)


def _has_begun(shop: Shop, order: Job) -> bool:
    row, dispatch = shop.tables.jobs[shop.job_index[order.id]], shop.dispatch_of(order.id)
    is_running = dispatch is not None and shop.is_started(dispatch)
    has_worked = row.location != NONE or row.begun_on != NONE or shop.step_scrap.get(order.id)
    return is_running or bool(has_worked) or order.id in shop.feeders


def _change_steps(
    shop: Shop, event: events.JobUpdated, given: dict[str, Any], time: float, check_job: CheckJob
) -> bool:
    """Take the changes that touch a job's steps. Return whether there are any."""
    name, log = event.job, shop.record.jobs[event.job]
    if name in shop.closed and not given.keys() <= {*TERMS, *_PROGRESS}:
        job_of(shop, name)
    old = order_of(shop, name)
    order = _reordered(shop, old, given, time)
    if order == old:
        return False
    if order.quantity < order.split_off:
        raise EventError(
            f"{order.split_off:g} pieces of job {name!r} have been split off, so its quantity "
            f"cannot be {order.quantity:g}; change or cancel those lots first"
        )
    dispatch, step = shop.dispatch_of(name), order.steps_done
    running_on = dispatch.machine if dispatch and shop.is_started(dispatch) else None
    job = resolve_job(shop.plant, order, on=running_on)
    has_moved_on = step > steps_done_in(order.operations, old.operations, old.steps_done)
    is_same = not has_moved_on and step == old.steps_done
    is_same &= is_same_step(old.operations, old.steps_done, order.operations, step)
    if running_on and not (has_moved_on or (is_same and running_on in job.operations[step].times)):
        raise EventError(
            f"job {name!r} is running step {old.steps_done} on {running_on!r}, which its new "
            "routing would move or drop; send that again once the step is finished"
        )
    _require_same_factory(shop, job)
    shop.components.check(job)
    check_job(job)
    shop.advance(time)
    entry, log.updated = shop.record.entry(event, time), True
    # Reports that were heard before a new routing have counted their steps in the old one.
    is_rerouted = not given.keys().isdisjoint(("operations", "product", "family"))
    entry.at = max([entry.at, *(e.at for e in log.entries if e.before or is_rerouted)])
    if (order.operations, order.quantity) != (old.operations, old.quantity):
        entry.before = old
    shop.record.add(entry, name)
    if not is_same and not running_on and name in shop.job_index:
        shop.withdraw_unstarted(name)
        shop.locate(name, int(shop.tables.jobs[shop.job_index[name]].location))
    settle(shop, [name], entry, order)
    shop.revision += 1
    return True


def _require_same_factory(shop: Shop, job: Job) -> None:
    if job.id in shop.job_index:
        row = shop.tables.jobs[shop.job_index[job.id]]
        if not all(can_stay(shop, job, int(m)) for m in (row.location, row.machine, row.begun_on)):
            raise EventError(f"job {job.id!r} is in a factory that cannot run its new routing")


def cancelled(shop: Shop, event: events.JobCancelled, time: float) -> str:
    order_of(shop, event.job)
    shop.advance(time)
    log, closed = shop.record.jobs[event.job], shop.closed.get(event.job)
    was_cancelled, log.cancelled = log.cancelled, True
    settle(shop, [event.job])
    if was_cancelled or closed is not None:
        return f"job {event.job!r} is {closed.outcome if closed else 'cancelled'} already"
    return ""


def held(shop: Shop, event: events.JobHeld, time: float) -> str:
    old = order_of(shop, event.job)
    if event.until is not None:
        require_instant(event.until, "until")
    shop.advance(time)
    if event.until is not None and event.until <= time:
        return "the hold is over"
    if (order := note(shop, event.job, event, time).order) != old:
        return ""
    is_held = order.held or order.held_until
    return f"job {event.job!r} is held already" if is_held else "a later event has resumed it"


def resumed(shop: Shop, event: events.JobResumed, time: float) -> str:
    old = order_of(shop, event.job)
    shop.advance(time)
    order = note(shop, event.job, event, time).order
    if (order.held, order.held_until) == (old.held, old.held_until):
        is_held = order.held or order.held_until
        return "a later event has held it again" if is_held else f"job {event.job!r} is not held"
    for step in (None, *shop.feeders.get(event.job, ())) if event.job in shop.job_index else ():
        _forget_refusals(shop, shop.row_of(event.job, step))
    return ""


def _forget_refusals(shop: Shop, index: int) -> None:
    row = shop.tables.jobs[index]
    if row.machine == NONE and row.next_operation < row.end_operation:
        operation = shop.tables.operations[row.next_operation]
        for option in range(operation.first_option, operation.end_option):
            shop.tables.options[option].refused_until = -NEVER
