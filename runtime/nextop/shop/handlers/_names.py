"""From the names in an event to what they stand for in a shop."""

from typing import TypeVar

from msgspec.structs import replace

from nextop._errors import EventError, UnknownJobError
from nextop.shop import _events as events
from nextop.shop._checks import unknown
from nextop.shop._model import Job
from nextop.shop._routing import same_label
from nextop.shop._shop import Shop

Report = (
    events.OperationStarted
    | events.OperationFinished
    | events.OperationProgress
    | events.OperationPaused
    | events.OperationResumed
    | events.DispatchRefused
)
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


def is_cancelled(shop: Shop, job_id: str) -> bool:
    """Tell whether a job is open only until its running operation ends."""
    return shop.job_index.get(job_id) in shop.cancelled


def held_for(shop: Shop, machine: int, event: Report) -> events.Dispatch | None:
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
    if not isinstance(event, Report | events.MachineState | events.JobReworked | events.Undo):
        return event
    if event.label is None and event.step is not None:
        return event
    if event.label is not None and event.job is not None:
        looks_back = isinstance(event, events.JobReworked | events.Undo)
        step = _labelled(order_of(shop, event.job), event.label, event.step, looks_back)
        return replace(event, step=step)
    if isinstance(event, events.OperationStarted):
        machine_of(shop, event.machine)
        steps, place = steps_on(shop, event.job, event.machine), f"job {event.job!r}"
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


def steps_on(shop: Shop, job_id: str, machine: str) -> list[int]:
    """Return the steps of an open or pending job that a machine can be running.

    If the job's next step is among them, that one alone.
    """
    job, dispatch = job_of(shop, job_id), shop.dispatch_of(job_id)
    first = shop.order(job_id).steps_done
    if dispatch is not None and dispatch.machine == machine:
        return [first]
    first += dispatch is not None and shop.is_started(dispatch)
    left = range(first, len(job.operations))
    steps = [step for step in left if machine in job.operations[step].times]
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
