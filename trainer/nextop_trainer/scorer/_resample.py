"""New periods that look like a plant's recorded one."""

import bisect
import math

import numpy as np
from msgspec.structs import replace

from nextop.shop._calendar import Span
from nextop.shop._levers import redated
from nextop.shop._model import Actual, Downtime, Job, Scenario

_FEWEST_ARRIVALS = 150
_HORIZONS = 2  # that a period's arrivals last, in the time that most orders are given
_AT_ONCE = 0.005  # of that time: orders that came so soon after the first were there already
_PACE = (0.9, 1.1)

Order = list[Job]  # a job, or an assembly with all its components; the earliest release first


def resampled(source: Scenario, rng: np.random.Generator) -> Scenario:
    """Start with a backlog as large as the recorded one, then replay a stretch of the arrivals.

    Each is filled with orders drawn at random from its own kind. An order keeps its routing,
    progress, weight, time allowed and real durations. Breakdowns keep their machine and length,
    and move to random times.
    """
    orders = orders_of(source)
    begin, horizon = max(0.0, orders[0][0].release), _horizon(source)
    backlog = [order for order in orders if order[0].release <= begin + _AT_ONCE * horizon]
    arrivals = orders[len(backlog) :]
    times = [begin, *(order[0].release for order in arrivals)]
    first, last = _stretch(times, horizon, rng)
    opening = times[first]
    # With calendars, a change of pace would move arrivals into the nights.
    pace = 1.0 if source.calendars else rng.uniform(*_PACE)
    slots = [(opening, backlog)] * len(backlog)
    slots += [(opening + (time - opening) * pace, arrivals) for time in times[first + 1 : last]]
    drawn = [(release, kind[rng.integers(len(kind))]) for release, kind in slots]
    period = max(0.0, max([times[-1], *(span.end for span in source.downtime)]) - begin)
    return assembled(source, drawn, (opening, opening + period), period, rng)


def assembled(
    source: Scenario,
    orders: list[tuple[float, Order]],
    period: Span,
    recorded_s: float,
    rng: np.random.Generator,
) -> Scenario:
    """Release a source's orders at new times. Its breakdowns come as often as in `recorded_s`."""
    recorded: dict[str, list[Actual]] = {}
    for actual in source.actuals:
        recorded.setdefault(actual.job, []).append(actual)
    jobs: list[Job] = []
    actuals = []
    for release, order in orders:
        names = {job.id: f"J{len(jobs) + number}" for number, job in enumerate(order)}
        jobs += [_moved(job, release - order[0].release, names) for job in order]
        for old, new in names.items():
            actuals += [replace(actual, job=new) for actual in recorded.get(old, ())]
    downtime = []
    for lap in range(math.ceil((period[1] - period[0]) / recorded_s) if recorded_s else 1):
        for span in source.downtime:
            start = period[0] + lap * recorded_s + rng.uniform(0, recorded_s)
            if start <= period[1]:
                downtime.append(Downtime(span.machine, start, start + span.end - span.start))
    return replace(
        source,
        jobs=tuple(jobs),
        actuals=tuple(actuals),
        downtime=tuple(downtime),
        holds=(),
        absences=(),
    )


def _horizon(source: Scenario) -> float:
    allowed = [job.due - job.release for job in source.jobs if job.due is not None]
    return float(np.quantile(allowed, 0.9)) if allowed else 0.0


def _stretch(times: list[float], horizon: float, rng: np.random.Generator) -> tuple[int, int]:
    """Return a slice of the rising `times` that is long enough by both count and time."""
    span = _HORIZONS * horizon
    latest = min(len(times) - _FEWEST_ARRIVALS, bisect.bisect_right(times, times[-1] - span) - 1)
    first = int(rng.integers(max(latest, 0) + 1))
    return first, max(first + _FEWEST_ARRIVALS, bisect.bisect_right(times, times[first] + span))


def orders_of(source: Scenario) -> list[Order]:
    orders = {job.id: [job] for job in source.jobs}
    for job in source.jobs:
        for name in (*job.after, *(name for step in job.operations for name in step.after)):
            own, other = orders[job.id], orders.get(name)
            if other is not None and other is not own:
                own += other
                orders |= {member.id: own for member in other}
    distinct = {id(order): sorted(order, key=lambda job: job.release) for order in orders.values()}
    return sorted(distinct.values(), key=lambda order: order[0].release)


def _moved(job: Job, later: float, names: dict[str, str]) -> Job:
    def renamed(components: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[name] for name in components if name in names)

    job = redated(job, lambda time: time + later)
    return replace(
        job,
        id=names[job.id],
        held=False,
        after=renamed(job.after),
        operations=tuple(replace(step, after=renamed(step.after)) for step in job.operations),
    )
