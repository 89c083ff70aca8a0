"""The open orders, each with its step and its expected finish."""

import datetime
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.orders._open_orders import OpenOrders
from nextop.orders._wording import hold_text, step_text, wait_text
from nextop.protocol._instants import local_deadline, local_time
from nextop.shop._orders import OrderStatus, orders_of
from nextop.shop._reading import job_status
from nextop.shop._routing import shown_quantity

HEADER = ["job", "product", "quantity", "status", "step", "operation", "quantity done", "machine"]
HEADER += ["due", "expected finish", "days late", "reason", "info", "lot of"]
FOR_READING_BACK = ["steps done", "scrapped"]
HEADER += FOR_READING_BACK


class OrderRow(Struct, frozen=True):
    """A lot. `quantity` is what is left after scrap and splits, and `late_s` is 0 if on time.

    In the row that has an order's own id, `due`, `finish`, `late_s` and `urgent` cover all lots.
    """

    job: str
    product: str | None
    quantity: float | None
    status: str
    step: str
    name: str | None
    steps_done: int
    steps: int
    quantity_done: float
    machine: str | None
    due: float | None
    finish: float | None
    late_s: float
    urgent: bool
    reason: str
    info: str
    lot_of: str | None
    scrapped: float


def order_rows(found: OpenOrders, order: OrderStatus) -> list[OrderRow]:
    """Return an order's row, followed by those of the lots that were split from it."""
    own = _row(found, order.lots[0].id, order)
    if own.job != order.id:
        reason = f"goes on as {', '.join(lot.id for lot in order.lots)}"
        own = replace(own, job=order.id, status="split", reason=reason, lot_of=None)
        own = replace(own, quantity=None, quantity_done=0, machine=None)
    alone = (orders_of([lot], found.finishes, found.now)[order.id] for lot in order.lots)
    return [own, *(_row(found, s.lots[0].id, s) for s in alone if s.lots[0].id != order.id)]


def write_orders(path: Path, rows: Iterable[OrderRow], zone: datetime.tzinfo) -> None:
    write_rows(path, "Orders", [HEADER, *(cells_of(row, zone) for row in rows)])


def cells_of(row: OrderRow, zone: datetime.tzinfo) -> list[Any]:
    """Return a row's cells under `HEADER`, with local dates."""
    return plain(
        [
            *(row.job, row.product, row.quantity, row.status, row.step, row.name),
            row.quantity_done or None,
            row.machine,
            None if row.due is None else local_deadline(row.due, zone),
            None if row.finish is None else local_time(row.finish, zone).replace(second=0),
            math.ceil(row.late_s / 8640) / 10 if row.late_s else None,
            row.reason,
            row.info,
            *(row.lot_of, row.steps_done, row.scrapped or None),
        ]
    )


def _row(found: OpenOrders, name: str, whole: OrderStatus) -> OrderRow:
    status = job_status(found.shop, name, found.now)
    assert status is not None
    job, step, work = status.job, status.steps_done, status.work
    return OrderRow(
        job=job.id,
        product=job.product,
        quantity=shown_quantity(job),
        status="held" if job.held or job.held_until else status.state,
        step=step_text(job.operations, step),
        name=job.operations[step].name,
        steps_done=step,
        steps=len(job.operations),
        quantity_done=job.quantity_done,
        machine=work.machine if work else None,
        due=whole.due,
        finish=whole.finish,
        late_s=whole.late_s,
        urgent=whole.urgent,
        reason=hold_text(job, found.zone)
        or (work and work.reason)
        or wait_text(status, found.zone),
        info=job.info,
        lot_of=job.split_from,
        scrapped=job.scrapped,
    )
