"""The operations that the floor has finished, as a table for the ERP."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.journal._timeline import Timeline
from nextop.protocol._instants import local_time
from nextop.shop._calendar import Span

_HEADER = ["job", "product", "step", "operation", "machine", "start", "end"]
_HEADER += ["good", "scrap", "last step", "operator", "reported by"]


def write_finishes(path: Path, timeline: Timeline, period: Span, zone: datetime.tzinfo) -> int:
    """Write a row for each operation that ended in the period, and return their number."""
    rows = [plain(row) for row in _rows(timeline, period, zone)]
    write_rows(path, "Finishes", [_HEADER, *rows])
    return len(rows)


def _rows(timeline: Timeline, period: Span, zone: datetime.tzinfo) -> Iterator[list[Any]]:
    began: dict[object, float] = {}  # of operations whose work survived an interruption
    for attempt in timeline.ended:
        key = attempt.arrival or attempt.job, attempt.position
        if attempt.kept and attempt.start is not None:
            began.setdefault(key, attempt.start)
        if not attempt.completed:
            continue
        start = began.pop(key, attempt.start)
        if not period[0] <= attempt.end < period[1]:
            continue
        job = attempt.arrival and attempt.arrival.job_at(attempt.position)
        routing = timeline.routing(job) if job else ()
        step = routing[attempt.step] if attempt.step < len(routing) else None
        yield [
            attempt.job,
            job.product if job else None,
            (step and step.label) or attempt.step,
            step and step.name,
            attempt.machine,
            None if start is None else local_time(start, zone),
            local_time(attempt.end, zone),
            attempt.good,
            attempt.scrap,
            step and ("yes" if attempt.step == len(routing) - 1 else "no"),
            attempt.operator,
            attempt.by,
        ]
