"""From a timeline to a scenario with the real arrivals, durations, breakdowns and holds."""

import datetime
import math
from collections import Counter
from collections.abc import Container, Iterable
from typing import NamedTuple, TypeVar

from msgspec.structs import asdict, replace

from nextop._errors import InputError
from nextop._words import counted
from nextop.journal._timeline import Arrival, Timeline
from nextop.journal.past._durations import real_over_planned
from nextop.journal.past._hours import with_hours
from nextop.shop._calendar import Span
from nextop.shop._checks import LARGEST
from nextop.shop._model import Absence, Actual, Downtime, Hold, Job, Period, Plant, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import components_of, for_quantity, routed

_DIGITS = 6  # Epoch seconds hold no more.
_Dated = TypeVar("_Dated", Downtime, Period, Absence, Hold)


class History(NamedTuple):
    """`notes` says what was left out or simplified."""

    scenario: Scenario
    measured: int
    operations: int
    notes: list[str]


class _Kept(NamedTuple):
    job: Job  # as it travelled, under its name in the scenario
    resolved: Job


def history_of(timeline: Timeline, plant: Plant, period: Span, zone: datetime.tzinfo) -> History:
    """Take the jobs released from the period's start until before its end."""
    index = PlantIndex(plant)
    kept, notes = _choose_jobs(timeline, index, period)
    if not kept:
        raise InputError("; ".join(["no job to take", *notes]))
    zero = math.floor(min(job.release for job, _ in kept.values()))
    factors = real_over_planned(timeline, index, {a: job.resolved for a, job in kept.items()})
    names = {job.id for job, _ in kept.values()}

    def shifted(time: float) -> float:
        return round(time - zero, _DIGITS)

    def spans(dated: Iterable[_Dated], until: float = math.inf) -> tuple[_Dated, ...]:
        return tuple(
            replace(span, start=max(0, shifted(span.start)), end=shifted(span.end))
            for span in dated
            if span.end > zero and span.start < until
        )

    def job_of(job: Job) -> Job:
        due = None if job.due is None else shifted(job.due)
        return replace(_waiting_for(index, job, names), release=shifted(job.release), due=due)

    plant = with_hours(index, timeline.hours)
    dated = {name: spans(getattr(plant, name)) for name in ("maintenance", "overtime", "closures")}
    actuals = (
        Actual(kept[arrival].job.id, step, round(min(factor, LARGEST), _DIGITS))
        for (arrival, step), factor in factors.items()
    )
    scenario = Scenario(
        **asdict(plant) | dated,
        jobs=tuple(job_of(job) for job, _ in kept.values()),
        downtime=spans(
            (s for s in timeline.outages if s.machine in index.machine_index), period[1]
        ),
        actuals=tuple(actual for actual in actuals if actual.factor != 1),
        start=datetime.datetime.fromtimestamp(zero, zone),
        holds=spans(h for a, (job, _) in kept.items() for h in _holds(a, job, timeline.now)),
        absences=spans(a for a in timeline.absences if a.operator in index.operator_index),
    )
    operations = sum(len(job.operations) - job.steps_done for _, job in kept.values())
    if missing := operations - len(factors):
        notes.append(
            f"{counted(missing, 'operation')} not finished or not timed: planned times kept"
        )
    if paused := sum(bool(a.pauses) and a.arrival in kept for a in timeline.ended):
        notes.append(f"{counted(paused, 'operation')} paused: only the working time kept")
    if timeline.undone:
        notes.append(f"{counted(timeline.undone, 'mistake')} left out: undone")
    return History(scenario, len(factors), operations, notes)


def _choose_jobs(
    timeline: Timeline, plant: PlantIndex, period: Span
) -> tuple[dict[Arrival, _Kept], list[str]]:
    kept: dict[Arrival, _Kept] = {}
    counts: Counter[str] = Counter()
    misfits: list[str] = []
    taken = {arrival.job.id for arrival in timeline.arrivals}
    uses: Counter[str] = Counter()
    for arrival in sorted(timeline.arrivals, key=lambda arrival: arrival.job.release):
        if cause := _why_left_out(arrival, period, timeline.now):
            counts[f"left out: {cause}"] += 1
            continue
        try:
            job = _travelled(plant, arrival)
            resolved = resolve_job(plant, job)
        except InputError as error:
            misfits.append(str(error))
            continue
        uses[job.id] += 1
        name = job.id if uses[job.id] == 1 else _free_name(job.id, uses[job.id], taken)
        kept[arrival] = _Kept(replace(job, id=name), resolved)
        counts["renamed ID#N: the id was used before"] += name != job.id
        counts["updated after the release: last terms kept"] += arrival.updated
        counts["reworked: the repeated steps are listed again"] += arrival.reworks > 0
        counts["split off: released at the split"] += job.split_from is not None
    strays = {attempt.job for attempt in timeline.ended if attempt.arrival is None}
    counts["left out: the release was pruned from the journal"] += len(strays)
    if misfits:
        counts[f"left out: no longer possible in this plant ({misfits[0]})"] = len(misfits)
    return kept, [f"{counted(n, 'job')} {cause}" for cause, n in counts.items() if n]


def _why_left_out(arrival: Arrival, period: Span, now: float) -> str | None:
    job = arrival.job
    if not period[0] <= job.release < period[1]:
        return "released outside the period"
    if arrival.cancelled:
        return "cancelled"
    if job.scrapped and not job.lot:
        return "all its pieces were scrapped"
    return "the release lies ahead" if job.release > now else None


def _travelled(plant: PlantIndex, arrival: Arrival) -> Job:
    """Return a job with all the steps that it has been through, and those that it has left."""
    job = arrival.job
    if not arrival.first_step and all(leg.first == leg.end for leg in arrival.legs):
        return job
    past = [
        operation
        for leg, first, end in arrival.legs
        for operation in for_quantity(plant, routed(plant, leg), job.quantity).operations[first:end]
    ]
    return replace(job, operations=(*past, *routed(plant, job).operations[arrival.first_step :]))


def _waiting_for(plant: PlantIndex, job: Job, names: Container[str]) -> Job:
    """Return a job that waits for none but the named jobs."""

    def known(components: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in components if name in names)

    whole = routed(plant, job)
    if all(name in names for name in components_of(whole)):
        return job
    operations = tuple(replace(step, after=known(step.after)) for step in whole.operations)
    return replace(job, operations=operations, after=known(job.after))


def _holds(arrival: Arrival, job: Job, now: float) -> list[Hold]:
    """One that lasts counts until now, unless the job has been held all along."""
    if job.held and arrival.is_held and len(arrival.holds) == 1:
        return []
    return [Hold(job.id, start, max(start, min(end, now))) for start, end in arrival.holds]


def _free_name(job: str, use: int, taken: set[str]) -> str:
    while f"{job}#{use}" in taken:
        use += 1
    taken.add(f"{job}#{use}")
    return f"{job}#{use}"
