"""How long the operations on record really took, against their planned times."""

import bisect
import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping

from nextop._errors import InputError
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._facts import Arrival, Attempt, Facts


def real_over_planned(
    facts: Facts, plant: PlantIndex, resolved: Mapping[int, Job], since: float = 0.0
) -> dict[tuple[int, int], float]:
    """Return each timed operation's working time, less its changeover, over its planned time.

    It is by job number and position, for the `resolved` jobs. Work that survived an interruption
    counts, and work that was done before `since` does not.
    """
    first = min((job.release for job in resolved.values()), default=facts.now)
    breaks = breaks_of(plant, (first - DAY, facts.now + DAY), hours=facts.hours)
    families = [plant.family(machine.family) for machine in plant.plant.machines]
    ended = list(_with_operations(facts, plant, resolved))
    longest: dict[tuple[str, float | None], float] = defaultdict(float)  # in each batch
    for _, attempt, machine, operation in ended:
        if plant.plant.machines[machine].batch_size > 1:
            load = attempt.machine, attempt.end
            longest[load] = max(longest[load], operation.times.get(attempt.machine, 0.0))
    shares: dict[tuple[int, int], float] = defaultdict(float)
    factors = {}
    for arrival, attempt, machine, operation in ended:
        before, family = families[machine], plant.family(operation.family)
        families[machine] = before if family == NONE else family
        start, end = attempt.began, attempt.end or 0.0
        planned = longest.get((attempt.machine, end)) or operation.times.get(attempt.machine)
        if arrival.number not in resolved or start is None or attempt.is_implied or not planned:
            continue
        week = plant.weeks[machine]
        pauses = (week is None or week.pause) if operation.pausable is None else operation.pausable
        idle = breaks[attempt.machine] if pauses else []
        if attempt.dispatch is not None:
            setup = attempt.dispatch.setup
        else:  # An operator chose it, so no dispatch says what its changeover was.
            setup = _changeover(plant, machine, before, family)
        worked = _worked(attempt, (start, end), idle) - setup
        if start < since:
            worked = min(worked, _worked(attempt, (min(since, end), end), idle))
        key = arrival.number, attempt.position
        shares[key] += max(0.0, worked) / planned
        if attempt.completed and end >= since:
            factors[key] = shares.pop(key)
    return factors


def _with_operations(
    facts: Facts, plant: PlantIndex, resolved: Mapping[int, Job]
) -> Iterator[tuple[Arrival, Attempt, int, Operation]]:
    """A job that is left out still leaves its machine set up for its family."""
    jobs = dict(resolved)
    for arrival, attempt in facts.ended:
        machine = plant.machine_index.get(attempt.machine)
        if machine is not None and (attempt.completed or attempt.kept):
            with contextlib.suppress(InputError):
                if arrival.number not in jobs:
                    jobs[arrival.number] = resolve_job(plant, arrival.job, strict=False)
                yield arrival, attempt, machine, jobs[arrival.number].operations[attempt.position]


def _worked(attempt: Attempt, span: Span, breaks: list[Span]) -> float:
    """Only whole breaks count. Work that begins or ends inside one was done in overtime."""
    start, end = span
    first, last = bisect.bisect_left(breaks, (start,)), bisect.bisect_left(breaks, (end,))
    whole = [span for span in breaks[first:last] if span[1] <= end]
    stops = ((max(start, a), b) for a, b in (*attempt.pauses, *attempt.waits) if b > start)
    return end - start - sum(closes - opens for opens, closes in merged([*whole, *stops]))


def _changeover(plant: PlantIndex, machine: int, before: int, after: int) -> float:
    if after == NONE or before in (NONE, after):
        return 0.0
    row, column = (family if family <= len(plant.family_rows) else 0 for family in (before, after))
    return float(plant.changeovers[plant.changeover_groups[machine], row, column])
