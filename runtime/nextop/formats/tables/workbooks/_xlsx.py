"""Reading .xlsx with openpyxl, which shows number formats.

Its own sheets make an object for each cell of a merged range, so this uses only its parser.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import WorkSheetParser

from nextop.formats.tables.grid._sheet import Sheet, Unreadable
from nextop.formats.tables.workbooks._cells import value_text
from nextop.formats.tables.workbooks._grid import Budget, Grid

_UNCOMPUTED = Unreadable(
    "its formula has no stored result; recalculate the file in a spreadsheet program, and save it"
)
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


class _Parser(WorkSheetParser):
    """Gives each formula's stored result, and says that it is one."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        has_formula = any(child.tag.endswith("}f") for child in element)
        return super().parse_cell(element) | {"has_formula": has_formula}


def xlsx_sheets(archive: zipfile.ZipFile, budget: Budget) -> list[Sheet]:
    mains = [name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name)]
    main = b"".join(map(archive.read, mains))
    file = _transitional(archive) if _STRICT.search(main) else archive.fp
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, keep_links=False)
        visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        return [_read(sheet, budget, bool(_TO_BE_CALCULATED.search(main))) for sheet in visible]


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """Return a Strict workbook in the usual dialect, which differs in its namespaces."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(_USUAL, archive.read(name)))
    return file


def _read(sheet: Any, budget: Budget, has_stand_ins: bool) -> Sheet:
    """A program that cannot calculate stores 0 for each formula, and asks its reader to do that."""
    book, grid, formats = sheet.parent, Grid(sheet.title, budget), {}

    def text_of(cell: dict[str, Any]) -> str:
        value, kind, style = cell["value"], cell["data_type"], cell["style_id"]
        if style not in formats:
            formats[style] = ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format.lower()
        if kind == "e":
            return Unreadable(f"it holds the error {value}")
        text = value_text(value, formats[style])
        is_zero = has_stand_ins and kind != "b" and re.fullmatch(r"[0:.]+( \w+)?", text)
        is_missing = (value is None and kind == "n") or is_zero
        return _UNCOMPUTED if cell["has_formula"] and is_missing else text

    with sheet._get_source() as source:
        dates = book.epoch, book._date_formats, book._timedelta_formats
        parser = _Parser(source, sheet._shared_strings, True, *dates)
        hidden = []
        for number, cells in parser.parse():
            grid.add(number, {cell["column"]: text_of(cell) for cell in cells})
            is_hidden = parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true")
            hidden += [number] * is_hidden
    return grid.sheet(_merged(parser), hidden)


def _merged(parser: _Parser) -> Iterator[tuple[int, int, int, int]]:
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        yield area.min_row, area.max_row, area.min_col, area.max_col
