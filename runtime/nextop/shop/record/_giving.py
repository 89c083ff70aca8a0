"""From a shop's record to the facts that it gives out."""

import math

from msgspec.structs import replace

from nextop.shop._events import JobUpdated
from nextop.shop._jobs import Jobs
from nextop.shop._levers import material_date
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import for_quantity
from nextop.shop.record._entries import SKEW_S, Attended, JobLog
from nextop.shop.record._facts import Arrival, Attempt, Facts
from nextop.shop.record._pieces import Pieces
from nextop.shop.record._record import News
from nextop.shop.record._story import Story
from nextop.shop.record._visits import Visit, end, ended
from nextop.shop.registers._memory import Closed


def take_facts(shop: Jobs) -> Facts:
    """Return the facts that have changed since the last call, or since the record got `news`."""
    news, shop.record.news = shop.record.news or News(), News()
    facts = Facts(dict.fromkeys(news.jobs), news.spans, news.hours, shop.now)
    for log, closed in filter(None, news.jobs.values()):
        facts.arrivals[log.number] = arrival_of(shop, log, closed)
    return facts


def arrival_of(shop: Jobs, log: JobLog, closed: Closed | None = None) -> Arrival:
    """Return a job's facts. Give `closed` for one that the shop has forgotten."""
    closed, plant = closed or shop.closed.get(log.first.id), shop.plant
    order = closed.remains.job if closed and closed.remains else shop.order(log.first.id)
    story, first = Story(log, order, plant), log.first
    Pieces(story, log)
    passed = [visit for visit in story.path if visit.passed is not None or visit in story.feeders]
    route = [
        for_quantity(plant, visit.job, order.quantity).operations[visit.step]
        if visit.job.quantity != order.quantity
        else visit.operation
        for visit in passed
    ]
    operations = (*route, *order.operations[story.here.step :])
    if order.not_before:  # Rework and new routings change which steps its names stand for.
        steps = [*(visit.step for visit in passed), *range(story.here.step, len(order.operations))]
        operations = tuple(
            replace(operation, not_before=material_date(order, step))
            if step < len(order.operations)
            else operation
            for step, operation in zip(steps, operations, strict=True)
        )
    job = replace(
        order,
        operations=operations,
        release=max(order.release, log.since),
        steps_done=first.steps_done,
        quantity_done=first.quantity_done,
        held=first.held,
        hold_reason=first.hold_reason,
        held_by=first.held_by,
        held_until=None,
        not_before={},
        pins=(),
    )
    under_way = story.under_way
    attempts = [a for visit in story.path for a in _attempts(visit, visit in under_way, plant)]
    if closed is not None and closed.is_delivered and passed and passed[-1].attempts:
        passed[-1].attempts[-1].is_last = passed[-1].attempts[-1].completed
    return Arrival(
        log.number,
        job,
        attempts,
        [_left_at(visit) for visit in passed[first.steps_done :]],
        list(story.holds.spans),
        closed.outcome if closed else None,
        closed.time if closed else None,
        log.is_whole,
        log.updated,
        story.reworks,
        log.undone,
        [text for _, text in log.doubts],
    )


def _left_at(visit: Visit) -> float:
    entry = visit.finish or visit.passed
    return math.inf if entry is None else entry.time


def _attempts(visit: Visit, is_current: bool, plant: PlantIndex) -> list[Attempt]:
    """Work that was running when its job went on is taken to have been completed."""
    if (attempt := visit.open) is not None and visit.passed is not None:
        if (attempt.start or 0.0) > visit.passed.time + SKEW_S:  # It was a stray report.
            visit.attempts.pop()
        end(attempt, visit.passed.time)
        cause = visit.passed.event
        is_closed = isinstance(cause, JobUpdated) and cause.steps_done == len(visit.job.operations)
        attempt.completed = attempt.is_implied = not is_closed
    for attempt in visit.attempts:
        index = plant.machine_index.get(attempt.machine)
        resumes = index is not None and plant.plant.machines[index].on_interrupt == "resume"
        survives = attempt.kept or resumes or bool(attempt.good)
        is_over = attempt.end is not None and not attempt.completed
        attempt.kept = is_over and survives and (is_current or visit.passed is not None)
        _add_crew(attempt, visit)
    return visit.attempts


def _add_crew(attempt: Attempt, visit: Visit) -> None:
    """The operator is whom the floor named, or else the last whom the shop sent."""
    sent = attempt.dispatch.operator if attempt.dispatch else None
    first = attempt.start if attempt.dispatched_at is None else attempt.dispatched_at
    last = math.inf if attempt.end is None else attempt.end
    for entry in visit.crew if first is not None else ():
        note = entry.event
        is_during = (first or 0.0) <= entry.time <= last
        if is_during and isinstance(note, Attended) and note.machine == attempt.machine:
            sent, attempt.waits = note.operator or sent, ended(attempt.waits, entry.time)
            attempt.waits += ((entry.time, math.inf),) * note.waiting
    attempt.operator, attempt.waits = attempt.operator or sent, ended(attempt.waits, last)
