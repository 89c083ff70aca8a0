"""Load by work centre and week, for the live page and the reports alike. Loads no kernel."""

import bisect
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from nextop.shop._calendar import Span, merged
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex

Breaks = Mapping[str, Sequence[Span]]


class CentreLoad(Struct, frozen=True):
    """Seconds of `work` and of `capacity` in each week, summed over a work centre's machines.

    For the crew, `machines` counts the operators.
    """

    centre: str
    machines: int
    work: list[float]
    capacity: list[float]
    is_crew: bool = False


def centres_of(plant: PlantIndex) -> dict[str, list[str]]:
    """Return each work centre's machines. A machine with none stands for itself."""
    centres: dict[str, list[str]] = {}
    for machine in plant.plant.machines:
        centres.setdefault(machine.work_centre or machine.id, []).append(machine.id)
    return centres


def planned_load(
    plant: PlantIndex, weeks: list[Span], breaks: Breaks, runs: Iterable[tuple[str, float, float]]
) -> list[CentreLoad]:
    """Return the working time that runs, as (machine, start, end), fill. A batch counts once."""
    busy: dict[str, list[Span]] = {name: [] for name in plant.machine_ids}
    for machine, start, end in runs:
        busy.setdefault(machine, []).append((start, end))
    work = {}
    for name in plant.machine_ids:
        either = _seconds_in(weeks, merged([*busy[name], *breaks[name]]))
        work[name] = [a - b for a, b in zip(either, _seconds_in(weeks, breaks[name]), strict=True)]
    return _by_centre(plant, weeks, breaks, work)


def needed_load(
    plant: PlantIndex,
    weeks: list[Span],
    breaks: Breaks,
    jobs: Iterable[tuple[Job, int]],
    crew: Sequence[Sequence[Span]] = (),
) -> list[CentreLoad]:
    """Return the work that the due dates call for, of resolved jobs from a step on.

    A step counts in the week by which it must end, if the later steps never queue. What is overdue
    or has no due date counts in the first week, and what lies beyond the last week in that one.
    Machines share a step equally, and a batch machine is taken to run full. With `crew`, each
    operator's working time, one more row holds the work that needs a person.
    """
    machines = {machine.id: machine for machine in plant.plant.machines}
    pace = {
        name: week.working_share if week else 1.0
        for name, week in zip(plant.machine_ids, plant.weeks, strict=True)
    }
    ends = [end for _, end in weeks[:-1]]
    work, attended = {name: [0.0] * len(weeks) for name in machines}, [0.0] * len(weeks)
    for job, first in jobs:
        needed_by = weeks[0][0] if job.due is None else job.due
        for operation in reversed(job.operations[first:]):
            needed_by -= operation.wait_after
            week = bisect.bisect_left(ends, needed_by)
            for name, time in operation.times.items():
                machine = machines[name]
                share = 1 / len(operation.times) / machine.sharers
                work[name][week] += share * time
                if machine.skill is not None:
                    is_always = machine.attended == "always"
                    attended[week] += share * (time if is_always else operation.fixed.get(name, 0))
            needed_by -= time / pace[name]
    loads = _by_centre(plant, weeks, breaks, work)
    if crew:
        capacity = _summed(_seconds_in(weeks, spans) for spans in crew)
        loads.append(CentreLoad("Operators", len(crew), attended, capacity, is_crew=True))
    return loads


def _by_centre(
    plant: PlantIndex, weeks: list[Span], breaks: Breaks, work: Mapping[str, list[float]]
) -> list[CentreLoad]:
    """A supplier has no capacity to fill, and is left out."""
    outside = {machine.id for machine in plant.plant.machines if machine.outside}
    loads = []
    for centre, members in centres_of(plant).items():
        if names := [name for name in members if name not in outside]:
            off = _summed(_seconds_in(weeks, breaks[name]) for name in names)
            capacity = [
                len(names) * (b - a) - gone for (a, b), gone in zip(weeks, off, strict=True)
            ]
            loads.append(
                CentreLoad(centre, len(names), _summed(map(work.__getitem__, names)), capacity)
            )
    return loads


def _seconds_in(weeks: list[Span], spans: Sequence[Span]) -> list[float]:
    return [
        sum(min(b, end) - max(a, start) for a, b in spans if a < end and b > start)
        for start, end in weeks
    ]


def _summed(rows: Iterable[list[float]]) -> list[float]:
    return [sum(column) for column in zip(*rows, strict=True)]
