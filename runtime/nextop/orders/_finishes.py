"""The operations that the floor has finished, as the ERP books them."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec import Struct

from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.protocol._instants import local_time
from nextop.shop._calendar import Span
from nextop.shop.record._facts import Arrival, Facts

_HEADER = ["job", "product", "step", "operation", "machine", "start", "end"]
_HEADER += ["good", "scrap", "last step", "operator", "reported by"]


class Finish(Struct, frozen=True):
    """`step` is its label, or else its number. With `is_last`, its whole order is made."""

    order: str
    job: str
    product: str | None
    step: str | int
    name: str | None
    machine: str
    start: float | None
    end: float
    good: float | None
    scrap: float | None
    is_last: bool
    operator: str | None
    by: str


def finishes_of(facts: Facts) -> dict[tuple[int, int], Finish]:
    """Return the finishes, earliest first, by their job's number and their step's position."""
    began: dict[tuple[int, int], float] = {}  # of operations whose work survived an interruption
    last_lots, found = set(_last_lots(facts.orders)), {}
    for arrival, attempt in facts.ended:
        key = arrival.number, attempt.position
        if attempt.kept and attempt.began is not None:
            began.setdefault(key, attempt.began)
        if attempt.completed:
            found[key] = Finish(
                order=arrival.order,
                job=attempt.job,
                product=arrival.job.product,
                step=attempt.label or attempt.step,
                name=attempt.name,
                machine=attempt.machine,
                start=began.get(key, attempt.began),
                end=attempt.end or 0.0,
                good=attempt.good,
                scrap=attempt.scrap,
                is_last=attempt.is_last and arrival.number in last_lots,
                operator=attempt.operator,
                by=attempt.by,
            )
    return found


def write_finishes(path: Path, facts: Facts, period: Span, zone: datetime.tzinfo) -> int:
    """Write a row for each operation that ended in the period, and return their number."""
    within = (one for one in finishes_of(facts).values() if period[0] <= one.end < period[1])
    rows = [plain(_cells(one, zone)) for one in within]
    write_rows(path, "Finishes", [_HEADER, *rows])
    return len(rows)


def _cells(one: Finish, zone: datetime.tzinfo) -> list[Any]:
    return [
        *(one.job, one.product, one.step, one.name, one.machine),
        None if one.start is None else local_time(one.start, zone),
        local_time(one.end, zone),
        *(one.good, one.scrap, "yes" if one.is_last else "no", one.operator, one.by),
    ]


def _last_lots(orders: list[list[Arrival]]) -> Iterator[int]:
    """Yield, for each order that has no open lot, the number of the lot that was finished last."""
    for lots in orders:
        made = [lot for lot in lots if any(attempt.is_last for attempt in lot.attempts)]
        if made and all(lot.outcome for lot in lots):
            yield max(made, key=lambda lot: lot.closed_at or 0.0).number
