"""What a planner adds to a job's steps: material dates, pins and overlaps. Loads no kernel."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from nextop._errors import InputError
from nextop._records import Floats, Ints
from nextop.shop._checks import require_instant, unknown
from nextop.shop._model import Job, Pin
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import same_label, step_name
from nextop.shop.kernels._tables import NEVER, NONE


def material_date(job: Job, step: int) -> float | None:
    """Return the date before which a step of a routed job cannot start. The job's own wins."""
    name = step_name(job.operations[step].label, step)
    own = (date for key, date in job.not_before.items() if same_label(key, name))
    return next(own, job.operations[step].not_before) or None


def earliest_start(job: Job, step: int) -> float:
    """Return when a step's material is there, and its job's dated hold is over; or 0."""
    dates = material_date(job, step), job.held_until
    return max((date for date in dates if date is not None), default=0.0)


def redated(job: Job, moved: Callable[[float], float]) -> Job:
    """Return a job with all its instants moved."""

    def maybe(time: float | None) -> float | None:
        return None if time is None else moved(time)

    return replace(
        job,
        release=moved(job.release),
        due=maybe(job.due),
        held_until=maybe(job.held_until),
        not_before={name: date and moved(date) for name, date in job.not_before.items()},
        operations=tuple(
            replace(step, not_before=moved(step.not_before)) if step.not_before else step
            for step in job.operations
        ),
    )


def pinned_step(job: Job, pin: Pin) -> int | None:
    """Return the step of a routed job that a pin is for, unless a new routing has dropped it."""
    steps = range(len(job.operations))
    if pin.label is None:
        return pin.step if pin.step in steps else None
    labelled = [step for step in steps if same_label(job.operations[step].label, pin.label)]
    return pin.step if pin.step in labelled else next(iter(labelled), None)


def pins_of(job: Job) -> dict[int, Pin]:
    """Return, by step, the pins of a resolved job whose machines can run their steps."""
    found = ((pinned_step(job, pin), pin) for pin in job.pins)
    return {s: pin for s, pin in found if s is not None and pin.machine in job.operations[s].times}


def require_known_steps(plant: PlantIndex, job: Job) -> None:
    """Raise `InputError` unless a routed job has the steps that its dates and pins name."""
    if not (job.not_before or job.pins):
        return
    names = [step_name(operation.label, step) for step, operation in enumerate(job.operations)]
    for key, date in job.not_before.items():
        require_instant(date, f"job {job.id!r}: not_before of step {key!r}")
        if not any(same_label(key, name) for name in names):
            cause = f"it has no step {key[:60]!r}, only {', '.join(names[:20])}"
            raise InputError(f"job {job.id!r}: not_before: {cause}")
    for number, pin in enumerate(job.pins):
        place, step = f"job {job.id!r}: pin {number}", pinned_step(job, pin)
        require_instant(pin.time, f"{place}: time")
        if step is None:
            raise InputError(f"{place}: give the `step` or `label` of one of its steps")
        if pin.machine not in plant.machine_index:
            raise InputError(f"{place}: {unknown('machine', pin.machine, plant.machine_index)}")
        if not plant.can_run(job.operations[step], pin.machine):
            raise InputError(f"{place}: step {names[step]} cannot run on {pin.machine!r}")


def transfer_shares(job: Job, step: int, made: float) -> tuple[float, float]:
    """Return the `first_transfer` and `last_transfer` of a resolved step with so many pieces made.

    A transfer that is the whole lot is no overlap.
    """
    own = job.operations[step].transfer_quantity
    before = job.operations[step - 1].transfer_quantity if step else None
    left = max(job.lot - made, 1e-9)
    first = max(0.0, own - made) / left if own and own < job.lot else NEVER
    return first, min(1.0, (before or 0.0) / left)


def lever_columns(plant: PlantIndex, job: Job, steps: range) -> tuple[Ints, Floats]:
    """Return what `write_levers` needs for some steps of a resolved job."""
    pins, machines, values = pins_of(job), [], []
    for step in steps:
        pin, made = pins.get(step), job.quantity_done * (step == job.steps_done)
        machines.append(NONE if pin is None else plant.machine_index[pin.machine])
        next_since = pin.time if pin is not None and pin.next else NEVER
        not_before = job.operations[step].not_before or -NEVER
        values.append((not_before, next_since, *transfer_shares(job, step, made)))
    return np.array(machines, np.int64), np.array(values, np.float64)
