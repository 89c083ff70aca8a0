"""From the overtime and closures that events gave, one after another, to a plant's two lists."""

from collections.abc import Iterator

from msgspec.structs import replace

from nextop.shop._breaks import Hours, in_force
from nextop.shop._model import Period, Plant
from nextop.shop._plant import PlantIndex


def with_hours(plant: PlantIndex, hours: Hours) -> Plant:
    """Among events the later one wins, but in a plant a closure does: so cut what was overruled."""
    overtime: list[Period] = []
    closures: list[Period] = []
    for kind, period in in_force(plant.plant, hours):
        machines = tuple(name for name in period.machines if name in plant.groups)
        operators = tuple(name for name in period.operators if name in plant.operator_index)
        if (period.machines or period.operators) and not (machines or operators):
            continue  # They have left the plant since.
        later = replace(period, machines=machines, operators=operators)
        if kind == "closure":
            closures.append(later)
            continue
        closures = [rest for earlier in closures for rest in _outside(plant, earlier, later)]
        if kind == "overtime":
            overtime.append(later)
        else:
            overtime = [rest for earlier in overtime for rest in _outside(plant, earlier, later)]
    return replace(plant.plant, overtime=tuple(overtime), closures=tuple(closures))


def _outside(plant: PlantIndex, earlier: Period, later: Period) -> Iterator[Period]:
    """Yield the parts of one period that another does not cover."""
    start, end = max(earlier.start, later.start), min(earlier.end, later.end)
    own, covered = _whom(plant, earlier), _whom(plant, later)
    machines, operators = (tuple(sorted(a - b)) for a, b in zip(own, covered, strict=True))
    if start >= end or (set(machines), set(operators)) == own:
        yield earlier
        return
    if earlier.start < start:
        yield replace(earlier, end=start)
    if machines or operators:
        yield Period(start, end, machines, operators, earlier.reason)
    if end < earlier.end:
        yield replace(earlier, start=end)


def _whom(plant: PlantIndex, period: Period) -> tuple[set[str], set[str]]:
    if not (period.machines or period.operators):
        return {m.id for m in plant.plant.machines if not m.outside}, set(plant.operator_ids)
    machines = {plant.machine_ids[m] for name in period.machines for m in plant.groups[name]}
    return machines, set(period.operators)
