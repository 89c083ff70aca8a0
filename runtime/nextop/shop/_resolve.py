"""Checking jobs and scenarios against their plant. Loads no kernel."""

import msgspec

from nextop._errors import InputError
from nextop.shop._checks import require_amount, require_instant, require_unique, unknown
from nextop.shop._model import Job, Machine, Operation, Scenario
from nextop.shop._plant import PlantIndex


def resolve_job(plant: PlantIndex, job: Job) -> Job:
    """Return the job with its own operations, each with its family and its time on each machine.

    Machines that could never be used are left out: those of a factory that cannot do the whole
    job, and those with no shift long enough for an operation that may not pause.
    """
    place = f"job {job.id!r}"
    if not job.id:
        raise InputError("a job has an empty id")
    require_amount(job.release, f"{place}: release")
    require_amount(job.weight, f"{place}: weight")
    if job.due is not None:
        require_instant(job.due, f"{place}: due")
    operations = job.operations or _from_routing(plant, job, place)
    families = [operation.family or job.family for operation in operations]
    times = [
        _usable_times(plant, operation, families[step], f"{place} step {step}")
        for step, operation in enumerate(operations)
    ]
    if len(plant.factory_names) > 1:
        able = set.intersection(*({plant.factories[machine] for machine in row} for row in times))
        if not able:
            raise InputError(f"{place}: no single factory can run all its operations")
        times = [
            {m: time for m, time in row.items() if plant.factories[m] in able} for row in times
        ]
    resolved = tuple(
        Operation({plant.machine_ids[m]: time for m, time in row.items()}, family, old.pausable)
        for row, family, old in zip(times, families, operations, strict=True)
    )
    return msgspec.structs.replace(job, operations=resolved)


def _from_routing(plant: PlantIndex, job: Job, place: str) -> tuple[Operation, ...]:
    if job.product is None:
        raise InputError(f"{place} has no operations and no product")
    if job.product not in plant.products:
        raise InputError(f"{place}: {unknown('product', job.product, plant.products)}")
    require_amount(job.quantity, f"{place}: quantity")
    product = plant.products[job.product]
    return tuple(
        Operation(
            {
                name: step.setups.get(name, step.setup) + job.quantity * unit
                for name, unit in step.times.items()
            },
            step.family or job.family or product.family,
            step.pausable,
        )
        for step in product.routing
    )


def _usable_times(
    plant: PlantIndex, operation: Operation, family: str | None, place: str
) -> dict[int, float]:
    times = plant.times_by_machine(operation.times, place)
    if not plant.plant.calendars:
        return times

    def fits(machine: int, time: float) -> bool:
        week = plant.weeks[machine]
        if week is None or (week.pause if operation.pausable is None else operation.pausable):
            return True
        return time + plant.longest_changeover(machine, plant.family(family)) <= week.longest

    usable = {machine: time for machine, time in times.items() if fits(machine, time)}
    if not usable:
        raise InputError(
            f"{place}: with its changeover it is longer than any shift of its machines, "
            "and it may not pause; set `pausable`, or `pause` on the calendar"
        )
    return usable


def checked_scenario(scenario: Scenario) -> Scenario:
    """Return a scenario that can be played. With no `machines`, they are taken from the times."""
    if not scenario.machines:
        steps = [operation.times for job in scenario.jobs for operation in job.operations]
        steps += [step.times for product in scenario.products for step in product.routing]
        names = dict.fromkeys(name for times in steps for name in times)
        scenario = msgspec.structs.replace(scenario, machines=tuple(map(Machine, names)))
    plant = PlantIndex(scenario)
    if scenario.start is None and any(plant.weeks):
        raise InputError("calendars need `start`, the date and time of the scenario's time 0")
    require_unique((job.id for job in scenario.jobs), "job")
    lengths = {job.id: len(resolve_job(plant, job).operations) for job in scenario.jobs}
    for position, span in enumerate(scenario.downtime):
        plant.check_span(span, f"downtime {position}")
    for position, actual in enumerate(scenario.actuals):
        require_amount(actual.factor, f"actual {position}: factor")
        if not 0 <= actual.step < lengths.get(actual.job, 0):
            raise InputError(f"actual {position}: no job {actual.job!r} has a step {actual.step}")
    return scenario
