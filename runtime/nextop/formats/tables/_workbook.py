"""Worksheets as grids of text, each cell saying what its owner sees in it."""

import datetime
import io
import re
import warnings
from collections import defaultdict
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from nextop._errors import InputError
from nextop.formats._names import trimmed
from nextop.formats._numbers import SECONDS, Exact
from nextop.formats._text import log
from nextop.formats.tables._sheet import Row, Sheet, Unreadable

_UNCOMPUTED = Unreadable("its formula has no stored result; save the file in a spreadsheet program")
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[\$[^\]]*\]|;.*')


def parse_workbook(content: bytes, name: str) -> list[Sheet]:
    """Return the visible worksheets."""
    written = computed = _load(content, name, data_only=False)
    if any(cell.data_type == "f" for sheet in written.worksheets for cell in _cells(sheet)):
        computed = _load(content, name, data_only=True)
    return [
        _grid(sheet, computed[sheet.title], f"{name}: sheet {sheet.title!r}")
        for sheet in written.worksheets
        if sheet.sheet_state == "visible"
    ]


def _load(content: bytes, name: str, data_only: bool) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return openpyxl.load_workbook(io.BytesIO(content), data_only=data_only)
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError(
            f"{name}: this is not a whole .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None


def _cells(sheet: Any) -> list[Any]:
    # `iter_rows` would make a million rows for a sheet whose last row is merely formatted.
    return [cell for cell in sheet._cells.values() if cell.value is not None]


def _grid(written: Any, computed: Any, name: str) -> Sheet:
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for cell in _cells(written):
        result = computed.cell(cell.row, cell.column)
        missing = result.value is None and result.data_type == "n"
        if text := _UNCOMPUTED if missing else _text(result):
            texts[cell.row][cell.column] = text
    for merged in written.merged_cells.ranges:
        if text := texts.get(merged.min_row, {}).get(merged.min_col, ""):
            for number in range(merged.min_row, merged.max_row + 1):
                texts[number][merged.min_col] = text
    if hidden := [n for n, row in written.row_dimensions.items() if row.hidden and n in texts]:
        log.warning("note: %s: hidden rows are read too, such as row %d", name, hidden[0])
    rows = [
        Row(number, [row.get(column, "") for column in range(1, max(row) + 1)])
        for number, row in sorted(texts.items())
    ]
    return Sheet(name, rows, title=written.title)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        if cell.data_type == "e":
            return Unreadable(f"it holds the error {value}")
        return "" if value is None else trimmed(str(value))
    shown = _FORMAT_LITERALS.sub("", cell.number_format.lower())
    if isinstance(value, int | float):
        unit = "".join(_FORMAT_LITERALS.findall(cell.number_format.partition(";")[0].lower()))
        if (unit := re.sub(r"\W", "", unit)) in SECONDS:
            return f"{value:.9f} {unit}"
        if value == int(value) and re.fullmatch("00+", shown):
            return Exact(f"{int(value):0{len(shown)}d}")
        return Exact(value if isinstance(value, int) else f"{value:.15g}")
    if isinstance(value, datetime.datetime) and value.year > 1904:
        value = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return str(value.date() if value.time() == datetime.time() and "h" not in shown else value)
    if isinstance(value, datetime.date) and value.year > 1904:
        return str(value)
    return _clock_text(round(86400 * to_excel(value), 3), shown)


def _clock_text(seconds: float, shown: str) -> str:
    minutes, rest = divmod(seconds, 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return text if not rest and "s" not in shown else f"{text}:{rest:06.3f}".removesuffix(".000")
