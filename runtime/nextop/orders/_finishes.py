"""The operations that the floor has finished, as a table for the ERP."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.protocol._instants import local_time
from nextop.shop._calendar import Span
from nextop.shop.record._facts import Arrival, Facts

_HEADER = ["job", "product", "step", "operation", "machine", "start", "end"]
_HEADER += ["good", "scrap", "last step", "operator", "reported by"]


def write_finishes(path: Path, facts: Facts, period: Span, zone: datetime.tzinfo) -> int:
    """Write a row for each operation that ended in the period, and return their number."""
    rows = [plain(row) for row in _rows(facts, period, zone)]
    write_rows(path, "Finishes", [_HEADER, *rows])
    return len(rows)


def _rows(facts: Facts, period: Span, zone: datetime.tzinfo) -> Iterator[list[Any]]:
    began: dict[tuple[int, int], float] = {}  # of operations whose work survived an interruption
    last_lots = set(_last_lots(facts.orders))
    for arrival, attempt in facts.ended:
        key, end = (arrival.number, attempt.position), attempt.end or 0.0
        if attempt.kept and attempt.began is not None:
            began.setdefault(key, attempt.began)
        if attempt.completed and period[0] <= end < period[1]:
            start = began.get(key, attempt.began)
            yield [
                attempt.job,
                arrival.job.product,
                attempt.label or attempt.step,
                attempt.name,
                attempt.machine,
                None if start is None else local_time(start, zone),
                local_time(end, zone),
                attempt.good,
                attempt.scrap,
                "yes" if attempt.is_last and arrival.number in last_lots else "no",
                attempt.operator,
                attempt.by,
            ]


def _last_lots(orders: list[list[Arrival]]) -> Iterator[int]:
    """Yield, for each order that has no open lot, the number of the lot that was finished last."""
    for lots in orders:
        made = [lot for lot in lots if any(attempt.is_last for attempt in lot.attempts)]
        if made and all(lot.outcome for lot in lots):
            yield max(made, key=lambda lot: lot.closed_at or 0.0).number
