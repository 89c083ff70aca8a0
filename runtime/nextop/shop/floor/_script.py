"""What happens to a simulated floor whatever is dispatched, and how far its jobs can get."""

import graphlib
from collections.abc import Container, Iterable, Iterator, Mapping

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._calendar import DAY, Span, merged
from nextop.shop._model import Absence, Hold, Job, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import components_of, routed
from nextop.shop._shop import Shop, Stop

# At one instant, an operation ends before its machine breaks down.
START, FINISH, RETURN, _LEAVE, _RELEASE, _HOLD = range(6)
_SHORTEST_REPAIR_S = 900.0


def script_of(scenario: Scenario, plant: PlantIndex) -> Iterator[tuple[int, events.Event]]:
    """Yield a scenario's events, each with its rank among those of one instant."""
    holds = _by_name("job", scenario.holds)
    for job in scenario.jobs:
        release = float(job.release)
        spans = holds.get(job.id, [])
        if job.steps_done and job.steps_done == len(routed(plant, job).operations):
            release = 0.0  # It was finished before the scenario began.
        elif spans:
            spans += [(release, min(end for _, end in spans))] if job.held else []
            spans = merged((max(start, release), end) for start, end in spans)
            job = replace(job, held=False)
            for start, end in spans:
                yield _HOLD, events.JobHeld(job.id, job.hold_reason, time=start)
                yield _HOLD, events.JobResumed(job.id, time=end)
        yield _RELEASE, events.JobReleased(job, time=release)
    for machine, spans in outages(scenario, plant).items():
        for start, end in spans:
            yield _LEAVE, events.MachineDown(machine, time=start)
            yield RETURN, events.MachineUp(machine, time=end)
    for operator, spans in _by_name("operator", scenario.absences).items():
        for start, end in merged(spans):
            yield _LEAVE, events.OperatorAbsent(operator, time=start)
            yield RETURN, events.OperatorReturned(operator, time=end)


def _by_name(field: str, entries: Iterable[Hold | Absence]) -> dict[str, list[Span]]:
    spans: dict[str, list[Span]] = {}
    for entry in entries:
        span = max(0.0, float(entry.start)), float(entry.end)
        spans.setdefault(getattr(entry, field), []).append(span)
    return spans


def outages(scenario: Scenario, plant: PlantIndex) -> dict[str, list[Span]]:
    """Return each machine's downtime from time 0 on, with overlapping spans joined."""
    spans: dict[str, list[Span]] = {}
    for span in scenario.downtime:
        for machine in plant.members(span.machine, "downtime"):
            start, end = max(0.0, float(span.start)), float(span.end)
            spans.setdefault(plant.machine_ids[machine], []).append((start, end))
    return {machine: merged(found) for machine, found in spans.items()}


def unannounced_ends(shop: Shop) -> Iterator[events.MachineUp | events.OperatorReturned]:
    """Yield the ends of a shop's breakdowns and absences: as expected, or after as long again."""

    def end(stop: Stop, least: float) -> float:
        if stop.until is not None and stop.until > shop.now:
            return stop.until
        return shop.now + max(shop.now - (stop.until or stop.since), least)

    for machine, stop in shop.stops.items():
        yield events.MachineUp(shop.plant.machine_ids[machine], time=end(stop, _SHORTEST_REPAIR_S))
    for operator, stop in shop.absences.items():
        if stop.until is None:
            yield events.OperatorReturned(operator, time=end(stop, DAY))


def last_steps(
    jobs: Mapping[str, Job],
    resumed: Container[str],
    running: Container[tuple[str, int]],
    delivered: Iterable[str],
) -> dict[str, int]:
    """Return how many steps each resolved job will have done, if only `resumed` holds end."""
    reach: dict[str, int] = {}
    finished = set(delivered)
    graph = {name: components_of(job) for name, job in jobs.items()}
    in_order = graphlib.TopologicalSorter(graph).static_order() if any(graph.values()) else jobs
    for job in (jobs[name] for name in in_order if name in jobs):
        step, last = job.steps_done, len(job.operations)
        while (job.id, step) in running:
            step += 1
        if not job.held or job.id in resumed:
            while step < last and (
                finished.issuperset(job.operations[step].after) or (job.id, step) in running
            ):
                step += 1
        reach[job.id] = step
        if step == last:
            finished.add(job.id)
    return reach
