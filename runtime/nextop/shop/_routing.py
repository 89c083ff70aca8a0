"""A job's steps as they were ordered: for a quantity, by work centre. Loads no kernel."""

import graphlib
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.shop._checks import require_amount, unknown
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex


def routed(plant: PlantIndex, job: Job) -> Job:
    """Return a job with operations of its own: those of its product, if it has none."""
    if job.operations:
        return job
    place = f"job {job.id!r}"
    if job.product is None:
        raise InputError(f"{place} has no operations and no product")
    if job.product not in plant.products:
        raise InputError(f"{place}: {unknown('product', job.product, plant.products)}")
    require_amount(job.quantity, f"{place}: quantity")
    product, operations = plant.products[job.product], []
    for step in product.routing:
        setups = {name: step.setups.get(name, step.setup) for name in step.times}
        pieces = step.pieces_for(job.quantity)
        operations.append(
            Operation(
                {name: setups[name] + pieces * unit for name, unit in step.times.items()},
                step.family or (None if job.family else product.family),
                step.pausable,
                step.label,
                step.name,
                step.wait_after,
                step.after,
                step.tool,
                {name: setup for name, setup in setups.items() if setup},
                transfer_quantity=step.transfer_quantity,
            )
        )
    return replace(job, operations=tuple(operations))


def follows_product(plant: PlantIndex, job: Job) -> bool:
    """Tell whether a job's operations are just what its product's routing gives today."""
    return job.product in plant.products and routed(plant, replace(job, operations=())) == job


def scaled(operation: Operation, factor: float) -> Operation:
    """Return an operation for `factor` times as many pieces. Its setup stays."""
    if factor == 1:
        return operation
    fixed = operation.fixed
    times = {
        name: fixed.get(name, 0.0) + (time - fixed.get(name, 0.0)) * factor
        for name, time in operation.times.items()
    }
    return replace(operation, times=times)


def for_quantity(plant: PlantIndex, job: Job, quantity: float) -> Job:
    """Return a routed job for another ordered quantity."""
    if follows_product(plant, job):
        return routed(plant, replace(job, operations=(), quantity=quantity))
    factor = quantity / job.quantity if job.quantity else 1.0
    operations = tuple(scaled(operation, factor) for operation in job.operations)
    return replace(job, operations=operations, quantity=quantity)


def share_to_make(job: Job, step: int) -> float:
    """Return the share of the ordered quantity that a step still has to make."""
    done = job.quantity_done if step == job.steps_done else 0.0
    return max(0.0, job.lot - done) / job.quantity if job.quantity else 1.0


def shown_quantity(job: Job) -> float | None:
    """Return a job's lot, unless nothing says that it is made of pieces."""
    return None if job.quantity == 1 and job.product is None else job.lot


def step_name(label: str | None, step: int) -> str:
    """A label outlasts a change of routing, and a step's number does not."""
    return str(step) if label is None else label


def same_label(label: str | None, other: str | None) -> bool:
    """Spreadsheets and scanners drop leading zeros, so `0020` is `20`."""
    if label is None or other is None:
        return False
    return label.strip().lstrip("0") == other.strip().lstrip("0")


def steps_done_in(new: Sequence[Operation], old: Sequence[Operation], steps_done: int) -> int:
    """Return where a job stands in a new routing: after the last done step that this still has."""
    if steps_done == 0 or [o.label for o in new] == [o.label for o in old]:
        return steps_done
    for done in range(steps_done - 1, -1, -1):
        label = old[done].label
        earlier = sum(same_label(operation.label, label) for operation in old[:done])
        places = [step for step, operation in enumerate(new) if same_label(operation.label, label)]
        if places:
            return places[min(earlier, len(places) - 1)] + 1
    left = {operation.label for operation in old[steps_done:]} - {None}
    kept = (step for step, op in enumerate(new) if any(same_label(op.label, x) for x in left))
    return next(kept, min(steps_done, len(new)))


def is_same_step(old: Sequence[Operation], at: int, new: Sequence[Operation], step: int) -> bool:
    """Tell whether a step of a new routing is the one `at` which a job stood in the old."""
    if at == len(old) or step == len(new):
        return at == len(old) and step == len(new)
    label, new_label = old[at].label, new[step].label
    return label is None or new_label is None or same_label(label, new_label)


def components_of(job: Job, step: int | None = None) -> list[str]:
    """Return the jobs that a routed job waits for at one step, or at any."""
    operations = job.operations if step is None else job.operations[step : step + 1]
    first = () if step else job.after
    return list(dict.fromkeys([*first, *(name for o in operations for name in o.after)]))


def require_no_cycle(components: Mapping[str, Sequence[str]]) -> None:
    """`components` lists the jobs that each job waits for."""
    try:
        graphlib.TopologicalSorter(components).prepare()
    except graphlib.CycleError as error:
        circle = [repr(name) for name in reversed(error.args[1])]
        shown = circle if len(circle) <= 12 else [*circle[:10], "...", circle[-1]]
        raise InputError(f"jobs wait for each other in a cycle: {' after '.join(shown)}") from None
