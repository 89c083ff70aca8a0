"""Checking jobs and scenarios against their plant. Loads no kernel."""

import msgspec

from nextop._errors import InputError
from nextop.shop._checks import require_amount, require_instant, require_unique, unknown
from nextop.shop._levers import earliest_start, require_known_steps
from nextop.shop._model import Job, Machine, Operation, Scenario
from nextop.shop._plant import PlantIndex, require_span
from nextop.shop._routing import components_of, require_no_cycle, routed, share_to_make


def resolve_job(plant: PlantIndex, job: Job, strict: bool = True, on: str | None = None) -> Job:
    """Return the job with its own operations, each with its family and its time on each machine.

    The times allow for the pieces that are left and for each machine's speed, so a resolved job
    must not be resolved again. Machines that could never be used are left out: those of a factory
    that cannot do the whole job, and those with no shift long enough for an operation that may not
    pause. Unless `strict`, an operation that fits no shift is let through, and the machine that the
    job is `on` is never left out for that reason.
    """
    place = f"job {job.id!r}"
    job = routed(plant, job)
    _check_terms(job, place)
    operations = [
        _resolved(plant, job, step, f"{place} step {step}", strict, on)
        for step in range(len(job.operations))
    ]
    if len(plant.factory_names) > 1:
        factory = {name: plant.factories[index] for name, index in plant.machine_index.items()}
        able = set.intersection(*({factory[name] for name in o.times} for o in operations))
        if not able:
            raise InputError(f"{place}: no single factory can run all its operations")
        for operation in operations:
            for name in [name for name in operation.times if factory[name] not in able]:
                del operation.times[name]
                operation.fixed.pop(name, None)
    return msgspec.structs.replace(job, operations=tuple(operations))


def _check_terms(job: Job, place: str) -> None:
    if not job.id:
        raise InputError("a job has an empty id")
    require_amount(job.release, f"{place}: release")
    require_amount(job.weight, f"{place}: weight")
    if job.held_until is not None:
        require_instant(job.held_until, f"{place}: held_until")
    if job.due is not None:
        require_instant(job.due, f"{place}: due")
    if not 0 <= job.steps_done <= len(job.operations) or job.steps_done != int(job.steps_done):
        raise InputError(
            f"{place}: steps_done must be a whole number from 0 to its {len(job.operations)} "
            f"steps, not {job.steps_done}"
        )
    if job.quantity_done or job.scrapped or job.split_off:
        for name in ("quantity", "quantity_done", "scrapped", "split_off"):
            require_amount(getattr(job, name), f"{place}: {name}")


def _resolved(
    plant: PlantIndex, job: Job, step: int, place: str, strict: bool, on: str | None
) -> Operation:
    operation = job.operations[step]
    family = operation.family or job.family
    times = plant.times_by_machine(operation.times, place)
    transfer = operation.transfer_quantity
    if operation.wait_after or operation.tool is not None or transfer:
        plant.check_needs(operation, place)
    not_before = operation.not_before
    if not_before or job.not_before or job.held_until:
        require_instant(not_before := earliest_start(job, step), f"{place}: not_before")
    fixed = _fixed_by_machine(plant, operation, place) if operation.fixed else {}
    if plant.has_speeds or job.quantity_done or job.scrapped or job.split_off:
        share = share_to_make(job, step)
        for machine, time in times.items():
            setup, speed = fixed.get(machine, 0.0), plant.plant.machines[machine].speed
            if share != speed:
                times[machine] = setup + (time - setup) * share / speed
                require_amount(times[machine], f"{place}: its time")
    names = plant.machine_ids
    if plant.plant.calendars:
        usable = {
            machine: time
            for machine, time in times.items()
            if time <= plant.longest_work(operation, machine, family)
            or (names[machine] == on and step == job.steps_done)
        }
        if not usable and strict and step >= job.steps_done:
            raise InputError(
                f"{place}: with its changeover it is longer than any shift of its machines, "
                "and it may not pause; set `pausable`, or `pause` on the calendar"
            )
        times = usable or times
    return Operation(
        {names[machine]: time for machine, time in times.items()},
        family,
        operation.pausable,
        operation.label,
        operation.name,
        operation.wait_after,
        tuple(components_of(job, step)) if operation.after or job.after else (),
        operation.tool,
        {names[m]: time for m, time in fixed.items() if time and m in times} if fixed else {},
        not_before or None,
        transfer if transfer and plant.can_overlap(job.operations, step) else None,
    )


def _fixed_by_machine(plant: PlantIndex, operation: Operation, place: str) -> dict[int, float]:
    for name, fixed in operation.fixed.items():
        if name not in operation.times:
            raise InputError(f"{place}: `fixed` names {name!r}, but `times` does not")
        if not 0 <= fixed <= operation.times[name]:
            raise InputError(
                f"{place}: `fixed` on {name!r} must be from 0 to its time, not {fixed}"
            )
    return plant.times_by_machine(dict.fromkeys(operation.times, 0.0) | operation.fixed, place)


def checked_scenario(scenario: Scenario, live: bool = False) -> Scenario:
    """Return a scenario that can be played. With no `machines`, they are taken from the times.

    If its jobs go to a `live` shop, they may wait for jobs that it does not have.
    """
    if not scenario.machines:
        steps = [operation.times for job in scenario.jobs for operation in job.operations]
        steps += [step.times for product in scenario.products for step in product.routing]
        names = dict.fromkeys(name for times in steps for name in times)
        scenario = msgspec.structs.replace(scenario, machines=tuple(map(Machine, names)))
    plant = PlantIndex(scenario)
    if scenario.start is None and any([*plant.weeks, *plant.operator_weeks]):
        raise InputError("calendars need `start`, the date and time of the scenario's time 0")
    require_unique((job.id for job in scenario.jobs), "job")
    lengths, components = {}, {}
    for job in scenario.jobs:
        resolved = resolve_job(plant, job)
        require_known_steps(plant, resolved)
        lengths[job.id] = len(resolved.operations)
        if names_awaited := components_of(resolved):
            components[job.id] = names_awaited
    for assembly, awaited in components.items():
        for name in awaited:
            if name not in lengths and not live:
                raise InputError(f"job {assembly!r}: after: {unknown('job', name, lengths)}")
    require_no_cycle(components)
    _check_happenings(scenario, plant, lengths)
    return scenario


def _check_happenings(scenario: Scenario, plant: PlantIndex, lengths: dict[str, int]) -> None:
    for position, span in enumerate(scenario.downtime):
        plant.check_span(span, f"downtime {position}")
    for position, actual in enumerate(scenario.actuals):
        require_amount(actual.factor, f"actual {position}: factor")
        if not 0 <= actual.step < lengths.get(actual.job, 0):
            raise InputError(f"actual {position}: no job {actual.job!r} has a step {actual.step}")
    for position, hold in enumerate(scenario.holds):
        require_span(hold, f"hold {position}")
        if hold.job not in lengths:
            raise InputError(f"hold {position}: {unknown('job', hold.job, lengths)}")
    for position, absence in enumerate(scenario.absences):
        require_span(absence, f"absence {position}")
        plant.operator(absence.operator, f"absence {position}")
