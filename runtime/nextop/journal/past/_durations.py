"""How long the operations of a timeline really took, against their planned times."""

import bisect
import functools
from collections import defaultdict
from collections.abc import Callable, Mapping

from nextop._errors import InputError
from nextop.journal._timeline import Arrival, Attempt, Timeline
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop.kernels._tables import NONE


def real_over_planned(
    timeline: Timeline, plant: PlantIndex, resolved: Mapping[Arrival, Job]
) -> dict[tuple[Arrival, int], float]:
    """Return each timed operation's working time, less its changeover, over its planned time.

    It is by job and position, for the `resolved` jobs. Work that survived an interruption counts.
    """
    first = min((job.release for job in resolved.values()), default=timeline.now)
    breaks = breaks_of(plant, (first - DAY, timeline.now + DAY), hours=list(timeline.hours))
    families = [plant.family(machine.family) for machine in plant.plant.machines]
    operation_of = functools.partial(_operation_of, plant, resolved)
    longest = _batch_times(timeline, plant, operation_of)
    shares: dict[tuple[Arrival, int], float] = defaultdict(float)
    factors = {}
    for attempt in timeline.ended:
        machine = plant.machine_index.get(attempt.machine)
        if machine is None or not (attempt.completed or attempt.kept):
            continue
        operation, before = operation_of(attempt), families[machine]
        family = plant.family(operation.family if operation else None)
        families[machine] = before if family == NONE else family
        arrival = attempt.arrival
        if arrival is None or arrival not in resolved or operation is None or attempt.start is None:
            continue
        if not (planned := longest.get(_load(attempt)) or operation.times.get(attempt.machine)):
            continue
        week = plant.weeks[machine]
        pauses = (week is None or week.pause) if operation.pausable is None else operation.pausable
        worked = _worked(attempt, attempt.start, breaks[attempt.machine] if pauses else [])
        if attempt.dispatch is not None:
            worked -= attempt.dispatch.setup
        else:  # An operator chose it, so no dispatch says what its changeover was.
            worked -= _changeover(plant, machine, before, family)
        key = arrival, attempt.position
        shares[key] += max(0.0, worked) / planned
        if attempt.completed:
            factors[key] = shares.pop(key)
    return factors


def _operation_of(
    plant: PlantIndex, resolved: Mapping[Arrival, Job], attempt: Attempt
) -> Operation | None:
    """A job that is left out still leaves its machine set up for its family."""
    if attempt.arrival is None:
        return None
    job, step = resolved.get(attempt.arrival), attempt.position
    if job is None:
        try:
            job, step = resolve_job(plant, attempt.arrival.job, strict=False), attempt.step
        except InputError:
            return None
    return job.operations[step] if 0 <= step < len(job.operations) else None


def _load(attempt: Attempt) -> tuple[str, float]:
    return attempt.machine, attempt.end


def _batch_times(
    timeline: Timeline, plant: PlantIndex, operation_of: Callable[[Attempt], Operation | None]
) -> dict[tuple[str, float], float]:
    """A batch should take as long as the longest of its jobs."""
    batching = {machine.id for machine in plant.plant.machines if machine.batch_size > 1}
    times: dict[tuple[str, float], float] = {}
    for attempt in timeline.ended:
        if attempt.machine in batching and (operation := operation_of(attempt)):
            own = operation.times.get(attempt.machine, 0.0)
            times[_load(attempt)] = max(own, times.get(_load(attempt), 0.0))
    return times


def _worked(attempt: Attempt, start: float, breaks: list[Span]) -> float:
    """Only whole breaks count. Work that begins or ends inside one was done in overtime."""
    first, last = bisect.bisect_left(breaks, (start,)), bisect.bisect_left(breaks, (attempt.end,))
    whole = [span for span in breaks[first:last] if span[1] <= attempt.end]
    idle = merged([*whole, *((max(start, a), b) for a, b in attempt.pauses if b > start)])
    return attempt.end - start - sum(closes - opens for opens, closes in idle)


def _changeover(plant: PlantIndex, machine: int, before: int, after: int) -> float:
    if after == NONE or before in (NONE, after):
        return 0.0
    row, column = (family if family <= len(plant.family_rows) else 0 for family in (before, after))
    return float(plant.changeovers[plant.changeover_groups[machine], row, column])
