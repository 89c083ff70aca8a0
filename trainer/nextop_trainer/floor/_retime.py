"""Moving a scenario to the gateway's clock, and its schedule back."""

from typing import TypeVar

from msgspec.structs import replace

from nextop.shop._levers import redated
from nextop.shop._model import (
    Absence,
    Downtime,
    Hold,
    Job,
    Operation,
    Period,
    Run,
    Scenario,
    Schedule,
    Turn,
)
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import routed

_Dated = TypeVar("_Dated", Downtime, Period, Hold, Absence, Run, Turn)


def retimed(scenario: Scenario, zero: float, speed: float = 1.0) -> Scenario:
    """Return a scenario in epoch seconds that begins at `zero` and runs `speed` times as fast."""
    plant = PlantIndex(scenario)

    def moved(spans: tuple[_Dated, ...], zero: float, speed: float) -> tuple[_Dated, ...]:
        return tuple(
            replace(s, start=zero + s.start / speed, end=zero + s.end / speed) for s in spans
        )

    def faster(step: Operation) -> Operation:
        times, fixed = (
            {m: time / speed for m, time in own.items()} for own in (step.times, step.fixed)
        )
        return replace(step, times=times, fixed=fixed, wait_after=step.wait_after / speed)

    def job(old: Job) -> Job:
        operations = old.operations
        if speed != 1:
            operations = tuple(map(faster, routed(plant, old).operations))
        return redated(replace(old, operations=operations), lambda t: max(0.0, zero + t / speed))

    return replace(
        scenario,
        start=None,
        jobs=tuple(map(job, scenario.jobs)),
        downtime=moved(scenario.downtime, zero, speed),
        holds=moved(scenario.holds, zero, speed),
        absences=moved(scenario.absences, zero, speed),
        maintenance=moved(scenario.maintenance, scenario.origin, 1.0),
        overtime=moved(scenario.overtime, scenario.origin, 1.0),
        closures=moved(scenario.closures, scenario.origin, 1.0),
    )


def timed_back(schedule: Schedule, zero: float, speed: float = 1.0) -> Schedule:
    def moved(span: _Dated) -> _Dated:
        return replace(span, start=(span.start - zero) * speed, end=(span.end - zero) * speed)

    def run(old: Run) -> Run:
        return replace(moved(old), setup=old.setup * speed, turns=tuple(map(moved, old.turns)))

    runs, parts = tuple(map(run, schedule.operations)), tuple(map(run, schedule.interrupted))
    makespan = max((run.end for run in runs), default=0.0)
    return Schedule(makespan, schedule.tardiness * speed, runs, parts, schedule.held)
