"""Moving a scenario to the gateway's clock, and its schedule back."""

from msgspec.structs import replace

from nextop.shop._model import Downtime, Job, Scenario, Schedule
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job


def retimed(scenario: Scenario, zero: float, speed: float = 1.0) -> Scenario:
    """Return a scenario in epoch seconds that begins at `zero` and runs `speed` times as fast."""
    plant = PlantIndex(scenario)

    def span(old: Downtime, zero: float, speed: float) -> Downtime:
        return replace(old, start=zero + old.start / speed, end=zero + old.end / speed)

    def job(old: Job) -> Job:
        operations = old.operations
        if speed != 1:
            operations = tuple(
                replace(step, times={name: time / speed for name, time in step.times.items()})
                for step in resolve_job(plant, old).operations
            )
        due = None if old.due is None else max(0.0, zero + old.due / speed)
        return replace(old, operations=operations, release=zero + old.release / speed, due=due)

    return replace(
        scenario,
        start=None,
        jobs=tuple(map(job, scenario.jobs)),
        downtime=tuple(span(old, zero, speed) for old in scenario.downtime),
        maintenance=tuple(span(old, scenario.origin, 1.0) for old in scenario.maintenance),
    )


def timed_back(schedule: Schedule, zero: float, speed: float = 1.0) -> Schedule:
    runs = tuple(
        replace(
            run,
            start=(run.start - zero) * speed,
            end=(run.end - zero) * speed,
            setup=run.setup * speed,
        )
        for run in schedule.operations
    )
    return Schedule(max((run.end for run in runs), default=0.0), schedule.tardiness * speed, runs)
