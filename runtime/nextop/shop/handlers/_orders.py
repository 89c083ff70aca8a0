"""Jobs that are released, changed, held and cancelled."""

from collections.abc import Callable
from typing import Any

from msgspec import UNSET
from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount, require_instant
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import follows_product, for_quantity, routed, same_label, steps_done_in
from nextop.shop._shop import Shop
from nextop.shop.handlers._lots import can_stay
from nextop.shop.handlers._names import is_cancelled, job_of
from nextop.shop.kernels._tables import NEVER, NONE

CheckJob = Callable[[Job], None]
_TERMS = ("due", "weight", "urgent", "info")  # that leave a job's steps as they are
_FIELDS = tuple(
    name for name in events.JobUpdated.__struct_fields__ if name not in ("job", "id", "time", "by")
)


def released(shop: Shop, event: events.JobReleased, time: float, check_job: CheckJob) -> str:
    order = event.job
    if order.id in shop.job_index or order.id in shop.pending:
        raise EventError(f"job {order.id!r} is open already")
    order = routed(shop.plant, order if order.release else replace(order, release=time))
    job = resolve_job(shop.plant, order)
    shop.components.check(job)
    check_job(job)
    shop.advance(time)
    shop.release(job, order)
    return ""


def updated(shop: Shop, event: events.JobUpdated, time: float, check_job: CheckJob) -> str:
    job_of(shop, event.job)
    given = {name: value for name in _FIELDS if (value := getattr(event, name)) is not UNSET}
    if given.get("due") is not None:
        require_instant(given["due"], "due")
    for name in given.keys() & {"weight", "quantity", "steps_done", "quantity_done", "release"}:
        require_amount(given[name], name)
    old = shop.order(event.job)
    terms = {name: given[name] for name in _TERMS if name in given}
    order = _reordered(shop, old, given, time)
    if order != old:
        _change_steps(shop, old, replace(order, **terms), given, time, check_job)
        return ""
    shop.advance(time)
    if replace(old, **terms) == old:
        has_fields = f"it has none of the fields {', '.join(_FIELDS)}"
        return f"it changes nothing of job {event.job!r}" if given else has_fields
    shop.amend(event.job, **terms)
    if (index := shop.job_index.get(event.job)) is not None:
        shop.store.set_terms(index, shop.jobs[index])
        shop.revision += 1
    return ""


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
    done = old.quantity_done if steps_done == kept and _is_same_step(old, order, kept) else 0
    if given.get("steps_done", steps_done) == steps_done:
        done = max(done, min(given.get("quantity_done", 0), order.lot))
    if "release" in given and (old.id in shop.pending or not _has_begun(shop, old)):
        order = replace(order, release=given["release"] or min(old.release, time))
    return replace(order, steps_done=steps_done, quantity_done=done)


def _is_same_step(old: Job, new: Job, step: int) -> bool:
    """Tell whether a step of the new routing is the one at which the job stood."""
    if step == len(new.operations):
        return False
    label, new_label = old.operations[old.steps_done].label, new.operations[step].label
    return label is None or new_label is None or same_label(label, new_label)


def _has_begun(shop: Shop, order: Job) -> bool:
    row, dispatch = shop.tables.jobs[shop.job_index[order.id]], shop.dispatch_of(order.id)
    is_running = dispatch is not None and shop.is_started(dispatch)
    has_worked = row.location != NONE or row.begun_on != NONE or shop.step_scrap.get(order.id)
    return is_running or bool(has_worked)


