"""Pins: a planner fixes a step to a machine, or fixes what a machine runs next."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._levers import pinned_step
from nextop.shop._model import Job, Pin
from nextop.shop._routing import same_label
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import job_of, machine_of, require_step
from nextop.shop.handlers._settle import settle
from nextop.shop.kernels._tables import NONE


def pinned(shop: Shop, event: events.JobPinned, time: float) -> str:
    name, machine = event.job, machine_of(shop, event.machine)
    job, order = job_of(shop, name), shop.order(name)
    step = require_step(job, event.step)
    if event.machine not in job.operations[step].times:
        raise EventError(f"job {name!r} step {step} cannot run on {event.machine!r}")
    factory = shop.tables.jobs[shop.job_index[name]].factory if name in shop.job_index else NONE
    if factory not in (NONE, shop.plant.factories[machine]):
        raise EventError(f"job {name!r} is in another factory than {event.machine!r}")
    shop.advance(time)
    work = shop.dispatch_of(name, step)
    work = work if work is not None and work.steps[name] == step else None
    if step < order.steps_done and step not in shop.feeders.get(name, ()):
        return f"job {name!r} step {step} is finished already"
    if work is not None and shop.is_started(work):
        return f"job {name!r} step {step} has started already, on {work.machine}"
    pin = Pin(event.machine, step, job.operations[step].label, event.next, event.by, time)
    others = tuple(old for old in order.pins if pinned_step(job, old) != step)
    if any(replace(old, time=time) == pin for old in order.pins):
        return f"job {name!r} step {step} is pinned so already"
    if work is not None and work.machine != event.machine:
        shop.recall(work)
    offered = shop.unstarted.get(machine)
    if event.next and offered is not None and offered is not work:
        shop.recall(offered)
    _repin(shop, order, (*others, pin))
    return ""


def unpinned(shop: Shop, event: events.JobUnpinned, time: float) -> str:
    job, order = job_of(shop, event.job), shop.order(event.job)
    shop.advance(time)

    def is_meant(pin: Pin) -> bool:
        """A pin whose step a new routing has dropped goes by the number that it had."""
        if event.label is not None:
            return same_label(pin.label, event.label)
        step = pinned_step(job, pin)
        return event.step in (None, pin.step if step is None else step)

    if not any(map(is_meant, order.pins)):
        return f"job {event.job!r} has no such pin"
    _repin(shop, order, tuple(pin for pin in order.pins if not is_meant(pin)))
    return ""


def _repin(shop: Shop, order: Job, pins: tuple[Pin, ...]) -> None:
    settle(shop, [order.id], revised=replace(order, pins=pins))
    shop.revision += 1
