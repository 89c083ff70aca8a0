"""From a timeline to a scenario with the real arrivals, durations and breakdowns."""

import bisect
import datetime
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import asdict, replace

from nextop._errors import InputError
from nextop.journal._timeline import Arrival, Attempt, Timeline
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, Span
from nextop.shop._checks import LARGEST
from nextop.shop._model import Actual, Downtime, Job, Operation, Plant, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._tables import NONE

_DIGITS = 6  # Epoch seconds hold no more.


class History(NamedTuple):
    """`notes` says what was left out or simplified."""

    scenario: Scenario
    measured: int
    operations: int
    notes: list[str]


class _Kept(NamedTuple):
    name: str
    arrival: Arrival
    resolved: Job


def history_of(timeline: Timeline, plant: Plant, period: Span, zone: datetime.tzinfo) -> History:
    """Take the jobs released from the period's start until before its end."""
    index = PlantIndex(plant)
    kept, notes = _choose_jobs(timeline, index, period)
    if not kept:
        raise InputError("; ".join(["no job to take", *notes]))
    zero = math.floor(kept[0].arrival.job.release)
    factors = dict(_factors(timeline, index, kept))

    def shifted(time: float) -> float:
        return round(time - zero, _DIGITS)

    def spans(stops: list[Downtime], until: float) -> tuple[Downtime, ...]:
        return tuple(
            Downtime(stop.machine, max(0, shifted(stop.start)), shifted(stop.end))
            for stop in stops
            if stop.end > zero and stop.start < until
        )

    def job_of(name: str, job: Job) -> Job:
        due = None if job.due is None else shifted(job.due)
        return replace(job, id=name, release=shifted(job.release), due=due)

    outages = [stop for stop in timeline.outages if stop.machine in index.machine_index]
    scenario = Scenario(
        **asdict(replace(plant, maintenance=spans(list(plant.maintenance), math.inf))),
        jobs=tuple(job_of(name, arrival.job) for name, arrival, _ in kept),
        downtime=spans(outages, period[1]),
        actuals=tuple(Actual(*key, factor) for key, factor in factors.items() if factor != 1),
        start=datetime.datetime.fromtimestamp(zero, zone),
    )
    operations = sum(len(job.resolved.operations) for job in kept)
    if missing := operations - len(factors):
        notes.append(
            f"{_count(missing, 'operation')} not finished or not timed: planned times kept"
        )
    return History(scenario, len(factors), operations, notes)


def _choose_jobs(
    timeline: Timeline, plant: PlantIndex, period: Span
) -> tuple[list[_Kept], list[str]]:
    kept: list[_Kept] = []
    counts: Counter[str] = Counter()
    misfits: list[str] = []
    taken = {arrival.job.id for arrival in timeline.arrivals}
    uses: Counter[str] = Counter()
    for arrival in sorted(timeline.arrivals, key=lambda arrival: arrival.job.release):
        job = arrival.job
        if not period[0] <= job.release < period[1]:
            counts["left out: released outside the period"] += 1
        elif arrival.cancelled:
            counts["left out: cancelled"] += 1
        elif job.release > timeline.now:
            counts["left out: the release lies ahead"] += 1
        else:
            try:
                resolved = resolve_job(plant, job)
            except InputError as error:
                misfits.append(str(error))
                continue
            uses[job.id] += 1
            name = job.id if uses[job.id] == 1 else _free_name(job.id, uses[job.id], taken)
            kept.append(_Kept(name, arrival, resolved))
            counts["renamed ID#N: the id was used before"] += name != job.id
            counts["updated after the release: last terms kept"] += arrival.updated
    strays = {attempt.job for attempt in timeline.ended if attempt.arrival is None}
    counts["left out: the release was pruned from the journal"] += len(strays)
    if misfits:
        counts[f"left out: no longer possible in this plant ({misfits[0]})"] = len(misfits)
    return kept, [f"{_count(n, 'job')} {cause}" for cause, n in counts.items() if n]


def _free_name(job: str, use: int, taken: set[str]) -> str:
    while f"{job}#{use}" in taken:
        use += 1
    taken.add(f"{job}#{use}")
    return f"{job}#{use}"


def _factors(
    timeline: Timeline, plant: PlantIndex, kept: list[_Kept]
) -> Iterator[tuple[tuple[str, int], float]]:
    """Yield each timed operation's working time, less its changeover, over its planned time."""
    jobs = {id(job.arrival): job for job in kept}
    breaks = breaks_of(plant, (kept[0].arrival.job.release - DAY, timeline.now + DAY))
    families = [plant.family(machine.family) for machine in plant.plant.machines]
    for attempt in timeline.ended:
        machine = plant.machine_index.get(attempt.machine)
        if machine is None or not attempt.completed:
            continue
        job = jobs.get(id(attempt.arrival))
        operation = _operation_of(attempt, plant, job)
        before = families[machine]
        family = plant.family(operation.family if operation else None)
        families[machine] = before if family == NONE else family
        if job is None or operation is None or attempt.start is None:
            continue
        if not (planned := operation.times.get(attempt.machine)):
            continue
        worked = attempt.end - attempt.start
        week = plant.weeks[machine]
        if (week is None or week.pause) if operation.pausable is None else operation.pausable:
            worked -= _time_within(breaks[attempt.machine], attempt.start, attempt.end)
        if attempt.dispatch is not None:
            worked -= attempt.dispatch.setup
        else:  # An operator chose it, so no dispatch says what its changeover was.
            worked -= _changeover(plant, machine, before, family)
        yield (job.name, attempt.step), round(min(max(0.0, worked) / planned, LARGEST), _DIGITS)


def _operation_of(attempt: Attempt, plant: PlantIndex, kept: _Kept | None) -> Operation | None:
    """A job that is left out still leaves its machine set up for its family."""
    try:
        job = kept.resolved if kept else attempt.arrival and resolve_job(plant, attempt.arrival.job)
    except InputError:
        return None
    return job.operations[attempt.step] if job and attempt.step < len(job.operations) else None


def _time_within(breaks: list[Span], start: float, end: float) -> float:
    """Count whole breaks only. Work that begins or ends inside one was done in overtime."""
    first, last = bisect.bisect_left(breaks, (start,)), bisect.bisect_left(breaks, (end,))
    return sum(closes - opens for opens, closes in breaks[first:last] if closes <= end)


def _changeover(plant: PlantIndex, machine: int, before: int, after: int) -> float:
    if after == NONE or before in (NONE, after):
        return 0.0
    row, column = (family if family <= len(plant.family_rows) else 0 for family in (before, after))
    return float(plant.changeovers[plant.changeover_groups[machine], row, column])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
