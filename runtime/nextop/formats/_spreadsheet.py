"""Rows as a CSV file or a workbook, in which text stays text and is never run as a formula."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nextop._errors import InputError
from nextop._files import write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Rows = Sequence[Sequence[Any]]


def write_rows(path: Path, title: str, rows: Rows) -> None:
    require_spreadsheet(path)
    content = as_csv(rows) if path.suffix.lower() == ".csv" else as_workbook(rows, title)
    write_atomically(path, content)


def require_spreadsheet(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx") or path.is_dir():
        raise InputError(f"{path}: --out must name a file that ends in .csv or .xlsx")


def as_csv(rows: Rows) -> bytes:
    def inert(value: Any) -> Any:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        )

    file = io.StringIO()
    csv.writer(file).writerows(map(inert, row) for row in rows)
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark.


def as_workbook(rows: Rows, title: str) -> bytes:
    """The first row is the header."""
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = title
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = _NOT_IN_XML.sub("\ufffd", value)
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value = value
    for cell, values in zip(sheet[1], zip(*rows, strict=True), strict=True):
        cell.font = Font(bold=True)
        width = max(len(str(value)) for value in values)
        sheet.column_dimensions[cell.column_letter].width = min(40, width + 4)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
