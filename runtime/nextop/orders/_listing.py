"""The open orders, each with its step and its expected finish."""

import datetime
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from nextop._config import GatewayConfig
from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.journal._state_dir import OUTLOOK_FILE, posted
from nextop.orders._futures import Futures
from nextop.orders._wording import step_text
from nextop.protocol._instants import local_deadline, local_time
from nextop.protocol._messages import Forecast
from nextop.shop._reading import JobStatus, job_status
from nextop.shop._routing import shown_quantity
from nextop.shop._shop import Shop

HEADER = ["job", "product", "quantity", "status", "step", "operation", "quantity done", "machine"]
HEADER += ["due", "expected finish", "days late", "reason", "info"]
_FRESH_S = 600.0


class OrderRow(Struct, frozen=True):
    """`quantity` is what is left after scrap and splits. `late_s` is 0 for an order on time."""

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
    late_s: float | None
    reason: str
    info: str


def order_rows(shop: Shop, finishes: Mapping[str, float]) -> list[OrderRow]:
    statuses = (job_status(shop, name) for name in (*shop.job_index, *shop.pending))
    return [_row(s, finishes) for s in statuses if s is not None and s.state != "cancelled"]


def expected_finishes(config: GatewayConfig, shop: Shop, now: float) -> dict[str, float]:
    """Take the gateway's own forecast if that is up to date, or else make one."""
    forecast = posted(config.state_path, OUTLOOK_FILE, Forecast)
    if forecast is not None and forecast.time >= max(shop.now, now - _FRESH_S):
        known = {job.job: job.finish for job in forecast.jobs}
        is_whole = all(job.held or job.id in known for job in shop.jobs.values())
        if is_whole and not shop.pending:
            return known
    return Futures(config, shop, now).as_planned(until=math.inf)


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
        ]
    )


def _row(status: JobStatus, finishes: Mapping[str, float]) -> OrderRow:
    job, step, work = status.job, status.steps_done, status.work
    finish = None if job.held else finishes.get(job.id)
    awaited = f"waits for {', '.join(status.waits_for)}" if status.waits_for else ""
    return OrderRow(
        job=job.id,
        product=job.product,
        quantity=shown_quantity(job),
        status="held" if job.held else status.state,
        step=step_text(job.operations, step),
        name=job.operations[step].name,
        steps_done=step,
        steps=len(job.operations),
        quantity_done=job.quantity_done,
        machine=work.machine if work else None,
        due=job.due,
        finish=finish,
        late_s=None if finish is None or job.due is None else max(0.0, finish - job.due),
        reason=job.hold_reason or (work.reason if work else "") or awaited,
        info=job.info,
    )
