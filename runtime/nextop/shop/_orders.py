"""How an order stands, over all its lots. Every list, count and report of orders comes from here.

An order begins as one job. A split adds a job, whose `split_from` names the order. Each is a lot.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from msgspec import Struct

from nextop.shop._model import Job, Scenario, Schedule


class OrderStatus(NamedTuple):
    """An order is held, urgent or late if any of its lots is, and finishes with the last of them.

    It has no `finish` while a lot is held, or waits for a component that is not coming. Such a lot
    is late once its due date has passed.
    """

    id: str
    lots: list[Job]  # the one that has the order's own id first
    due: float | None
    finish: float | None
    late_s: float
    held: bool
    urgent: bool


class Tally(Struct, frozen=True):
    """Counts of orders. The `overdue` ones are due already, and are among the `late` ones."""

    open: int
    late: int
    on_time: int
    overdue: int
    held: int
    urgent: int


def order_id(lot: Job) -> str:
    return lot.split_from or lot.id


def orders_of(
    lots: Iterable[Job], finishes: Mapping[str, float], now: float
) -> dict[str, OrderStatus]:
    grouped: dict[str, list[Job]] = {}
    for lot in sorted(lots, key=lambda lot: lot.split_from is not None):
        grouped.setdefault(order_id(lot), []).append(lot)
    return {name: _status(name, own, finishes, now) for name, own in grouped.items()}


def orders_in(scenario: Scenario, schedule: Schedule) -> dict[str, OrderStatus]:
    """Return the orders that were open at a scenario's start, as a schedule foresees them."""
    finishes, held = finishes_in(schedule), set(schedule.held)
    return orders_of((j for j in scenario.jobs if j.id in finishes or j.id in held), finishes, 0.0)


def finishes_in(schedule: Schedule) -> dict[str, float]:
    held, runs = set(schedule.held), sorted(schedule.operations, key=lambda run: run.end)
    return {run.job: run.end for run in runs if run.job not in held}


def late_orders(orders: Iterable[OrderStatus]) -> list[OrderStatus]:
    """Return the worst first."""
    return sorted((order for order in orders if order.late_s), key=lambda order: -order.late_s)


def tally_of(orders: Collection[OrderStatus], now: float) -> Tally:
    dated = [(order, order.due) for order in orders if order.due is not None]
    return Tally(
        open=len(orders),
        late=sum(order.late_s > 0 for order in orders),
        on_time=sum(order.finish is not None and not order.late_s for order, _ in dated),
        overdue=sum(due < now for _, due in dated),
        held=sum(order.held for order in orders),
        urgent=sum(order.urgent for order in orders),
    )


def _status(name: str, lots: list[Job], finishes: Mapping[str, float], now: float) -> OrderStatus:
    stuck = [lot for lot in lots if lot.id not in finishes]
    dues = {lot.id: lot.due for lot in lots if lot.due is not None}
    return OrderStatus(
        name,
        lots,
        due=next(iter(dues.values()), None),
        finish=None if stuck else max(finishes[lot.id] for lot in lots),
        late_s=max([0.0, *(finishes.get(lot, now) - due for lot, due in dues.items())]),
        held=any(lot.held for lot in stuck) or any((lot.held_until or 0) > now for lot in lots),
        urgent=any(lot.urgent for lot in lots),
    )
