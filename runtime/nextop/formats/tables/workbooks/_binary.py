"""Reading .xls and .xlsb with calamine."""

import io
import subprocess
import sys

import python_calamine as calamine

from nextop._errors import InputError
from nextop.formats.tables.grid._sheet import Sheet
from nextop.formats.tables.workbooks._cells import value_text
from nextop.formats.tables.workbooks._grid import MOST_CELLS, Budget, Grid, too_large

# It makes room for all cells between a sheet's corners, and ends its process if there is none.
_TRIAL = """
import io, resource, sys, python_calamine as calamine
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_DATA, (190 << 20, 190 << 20))
book = calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
for name in book.sheet_names:
    book.get_sheet_by_name(name)
"""


def binary_sheets(content: bytes, budget: Budget) -> list[Sheet]:
    trial = subprocess.run([sys.executable, "-Pc", _TRIAL], input=content, capture_output=True)
    if trial.returncode < 0 or b"MemoryError" in trial.stderr:
        raise too_large(budget.name, f"{MOST_CELLS:,} cells between its corners")
    try:
        book = calamine.load_workbook(io.BytesIO(content))
        return [
            _read(book.get_sheet_by_name(sheet.name), budget)
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
        ]
    except calamine.CalamineError as error:
        raise InputError(
            f"{budget.name}: this workbook is damaged, or has a password ({error}); "
            "save it as .xlsx or CSV"
        ) from None


def _read(sheet: calamine.CalamineSheet, budget: Budget) -> Sheet:
    grid, (top, left) = Grid(sheet.name, budget), sheet.start or (0, 0)
    for number, values in enumerate(sheet.to_python(), top + 1):
        cells = ((n, value) for n, value in enumerate(values, left + 1) if value != "")
        grid.add(number, {n: value_text(v, "" if isinstance(v, float) else "s") for n, v in cells})
    areas = sheet.merged_cell_ranges or ()
    return grid.sheet((a[0] + 1, b[0] + 1, a[1] + 1, b[1] + 1) for a, b in areas)
