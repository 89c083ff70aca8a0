"""From a journal's facts to a scenario with the real arrivals, durations, breakdowns and holds."""

import datetime
import math
from collections import Counter
from collections.abc import Container, Iterable
from typing import NamedTuple, TypeVar

from msgspec.structs import asdict, replace

from nextop._errors import InputError
from nextop._words import counted
from nextop.journal._hours import with_hours
from nextop.shop._calendar import Span
from nextop.shop._checks import LARGEST
from nextop.shop._levers import redated
from nextop.shop._model import Absence, Actual, Downtime, Hold, Job, Period, Plant, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import follows_product
from nextop.shop.record._facts import Arrival, Facts
from nextop.shop.times._timing import timings

_DIGITS = 6  # Epoch seconds hold no more.
_Dated = TypeVar("_Dated", Downtime, Period, Absence, Hold)


class History(NamedTuple):
    """`notes` says what was left out or simplified."""

    scenario: Scenario
    measured: int
    operations: int
    notes: list[str]


class _Kept(NamedTuple):
    arrival: Arrival
    job: Job  # as it travelled, under its name in the scenario


def history_of(facts: Facts, plant: Plant, period: Span, zone: datetime.tzinfo) -> History:
    """Take the jobs that were open at the period's start, and those released before its end."""
    index = PlantIndex(plant)
    kept, notes = _choose_jobs(facts, index, period)
    if not kept:
        raise InputError("; ".join(["no job to take", *notes]))
    zero = math.floor(min(job.release for _, job in kept.values()))
    factors = {t.key: t.factor for t in timings(facts, index, period[0]) if t.job in kept}
    names = {job.id for _, job in kept.values()}

    def shifted(time: float) -> float:
        return round(time - zero, _DIGITS)

    def spans(dated: Iterable[_Dated], until: float = math.inf) -> tuple[_Dated, ...]:
        return tuple(
            replace(span, start=max(0, shifted(span.start)), end=shifted(span.end))
            for span in dated
            if span.end > zero and span.start < until
        )

    def job_of(job: Job) -> Job:
        job = redated(_waiting_for(job, names), shifted)
        return replace(job, operations=()) if follows_product(index, job) else job

    plant = with_hours(index, facts.hours)
    dated = {name: spans(getattr(plant, name)) for name in ("maintenance", "overtime", "closures")}
    actuals = (
        Actual(kept[number].job.id, step, round(min(factor, LARGEST), _DIGITS))
        for (number, step), factor in factors.items()
    )
    scenario = Scenario(
        **asdict(plant) | dated,
        jobs=tuple(job_of(job) for _, job in kept.values()),
        downtime=spans((s for s in facts.outages if s.machine in index.machine_index), period[1]),
        actuals=tuple(actual for actual in actuals if actual.factor != 1),
        start=datetime.datetime.fromtimestamp(zero, zone),
        holds=spans(h for a, job in kept.values() for h in _holds(a, job, facts.now)),
        absences=spans(a for a in facts.absences if a.operator in index.operator_index),
    )
    operations = sum(len(job.operations) - job.steps_done for _, job in kept.values())
    if missing := operations - len(factors):
        notes.append(
            f"{counted(missing, 'operation')} not finished or not timed: planned times kept"
        )
    attempts = [attempt for job in kept.values() for attempt in job.arrival.attempts]
    if paused := sum(bool(a.pauses or a.waits) for a in attempts if a.end is not None):
        notes.append(f"{counted(paused, 'operation')} paused: only the working time kept")
    if undone := sum(job.arrival.undone for job in kept.values()):
        notes.append(f"{counted(undone, 'mistake')} left out: undone")
    notes += [doubt for job in kept.values() for doubt in job.arrival.doubts]
    return History(scenario, len(factors), operations, notes)


def _choose_jobs(
    facts: Facts, plant: PlantIndex, period: Span
) -> tuple[dict[int, _Kept], list[str]]:
    kept: dict[int, _Kept] = {}
    counts: Counter[str] = Counter()
    misfits: list[str] = []
    taken = {arrival.job.id for arrival in facts.jobs}
    uses: Counter[str] = Counter()
    for arrival in sorted(facts.jobs, key=lambda arrival: arrival.job.release):
        is_over = (facts.now if arrival.closed_at is None else arrival.closed_at) <= period[0]
        if arrival.job.release >= period[1] or (is_over and arrival.job.release < period[0]):
            continue
        if cause := _why_left_out(arrival, facts.now):
            counts[f"left out: {cause}"] += 1
            continue
        try:
            resolve_job(plant, arrival.job)
        except InputError as error:
            misfits.append(str(error))
            continue
        job = _from(arrival, period[0])
        uses[job.id] += 1
        name = job.id if uses[job.id] == 1 else _free_name(job.id, uses[job.id], taken)
        kept[arrival.number] = _Kept(arrival, replace(job, id=name))
        counts["open at the period's start: released then"] += job.release != arrival.job.release
        counts["renamed ID#N: the id was used before"] += name != job.id
        counts["updated after the release: last terms kept"] += arrival.updated
        counts["reworked: the repeated steps are listed again"] += arrival.reworks > 0
        counts["split off: released at the split"] += job.split_from is not None
    if misfits:
        counts[f"left out: no longer possible in this plant ({misfits[0]})"] = len(misfits)
    return kept, [f"{counted(n, 'job')} {cause}" for cause, n in counts.items() if n]


def _why_left_out(arrival: Arrival, now: float) -> str | None:
    if not arrival.is_whole:
        return "the release was pruned from the journal"
    if arrival.outcome == "cancelled":
        return "cancelled"
    if arrival.outcome == "scrapped":
        return "all its pieces were scrapped"
    return "the release lies ahead" if arrival.job.release > now else None


def _from(arrival: Arrival, start: float) -> Job:
    """Return a job as it stood at an instant, if it was released before."""
    job, passed = arrival.job, sum(time < start for time in arrival.passed)
    if job.release >= start:
        return job
    job = replace(job, release=start, held=job.held and arrival.holds[0][1] > start)
    return replace(job, steps_done=job.steps_done + passed, quantity_done=0) if passed else job


def _waiting_for(job: Job, names: Container[str]) -> Job:
    """Return a job that waits for none but the named jobs."""

    def known(components: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in components if name in names)

    operations = tuple(replace(step, after=known(step.after)) for step in job.operations)
    return replace(job, operations=operations, after=known(job.after))


def _holds(arrival: Arrival, job: Job, now: float) -> list[Hold]:
    """One that lasts counts until now, unless the job has been held all along."""
    if job.held and arrival.holds[0][1] == math.inf:
        return []
    return [Hold(job.id, start, max(start, min(end, now))) for start, end in arrival.holds]


def _free_name(job: str, use: int, taken: set[str]) -> str:
    while f"{job}#{use}" in taken:
        use += 1
    taken.add(f"{job}#{use}")
    return f"{job}#{use}"
