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
from nextop.formats.tables.grid._sheet import Row, Sheet, Unreadable
from nextop.formats.values._names import trimmed
from nextop.formats.values._numbers import SECONDS, Exact
from nextop.formats.values._text import ZIP, log

_UNCOMPUTED = Unreadable("its formula has no stored result; save the file in a spreadsheet program")
_BINARY = b"xl/workbook.bin"
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[\$[^\]]*\]|;.*')


def parse_workbook(content: bytes, name: str) -> list[Sheet]:
    """Return the visible worksheets. Only openpyxl shows number formats, so .xlsx goes to it."""
    if not content.startswith(ZIP) or b"opendocument" in content[:200] or _BINARY in content:
        return _other_workbook(content, name)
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
    if hidden := [n for n, row in written.row_dimensions.items() if row.hidden and n in texts]:
        log.warning("note: %s: hidden rows are read too, such as row %d", name, hidden[0])
    merged = [(area.min_row, area.max_row, area.min_col) for area in written.merged_cells.ranges]
    return _sheet(name, written.title, texts, merged)


def _other_workbook(content: bytes, name: str) -> list[Sheet]:
    """Read .xls, .xlsb and .ods."""
    import python_calamine as calamine

    try:
        book = calamine.load_workbook(io.BytesIO(content))
        grids = [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
        ]
    except calamine.CalamineError as error:
        raise InputError(
            f"{name}: this workbook is damaged, or has a password ({error}); "
            "save it as .xlsx or CSV"
        ) from None
    sheets = []
    for grid in grids:
        texts: dict[int, dict[int, str]] = defaultdict(dict)
        for number, values in enumerate(grid.to_python(skip_empty_area=False), 1):
            for column, value in enumerate(values, 1):
                if text := _value_text(value, "" if isinstance(value, float) else "s"):
                    texts[number][column] = text
        merged = [(a[0] + 1, b[0] + 1, a[1] + 1) for a, b in grid.merged_cell_ranges or ()]
        sheets.append(_sheet(f"{name}: sheet {grid.name!r}", grid.name, texts, merged))
    return sheets


def _sheet(
    name: str, title: str, texts: dict[int, dict[int, str]], merged: list[tuple[int, int, int]]
) -> Sheet:
    """`texts` go by row and column. Each of `merged` is a first row, a last row and a column."""
    for first, last, column in merged:
        if text := texts.get(first, {}).get(column, ""):
            for number in range(first, last + 1):
                texts[number][column] = text
    rows = [
        Row(number, [row.get(column, "") for column in range(1, max(row) + 1)])
        for number, row in sorted(texts.items())
    ]
    return Sheet(name, rows, title=title)


def _text(cell: Any) -> str:
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {cell.value}")
    return _value_text(cell.value, cell.number_format.lower())


def _value_text(value: Any, number_format: str) -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else trimmed(str(value))
    shown = _FORMAT_LITERALS.sub("", number_format)
    if isinstance(value, int | float):
        unit = "".join(_FORMAT_LITERALS.findall(number_format.partition(";")[0]))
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