def _change_steps(
    shop: Shop, old: Job, order: Job, given: dict[str, Any], time: float, check_job: CheckJob
) -> None:
    name, step = old.id, order.steps_done
    if is_cancelled(shop, name):
        raise EventError(f"job {name!r} is cancelled")
    dispatch = shop.dispatch_of(name)
    running_on = dispatch.machine if dispatch and shop.is_started(dispatch) else None
    job = resolve_job(shop.plant, order, on=running_on)
    has_moved_on = step > steps_done_in(order.operations, old.operations, old.steps_done)
    is_same = not has_moved_on and step == old.steps_done and _is_same_step(old, order, step)
    if running_on and not (has_moved_on or (is_same and running_on in job.operations[step].times)):
        raise EventError(
            f"job {name!r} is running step {old.steps_done} on {running_on!r}, which its new "
            "routing would move or drop; send that again once the step is finished"
        )
    _require_same_factory(shop, job)
    shop.components.check(job)
    check_job(job)
    shop.advance(time)
    if step == len(order.operations):
        if name in shop.job_index:
            shop.take_off(name, time, done=False)
        shop.end(name, "closed")
        return
    before = job_of(shop, name)
    if running_on and has_moved_on:
        goes_on = old.steps_done + 1 < len(old.operations) and bool(old.lot)
        shop.take_off(name, time, done=goes_on)
    elif not is_same or _differs_for_its_machine(before, job, step) or job.release > shop.now:
        shop.withdraw_unstarted(name)
    if not is_same:
        shop.step_scrap.pop(name, None)
    if not is_same or "operations" in given or "product" in given:
        shop.marks.pop(name, None)
    if name in shop.job_index and (not is_same or order.quantity_done != old.quantity_done):
        row = shop.tables.jobs[shop.job_index[name]]
        row.begun_on, row.share_left = NONE, 1.0
    shop.rewrite(job, order)
    shop.revision += 1


def _differs_for_its_machine(old: Job, new: Job, step: int) -> bool:
    return old.operations[step] != new.operations[step] or old.lot != new.lot


def _require_same_factory(shop: Shop, job: Job) -> None:
    if job.id in shop.job_index:
        row = shop.tables.jobs[shop.job_index[job.id]]
        if not all(can_stay(shop, job, int(m)) for m in (row.location, row.machine, row.begun_on)):
            raise EventError(f"job {job.id!r} is in a factory that cannot run its new routing")


def cancelled(shop: Shop, event: events.JobCancelled, time: float) -> str:
    job_of(shop, event.job)
    shop.advance(time)
    if is_cancelled(shop, event.job):
        return f"job {event.job!r} is cancelled already"
    shop.withdraw_unstarted(event.job)
    shop.end(event.job, "cancelled")
    return ""


def held(shop: Shop, event: events.JobHeld, time: float) -> str:
    job_of(shop, event.job)
    shop.advance(time)
    is_new = hold(shop, event.job, event.reason, event.by)
    return "" if is_new else f"job {event.job!r} is held already"


def hold(shop: Shop, job_id: str, reason: str, by: str) -> bool:
    """Return whether that is news. A new reason replaces the old one."""
    job = job_of(shop, job_id)
    if job.held and reason in ("", job.hold_reason):
        return False
    shop.withdraw_unstarted(job_id)
    shop.set_held(job_id, True, reason, by)
    free_if_held_and_paused(shop, job_id)
    return True


def free_if_held_and_paused(shop: Shop, job_id: str) -> None:
    dispatch = shop.dispatch_of(job_id)
    if dispatch is not None and not dispatch.batch and job_of(shop, job_id).held:
        machine = shop.plant.machine_index[dispatch.machine]
        if shop.tables.machines[machine].paused:
            shop.recall(dispatch)


def resumed(shop: Shop, event: events.JobResumed, time: float) -> str:
    job = job_of(shop, event.job)
    shop.advance(time)
    if not job.held:
        return f"job {event.job!r} is not held"
    shop.set_held(event.job, False)
    if (index := shop.job_index.get(event.job)) is not None:
        _forget_refusals(shop, index)
    return ""


def _forget_refusals(shop: Shop, index: int) -> None:
    row = shop.tables.jobs[index]
    if row.machine == NONE:
        operation = shop.tables.operations[row.next_operation]
        for option in range(operation.first_option, operation.end_option):
            shop.tables.options[option].refused_until = -NEVER
