"""The list of orders, and one order's route, progress and changes."""

import math
from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from nextop._errors import InputError
from nextop.board._chart import title_of
from nextop.board._picture import Picture
from nextop.orders._listing import OrderRow
from nextop.shop._events import Event, JobReleased
from nextop.shop._model import Job
from nextop.shop._reading import can_undo, job_status

PAGE_SIZE = 50
_MOST_CHANGES = 100

_SORTS: dict[str, Callable[[OrderRow], float | str]] = {
    "late": lambda row: -(row.late_s or 0.0),
    "due": lambda row: row.due or math.inf,
    "finish": lambda row: row.finish or math.inf,
    "job": lambda row: row.job.casefold(),
    "product": lambda row: (row.product or "").casefold(),
}


class Listed(Struct, frozen=True):
    row: OrderRow
    urgent: bool


class OrderList(Struct, frozen=True):
    """One page of the orders that match. `closed` holds a few that are no longer open."""

    orders: list[Listed]
    first: int
    page_size: int
    matches: int
    closed: list[tuple[str, str]]


class Step(Struct, frozen=True, omit_defaults=True):
    """`machine` is where it ran, runs or is planned. `machines` can run it."""

    title: str
    state: Literal["done", "current", "open"]
    machines: list[str]
    duration: float
    machine: str | None = None
    start: float | None = None
    end: float | None = None
    operator: str | None = None
    good: float | None = None
    scrap: float | None = None


class OrderPage(Struct, frozen=True):
    """`changes` holds what the board has read of the order's events, the latest first."""

    job: Job
    state: str
    finish: float | None
    waits_for: list[str]
    undo: tuple[str, int | None] | None
    route: list[Step]
    changes: list[tuple[str, Event]]


def order_list(picture: Picture, text: str, only: str, sort: str, first: int) -> OrderList:
    if sort not in _SORTS:
        raise InputError(f"`sort` is one of {', '.join(_SORTS)}")
    words = text.casefold().split()
    urgent = {name for name, (job, _) in picture.jobs.items() if job.urgent}
    held = {name for name, (job, _) in picture.jobs.items() if job.held}
    running = {name for name, work in picture.work.items() if work.started}
    kept = {"late": picture.late, "held": held, "rush": urgent, "running": running}.get(only)
    rows = [row for row in picture.rows if kept is None or row.job in kept]
    if words:
        rows = [row for row in rows if all(map(_text_of(row).__contains__, words))]
    rows.sort(key=_SORTS["due"])
    rows.sort(key=_SORTS[sort])
    first = max(0, min(first, len(rows) - 1)) // PAGE_SIZE * PAGE_SIZE
    closed: list[tuple[str, str]] = [
        (name, closed.outcome)
        for name, closed in (reversed(picture.shop.closed.items()) if words else ())
        if all(word in name.casefold() for word in words) and name not in picture.jobs
    ]
    listed = [Listed(row, row.job in urgent) for row in rows[first : first + PAGE_SIZE]]
    return OrderList(listed, first, PAGE_SIZE, len(rows), closed[:10])


def order_page(picture: Picture, name: str) -> OrderPage | None:
    status, closed = job_status(picture.shop, name), picture.shop.closed.get(name)
    changes = [pair for pair in reversed(picture.timeline.recent) if _job_of(pair[1]) == name]
    changes = changes[:_MOST_CHANGES]
    if status is not None:
        route = _route(picture, status.resolved, status.steps_done)
        finish, waits_for = picture.finishes.get(name), list(status.waits_for)
        return OrderPage(
            status.job, status.state, finish, waits_for, status.can_undo, route, changes
        )
    if closed is None:
        return None
    job = closed.remains.job if closed.remains else Job(name)
    route = _route(picture, job, closed.steps_done)
    return OrderPage(
        job, closed.outcome, closed.time, [], can_undo(picture.shop, name), route, changes
    )


def _route(picture: Picture, job: Job, done: int) -> list[Step]:
    past = {a.step: a for a in picture.timeline.ended if a.job == job.id and a.completed}
    planned = {
        step.step: (machine, step.start, step.end)
        for machine, steps in picture.planned.items()
        for step in steps
        if step.job == job.id
    }
    work, route = picture.work.get(job.id), []
    for number, operation in enumerate(job.operations):
        title = title_of(operation) or f"step {number}"
        machines, duration = list(operation.times), min(operation.times.values())
        if number < done and (ran := past.get(number)):
            record = ran.machine, ran.start, ran.end, ran.operator, ran.good, ran.scrap
            route.append(Step(title, "done", machines, duration, *record))
        elif number < done:
            route.append(Step(title, "done", machines, duration))
        elif work is not None and work.step == number:
            placed = work.machine, work.start, work.end, work.operator
            route.append(Step(title, "current", machines, duration, *placed))
        else:
            state: Literal["current", "open"] = "current" if number == done else "open"
            route.append(Step(title, state, machines, duration, *planned.get(number, ())))
    return route


def _text_of(row: OrderRow) -> str:
    shown = row.job, row.product, row.info, row.name, row.machine, row.status, row.reason
    return " ".join(filter(None, shown)).casefold()


def _job_of(event: Event) -> str | None:
    return event.job.id if isinstance(event, JobReleased) else getattr(event, "job", None)
