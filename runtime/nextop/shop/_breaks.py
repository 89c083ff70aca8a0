"""When machines and operators work, and when they are off. Loads no kernel."""

from collections.abc import Sequence
from typing import Literal

from msgspec.structs import replace

from nextop.shop._calendar import Span, Week, clipped, common, merged, without
from nextop.shop._model import Period, Plant
from nextop.shop._plant import PlantIndex
from nextop.shop.kernels._tables import NEVER

HoursKind = Literal["overtime", "closure", "usual", "no overtime", "no closure"]
Hours = Sequence[tuple[HoursKind, Period]]  # where they overlap, the later one wins
_Changes = list[tuple[HoursKind, float, float]]


def in_force(plant: Plant, hours: Hours) -> list[tuple[HoursKind, Period]]:
    """Return the plant's own entries and then the events', less what has been removed of them.

    A removal ends an entry at its own start, so what had passed by then stays.
    """
    entries: list[tuple[HoursKind, Period]] = [("overtime", period) for period in plant.overtime]
    entries += [("closure", period) for period in plant.closures]
    for kind, period in hours:
        if not kind.startswith("no "):
            entries.append((kind, period))
            continue
        alike = [
            (position, other)
            for position, (own, other) in enumerate(entries)
            if f"no {own}" == kind and is_alike(other, period) and other.start <= period.start
        ]
        for position, other in alike:
            if other.start == max(rival.start for _, rival in alike):
                entries[position] = entries[position][0], replace(other, end=period.start)
    return [entry for entry in entries if entry[1].start < entry[1].end]


def is_alike(one: Period, other: Period) -> bool:
    """Tell whether two periods differ in their starts and their reasons at most."""
    return (one.end, one.machines, one.operators) == (other.end, other.machines, other.operators)


def working_hours(
    plant: PlantIndex, period: Span, origin: float, hours: Hours = ()
) -> tuple[list[list[Span]], list[list[Span]]]:
    """Return the working time of each machine, and of each operator, from a period's start.

    After the period, shifts no longer count. A machine that is always attended works only while
    one of its operators does. Those with the same hours share one list.
    """
    start, end = period
    known: dict[object, list[Span]] = {}

    def own(week: Week | None, changes: _Changes) -> list[Span]:
        if (key := (week, *changes)) not in known:
            usual = [*week.spans(start, end, origin), (end, NEVER)] if week else [(start, NEVER)]
            known[key] = _changed(usual, changes, start)
        return known[key]

    def attended(spans: list[Span], crew: list[list[Span]]) -> list[Span]:
        if (key := (id(spans), frozenset(map(id, crew)))) not in known:
            known[key] = common(merged(spans), merged(span for each in crew for span in each))
        return known[key]

    for_machines, for_operators = _changes(plant, hours)
    operators = list(map(own, plant.operator_weeks, for_operators))
    machines = list(map(own, plant.weeks, for_machines))
    for index, spans in enumerate(machines):
        if crew := plant.crew(index):
            machines[index] = attended(spans, [operators[member] for member in crew])
    return machines, operators


def breaks_of(
    plant: PlantIndex, period: Span, origin: float = 0.0, hours: Hours = ()
) -> dict[str, list[Span]]:
    """Return each machine's time off: outside its shifts, closed, or in planned maintenance."""
    start, end = period
    working, _ = working_hours(plant, period, origin, hours)
    spans = [_gaps(clipped(each, start, end), period) for each in working]
    for stop in plant.plant.maintenance:
        if stop.end > start and stop.start < end:
            for machine in plant.members(stop.machine, "maintenance"):
                spans[machine].append((stop.start, stop.end))
    return dict(zip(plant.machine_ids, map(merged, spans), strict=True))


def _changes(plant: PlantIndex, hours: Hours) -> tuple[list[_Changes], list[_Changes]]:
    """Return what departs from the shifts of each machine, and of each operator, in order."""
    machines: list[_Changes] = [[] for _ in plant.machine_ids]
    operators: list[_Changes] = [[] for _ in plant.operator_ids]
    inside = [index for index, machine in enumerate(plant.plant.machines) if not machine.outside]
    for kind, period in in_force(plant.plant, hours):
        is_general = not (period.machines or period.operators)
        listed = [index for name in period.machines for index in plant.groups.get(name, ())]
        for index in inside if is_general else listed:
            machines[index].append((kind, period.start, period.end))
        for name in plant.operator_ids if is_general else period.operators:
            if name in plant.operator_index:
                operators[plant.operator_index[name]].append((kind, period.start, period.end))
    for stop in plant.plant.maintenance:
        for index in plant.members(stop.machine, "maintenance"):
            machines[index].append(("closure", stop.start, stop.end))
    return machines, operators


def _changed(usual: list[Span], changes: _Changes, earliest: float) -> list[Span]:
    spans = usual
    for kind, start, end in changes:
        if end > earliest:
            spans = without(spans, [(start, end)])
            if kind != "closure":
                source = usual if kind == "usual" else [(earliest, NEVER)]
                spans = merged([*spans, *clipped(source, start, end)])
    return spans


def _gaps(spans: list[Span], period: Span) -> list[Span]:
    edges = [period[0], *(edge for span in spans for edge in span), period[1]]
    return list(zip(edges[::2], edges[1::2], strict=True))
