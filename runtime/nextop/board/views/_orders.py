"""The list of orders, and one order's route, progress and changes."""

import math
import re
from collections.abc import Callable
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from nextop._errors import InputError
from nextop.board._chart import title_of
from nextop.board._picture import Picture
from nextop.orders._listing import OrderRow, order_rows
from nextop.shop._events import Event, job_in
from nextop.shop._levers import material_date, pinned_step
from nextop.shop._model import Job, Pin
from nextop.shop._orders import OrderStatus, order_id
from nextop.shop._reading import JobStatus, can_undo, job_status, work_of
from nextop.shop._routing import step_name

PAGE_SIZE = 50
_MOST_CHANGES = 100

_SORTS: dict[str, Callable[[OrderStatus], float | str]] = {
    "late": lambda order: -order.late_s,
    "due": lambda order: order.due or math.inf,
    "finish": lambda order: order.finish or math.inf,
    "job": lambda order: order.id.casefold(),
    "product": lambda order: (order.lots[0].product or "").casefold(),
}


class OrderList(Struct, frozen=True):
    """One page of the orders that match, with their lots. `closed` holds a few past ones."""

    orders: list[OrderRow]
    first: int
    page_size: int
    matches: int
    closed: list[tuple[str, str]]


class Step(Struct, frozen=True, omit_defaults=True):
    """`machine` is where it ran, runs or is planned. `machines` can run it.

    `duration` is the ERP's figure, and `learned` what the floor is expected to need instead.
    `key` names it in the job's `not_before`.
    """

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
    learned: float | None = None
    key: str = ""
    material_at: float | None = None
    transfer: float | None = None
    pin: Pin | None = None
    is_begun: bool = False


class OrderPage(Struct, frozen=True):
    """An order or one of its lots. `rows` are its own row in the list, and then its other lots'.

    `changes` holds what the board has read of its events, the latest first. `ended_lots` are the
    order's that are no longer open, and `next_lot` is a free name for another.
    """

    job: Job
    state: str
    finish: float | None
    waits_for: list[str]
    undo: tuple[str, int | None] | None
    route: list[Step]
    changes: list[tuple[str, Event]]
    rows: list[OrderRow]
    ended_lots: list[tuple[str, str]]
    next_lot: str


def order_list(picture: Picture, text: str, only: str, sort: str, first: int) -> OrderList:
    if sort not in _SORTS:
        raise InputError(f"`sort` is one of {', '.join(_SORTS)}")
    words = text.casefold().split()
    orders = [order for order in picture.orders.values() if _is_kind(picture, order, only)]
    orders = _matching(picture, orders, words) if words else orders
    orders.sort(key=_SORTS["due"])
    orders.sort(key=_SORTS[sort])
    first = max(0, min(first, len(orders) - 1)) // PAGE_SIZE * PAGE_SIZE
    closed: list[tuple[str, str]] = [
        (name, closed.outcome)
        for name, closed in (reversed(picture.shop.closed.items()) if words else ())
        if all(word in name.casefold() for word in words) and name not in picture.orders
    ]
    rows = [row for order in orders[first : first + PAGE_SIZE] for row in picture.rows[order.id]]
    return OrderList(rows, first, PAGE_SIZE, len(orders), closed[:10])


def _matching(picture: Picture, orders: list[OrderStatus], words: list[str]) -> list[OrderStatus]:
    """The words count as one phrase if any order has that. Else a short one must stand alone."""
    texts = {name: " \n ".join(map(_text_of, rows)) for name, rows in picture.rows.items()}
    phrase = re.escape(" ".join(words))
    whole = [rf"(?<!\w){re.escape(w)}(?!\w)" if len(w) < 3 else re.escape(w) for w in words]
    ways = [[phrase]] if len(words) == 1 else [[rf"{phrase}(?!\w)"], [phrase], whole]
    for way in ways:
        if found := {n for n, text in texts.items() if all(re.search(p, text) for p in way)}:
            return [order for order in orders if order.id in found]
    return []


