"""New periods that look like a plant's recorded one."""

import msgspec
import numpy as np

from nextop.shop._model import Actual, Downtime, Scenario

_MOST_JOBS = 150  # longer episodes cost more than they teach
_PACE = (0.9, 1.1)


def resampled(source: Scenario, rng: np.random.Generator) -> Scenario:
    """Replay a stretch of the arrival times, a little faster or slower, with jobs drawn at random.

    A job keeps its routing, weight, time allowed and real durations. Breakdowns keep their machine
    and length, and move to random times.
    """
    jobs = sorted(source.jobs, key=lambda job: job.release)
    count = min(len(jobs), _MOST_JOBS)
    first = int(rng.integers(len(jobs) - count + 1))
    opening = jobs[first].release
    # With calendars, a change of pace would move arrivals into the nights.
    pace = 1.0 if source.calendars else rng.uniform(*_PACE)
    recorded: dict[str, list[Actual]] = {}
    for actual in source.actuals:
        recorded.setdefault(actual.job, []).append(actual)
    drawn, actuals = [], []
    for number, slot in enumerate(jobs[first : first + count]):
        job = jobs[rng.integers(len(jobs))]
        release = opening + (slot.release - opening) * pace
        due = None if job.due is None else release + job.due - job.release
        drawn.append(msgspec.structs.replace(job, id=f"J{number}", release=release, due=due))
        actuals += [Actual(f"J{number}", a.step, a.factor) for a in recorded.get(job.id, ())]
    begin = jobs[0].release
    period = max([jobs[-1].release, *(span.end for span in source.downtime)]) - begin
    downtime = []
    for span in source.downtime:
        start = opening + rng.uniform(0, max(period, 0.0))
        downtime.append(Downtime(span.machine, start, start + span.end - span.start))
    return msgspec.structs.replace(
        source, jobs=tuple(drawn), actuals=tuple(actuals), downtime=tuple(downtime)
    )
