"""From the names in an event to what they stand for in a shop."""

from typing import TypeVar

from msgspec.structs import replace

from nextop._errors import EventError, UnknownJobError
from nextop.shop import _events as events
from nextop.shop._checks import unknown
from nextop.shop._model import Job, Operation
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import same_label
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._pieces import Pieces
from nextop.shop.record._story import Story

_OfAMachine = events.OfWork | events.DispatchRefused | events.MachineState
_OfAStep = _OfAMachine | events.JobReworked | events.Undo | events.JobPinned
AnyEvent = TypeVar("AnyEvent", bound=events.Event)


def machine_of(shop: Shop, name: str) -> int:
    if name not in shop.plant.machine_index:
        raise EventError(unknown("machine", name, shop.plant.machine_index))
    return shop.plant.machine_index[name]


def job_of(shop: Shop, job_id: str) -> Job:
    """Return an open or pending job, resolved."""
    if (job := shop.resolved(job_id)) is None:
        raise UnknownJobError(f"job {job_id!r} is not open: not released, finished or cancelled")
    return job


def order_of(shop: Shop, job_id: str) -> Job:
    """Return a job as it was ordered, with its progress, even if it has just been closed."""
    closed = shop.closed.get(job_id)
    if closed is not None and closed.remains is not None:
        return closed.remains.job
    job_of(shop, job_id)
    return shop.order(job_id)


def as_of(shop: Shop, job_id: str, time: float) -> Job:
    """Return a job as it was ordered, with its routing and its progress at a time."""
    order, log = order_of(shop, job_id), shop.record.jobs[job_id]
    if not log.entries or log.entries[-1].at <= time:
        return order
    story = Story(log, order, shop.plant, until=time)
    return Pieces(story, log).applied_to(story.job)


def require_reopenable(shop: Shop, order: Job) -> None:
    """Raise `InputError` for a closed job that could not be open in the shop as it is now."""
    if order.id in shop.closed:
        shop.components.check(resolve_job(shop.plant, order, strict=False))


def can_stay(shop: Shop, job: Job, machine: int) -> bool:
    """Tell whether a resolved job can go on in the factory of a machine, if it has one."""
    plant = shop.plant
    able = {plant.factories[plant.machine_index[name]] for name in job.operations[0].times}
    return machine == NONE or plant.factories[machine] in able


def operation_of(
    shop: Shop, event: events.Report, held: events.Dispatch | None, time: float
) -> Operation:
    """Return a report's operation, resolved, or raise `EventError` if its machine cannot run it."""
    order, job = order_of(shop, event.job), shop.resolved(event.job)
    later = (e.before for e in shop.record.jobs[event.job].entries if e.before and e.at > time)
    then = None if held else next(later, None)
    if then is not None or job is None or (event.step or 0) < order.steps_done:
        job = resolve_job(shop.plant, then or order, strict=False)
    step = require_step(job, event.step)
    if event.machine not in job.operations[step].times:
        raise EventError(f"job {event.job!r} step {step} cannot run on {event.machine!r}")
    return job.operations[step]


def held_for(shop: Shop, machine: int, event: events.Report) -> events.Dispatch | None:
    """Return the dispatch under which a report's machine has its operation, if it has."""
    dispatch = shop.assigned[machine] or shop.outside.get(event.job)
    if dispatch is None or dispatch.machine != event.machine:
        return None
    if dispatch.job == event.job:
        return dispatch if dispatch.step == event.step else None
    return dispatch if dispatch.batch and dispatch.steps.get(event.job) == event.step else None


def require_step(job: Job, step: int | None) -> int:
    if step is None or not 0 <= step < len(job.operations):
        last = len(job.operations) - 1
        raise EventError(f"job {job.id!r} has steps 0 to {last}, not step {step}")
    return step


def spelled_out(shop: Shop, event: AnyEvent) -> AnyEvent:
    """Return an event with the `step` that its label stands for, or raise `EventError`."""
    if not isinstance(event, _OfAStep):
        return event
    if event.label is None and event.step is not None:
        return event
    time = shop.now if event.time is None else event.time
    if event.label is not None and event.job is not None:
        looks_back = isinstance(event, events.JobReworked | events.Undo)
        step = _labelled(as_of(shop, event.job, time), event.label, event.step, looks_back)
        return replace(event, step=step)
    if isinstance(event, events.OperationStarted | events.JobPinned):
        machine_of(shop, event.machine)
        steps, place = _steps_on(shop, event.job, event.machine, time), f"job {event.job!r}"
        if not steps:
            raise EventError(f"{place} has no step left that {event.machine!r} can start")
        if len(steps) > 1:
            raise EventError(
                f"cannot tell which step of {place} runs on {event.machine!r}: give it"
            )
        return replace(event, step=steps[0])
    if isinstance(event, events.MachineState | events.Undo):
        return event
    raise EventError("give the operation's `step` or its `label`")


def _steps_on(shop: Shop, job_id: str, machine: str, time: float) -> list[int]:
    """Return the steps that a machine can be running at a time. The job's next one goes alone."""
    job, dispatch = as_of(shop, job_id, time), shop.dispatch_of(job_id)
    first, feeders = job.steps_done, shop.feeders.get(job_id, {})
    if dispatch is None or dispatch.machine != machine:
        for step, feeder in feeders.items():
            work = shop.dispatch_of(job_id, step)
            if machine in ([work.machine] if work else feeder.job.operations[step].times):
                return [step]
    if dispatch is not None and dispatch.steps[job_id] == first:
        if dispatch.machine == machine:
            return [first]
        first += shop.is_started(dispatch) and shop.record.jobs[job_id].entries[-1].at <= time
    left = range(first, len(job.operations))
    steps = [step for step in left if shop.plant.can_run(job.operations[step], machine)]
    return [first] if first in steps else steps


def _labelled(job: Job, label: str, given: int | None, looks_back: bool) -> int:
    """Of several steps with one label, the nearest to where the job stands is meant."""
    steps = [step for step, o in enumerate(job.operations) if same_label(o.label, label)]
    if not steps:
        labels = ", ".join(o.label for o in job.operations[:20] if o.label is not None)
        has = f"its labels are {labels}" if labels else "its steps have no labels"
        raise EventError(f"job {job.id!r} has no step labelled {label!r}: {has}")
    if given is not None:
        if given not in steps:
            raise EventError(f"job {job.id!r}: {label!r} is step {steps[0]}, not step {given}")
        return given
    if looks_back:
        return max((step for step in steps if step <= job.steps_done), default=steps[0])
    return min((step for step in steps if step >= job.steps_done), default=steps[-1])
