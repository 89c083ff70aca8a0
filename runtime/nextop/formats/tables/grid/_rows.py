"""Telling the rows of data from what a report prints between them."""

import re
from collections.abc import Collection

from nextop._errors import InputError
from nextop.formats.tables.grid._basis import PIECES, parse_unit
from nextop.formats.tables.grid._sheet import Row, Sheet, cell_at, is_rule
from nextop.formats.values._names import folded
from nextop.formats.values._numbers import SECONDS

_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?|summe:?|gesamt:?|.+ total|\*+")
_FOOTER = re.compile(r"\(?\d+ (rows?|records?|entries|items?|lines)\b.*|(page|seite):? \d+.*")
_GROUP_HEADING = re.compile(r".+ \(\d+\)")
_OTHER_UNIT = re.compile(rf"{PIECES}\.?|[(\[].*[)\]]|[dmy]+\W[dmy]+\W[dmy]+.*|date|text|-|%|#")


def why_not_data(row: Row, header: Row, titles: list[Row], names: Collection[int]) -> str | None:
    """Say what a row is, unless it is data. `names` are the positions of the ids."""
    if row.cells == header.cells:
        return "repeated headers"
    if is_rule(row):
        return "ruled lines"
    if sum(bool(cell_at(row, at)) for at in names) > 1:
        return "titles" if _is_among(row, titles) else None
    filled = [folded(cell) for cell in row.cells if cell]
    if any(map(_TOTAL.fullmatch, filled)):
        return "totals"
    if len(filled) == 1 and (_FOOTER.fullmatch(filled[0]) or _is_outside_frame(row, header)):
        return "titles"
    if row.cells[0] and _GROUP_HEADING.fullmatch(filled[0]) and len(names) > 1:
        return "headings of groups"
    return "titles" if _is_among(row, titles) else None


def _is_outside_frame(row: Row, header: Row) -> bool:
    return len(row.cells) == 1 and not header.cells[0] and not header.cells[-1]


def _is_among(row: Row, titles: list[Row]) -> bool:
    """Tell the title of a further page, which differs from the first by its number."""

    def wording(row: Row) -> list[str]:
        return re.sub(r"\d+\W*$", "", " ".join(row.cells)).split()

    return any(wording(row) == wording(title) != [] for title in titles)


def is_row_of_units(row: Row, times: Collection[int], key: int) -> bool:
    """`times` are the positions of the columns of times, and `key` that of the row's id."""
    others = [cell for cell in row.cells if cell and parse_unit(cell) is None]
    units = (parse_unit(cell_at(row, at)) for at in times)
    if any(unit and unit[0] in SECONDS for unit in units):
        return not any(re.search(r"\d", cell) for cell in others)
    worded = all(_OTHER_UNIT.fullmatch(folded(cell)) for cell in others)
    return worded and folded(cell_at(row, key)) in ("", "-", "text", "unit", "units", "#")


def check_widths(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    """A stray delimiter moves every cell after it into the wrong column."""
    if sheet.delimiter is None:
        return
    width = max(at for at, cell in enumerate(header.cells, 1) if cell)
    usual = max(len(header.cells), min(len(row.cells) for row in rows))
    for row in rows:
        split_number = len(row.cells) > usual and re.search(r"\d\n\d", "\n".join(row.cells))
        if any(row.cells[width:]) or (split_number and sheet.delimiter == ","):
            raise InputError(
                f"{sheet.place(row)}: it has {len(row.cells)} cells, but the header has "
                f"{width}; a value with {sheet.delimiter!r} in it needs quotes"
            )
