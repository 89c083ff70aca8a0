"""The pins that cannot be kept, or that the floor has not kept, in words for a person."""

from collections.abc import Iterator

from nextop.shop import _events as events
from nextop.shop._levers import pinned_step
from nextop.shop._model import Job, Pin
from nextop.shop._routing import step_name
from nextop.shop._shop import Shop
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._tables import NONE

_SHOWN_S = 12 * 3600.0  # A pin that the floor has broken stays in view for a shift.


def broken_pins(shop: Shop, now: float) -> Iterator[tuple[str, str]]:
    """Yield each job with such a pin, and what is wrong."""
    closed = (shop.closed[name].remains for name in shop.closed.reopenable())
    for job in (*shop.jobs.values(), *shop.pending.values(), *(r.job for r in closed if r)):
        for pin in job.pins:
            step = pinned_step(job, pin)
            cause = _not_kept(shop, job, pin, step, now)
            if cause is None and job.id not in shop.closed:
                cause = _obstacle(shop, job, pin, step)
            if cause is not None:
                name = step_name(pin.label, pin.step or 0)
                how = f"as next on {pin.machine}" if pin.next else f"to {pin.machine}"
                who = f" by {pin.by}" if pin.by else ""
                yield job.id, f"{job.id} step {name} was pinned {how}{who}, but {cause}"


def _not_kept(shop: Shop, job: Job, pin: Pin, step: int | None, now: float) -> str | None:
    since = max(pin.time, now - _SHOWN_S)
    for entry in shop.record.jobs[job.id].entries:
        event, is_its = entry.event, entry.steps and entry.steps.get(job.id, -1) == step
        is_work = is_its and isinstance(event, events.Report) and entry.time >= since
        if is_work and isinstance(event, events.Report) and event.machine != pin.machine:
            return f"the floor has run it on {event.machine}"
    log = shop.record.machines.get(pin.machine, ()) if pin.next else ()
    for entry in (entry for entry in log if entry.time >= pin.time and entry.steps):
        if (entry.steps or {}).get(job.id, -1) == step:
            break
        event = entry.event
        is_given = entry.offer is not None and entry.offer.since >= pin.time
        is_new = entry.time >= since and (is_given or isinstance(event, events.OperationStarted))
        if is_new and isinstance(event, events.Report) and not _is_next(shop, event):
            return f"{pin.machine} has run {event.job} first"
    return None


def _obstacle(shop: Shop, job: Job, pin: Pin, step: int | None) -> str | None:
    name = job.id
    if step is None:
        return "its routing no longer has that step; lift the pin"
    if step < shop.order(name).steps_done and step not in shop.feeders.get(name, ()):
        return None
    if pin.machine not in job.operations[step].times:
        return f"it can no longer run on {pin.machine}; lift the pin"
    work, machine = shop.dispatch_of(name, step), shop.plant.machine_index[pin.machine]
    if work is not None and work.steps[name] == step:
        return None if work.machine == pin.machine else f"the floor has run it on {work.machine}"
    if machine in shop.stops:
        return f"{pin.machine} is down; it waits for that, unless the pin is lifted"
    if name in shop.job_index and shop.job_index[name] not in shop.cancelled:
        row = shop.tables.jobs[shop.row_of(name, step)]
        operation = row.first_operation + step - row.first_step
        option = shop.tables.options[find_option(shop.tables, operation, machine)]
        if not option.allowed:
            return "the job is in another factory; lift the pin"
        if option.refused_until > shop.now and row.begun_on == NONE:
            return f"{pin.machine} has refused it"
    other = shop.assigned[machine]
    is_passed_over = pin.next and other is not None and shop.since(other, machine) >= pin.time
    if other is not None and is_passed_over and not _is_next(shop, other):
        return f"it is not ready, so {pin.machine} has been given {other.job}"
    return None


def _is_next(shop: Shop, work: events.Report | events.Dispatch) -> bool:
    """Several jobs may be pinned as a machine's next."""
    closed = shop.closed.get(work.job)
    job = closed.remains.job if closed and closed.remains else shop.resolved(work.job)
    return job is not None and any(p.next and pinned_step(job, p) == work.step for p in job.pins)