def order_page(picture: Picture, name: str) -> OrderPage | None:
    status, closed = job_status(picture.shop, name, picture.now), picture.shop.closed.get(name)
    changes = [pair for pair in reversed(picture.past.recent) if job_in(pair[1]) == name]
    changes = changes[:_MOST_CHANGES]
    if status is not None:
        job, state, finish = status.job, str(status.state), None
        route = _route(picture, status.resolved, status.steps_done)
        expected = (
            min(o.times.values()) for o in picture.shop.expected(status.resolved).operations
        )
        route = [
            step if step.state == "done" or time == step.duration else replace(step, learned=time)
            for step, time in zip(route, expected, strict=True)
        ]
        route = [_with_levers(picture, status, number, step) for number, step in enumerate(route)]
    elif closed is not None:
        job = closed.remains.job if closed.remains else Job(name)
        route, state, finish = _route(picture, job, closed.steps_done), closed.outcome, closed.time
    else:
        return None
    order = picture.orders.get(order_id(job))
    rows = [r for r in order_rows(picture, order) if name in (r.job, r.lot_of)] if order else []
    if rows:
        state, finish = "split" if rows[0].status == "split" else state, rows[0].finish
        job = replace(job, due=rows[0].due, urgent=rows[0].urgent)
    waits_for, undo = list(status.waits_for if status else ()), can_undo(picture.shop, name)
    ended, next_lot = _ended_lots(picture, name), picture.free_lot_name(name) if status else ""
    return OrderPage(job, state, finish, waits_for, undo, route, changes, rows, ended, next_lot)


def _ended_lots(picture: Picture, order: str) -> list[tuple[str, str]]:
    lots = (arrival for arrival in picture.past.facts.jobs if arrival.job.split_from == order)
    return [(lot.job.id, lot.outcome) for lot in lots if lot.outcome is not None]


def _with_levers(picture: Picture, status: JobStatus, number: int, step: Step) -> Step:
    job, work = status.job, work_of(picture.shop, status.job.id, number)
    if number in status.feeders:
        good, scrap = status.feeders[number]
        step = Step(step.title, "current", step.machines, step.duration, good=good, scrap=scrap)
        if work is not None:
            step = replace(step, machine=work.machine, start=work.start, end=work.end)
    date = material_date(job, number)
    return replace(
        step,
        key=step_name(job.operations[number].label, number),
        material_at=date if date is not None and date > picture.now else None,
        transfer=status.resolved.operations[number].transfer_quantity,
        pin=next((pin for pin in job.pins if pinned_step(job, pin) == number), None),
        is_begun=work is not None and work.step == number and work.started,
    )


def _route(picture: Picture, job: Job, done: int) -> list[Step]:
    arrivals = [arrival for arrival in picture.past.facts.jobs if arrival.job.id == job.id]
    finished = [a for arrival in arrivals[-1:] for a in arrival.attempts if a.completed]
    past = {(attempt.step, attempt.label): attempt for attempt in finished}
    moved = {attempt.label: attempt for attempt in finished if attempt.label}  # by a new routing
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
        ran = past.get((number, operation.label)) or moved.get(operation.label or "")
        if number < done and ran is not None:
            record = ran.machine, ran.began, ran.end, ran.operator, ran.good, ran.scrap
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


def _is_kind(picture: Picture, order: OrderStatus, kind: str) -> bool:
    runs = any(lot.id in picture.running for lot in order.lots)
    kinds = {"late": order.late_s > 0, "held": order.held, "rush": order.urgent, "running": runs}
    return kinds.get(kind, True)


def _text_of(row: OrderRow) -> str:
    shown = row.job, row.product, row.info, row.name, row.machine, row.status, row.reason
    return " \n ".join(" ".join(text.split()) for text in shown if text).casefold()
