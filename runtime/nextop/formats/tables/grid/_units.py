"""Bare numbers count as seconds. Where a table suggests otherwise, that must not pass unseen."""

import re

from nextop.formats.tables.grid._shapes import ROUTINGS
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values._names import folded
from nextop.formats.values._numbers import is_number
from nextop.formats.values._text import log

_UNIT_IN_TITLE = re.compile(
    r"\b(minutes|minuten|hours|stunden|mins|hrs|in min)\b|[(\[](min|h)[)\]]"
)


def require_clear_units(table: Table, offsets: list[str], has_dates: bool) -> None:
    """`offsets` are the fields among release and due that hold no dates."""
    if table.options.unit is not None:
        return
    fields = [field for field in (*DURATIONS, *offsets) if field in table]
    unitless = [field for field in fields if table.stated_unit(field) is None]
    worded = {f for f in unitless if not all(is_number(text) for _, text in table.filled(f))}
    hints = [
        f"column {table.header(field)!r} has"
        for field in fields
        if table.stated_unit(field) not in (None, 1) or table.has_unit_column(field)
    ]
    hints += [
        f"{table.sheet.label(row)} speaks of one"
        for row in table.titles
        if _UNIT_IN_TITLE.search(folded(" ".join(row.cells)))
    ]
    for field in unitless:
        cells = (cell for cell in table.filled(field) if cell[1].strip("0.,"))
        row, text = next((cell for cell in cells if is_number(cell[1])), (None, ""))
        if row is None or table.heading(field).needs_unit or field == "lead_time":
            continue
        if hints or field in worded:
            hint = "other cells have" if field in worded else hints[0]
            cure = "put the unit in the header, or say --unit s, min, h or d"
            raise table.error(row, field, f"{text} has no unit, but {hint}; {cure}")
        if worded or has_dates or table.shape is ROUTINGS:
            name, header = table.sheet.name, table.header(field)
            log.warning("note: %s: %r is read as seconds; --unit sets another unit", name, header)
