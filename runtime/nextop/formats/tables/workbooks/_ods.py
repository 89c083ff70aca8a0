"""Reading .ods as a stream. The libraries unfold its repeated rows, and miss merged cells."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from nextop.formats.tables.grid._sheet import Sheet, Unreadable
from nextop.formats.tables.workbooks._cells import value_text
from nextop.formats.tables.workbooks._grid import MOST_COLUMNS, Area, Budget, Grid

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_RESULT_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


def ods_sheets(archive: zipfile.ZipFile, budget: Budget) -> list[Sheet]:
    sheets, hidden_styles, reader = [], set(), None
    with archive.open("content.xml") as source:
        for moment, element in iterparse(source, ("start", "end")):
            if moment == "start":
                is_shown = element.get(f"{_TABLE}style-name", "") not in hidden_styles
                if element.tag == f"{_TABLE}table" and is_shown:
                    reader = _Reader(element.get(f"{_TABLE}name", ""), budget)
            elif element.tag == f"{_TABLE}table-row":
                if reader is not None:
                    reader.add(element)
                element.clear()
            elif element.tag == f"{_TABLE}table" and reader is not None:
                sheets.append(reader.grid.sheet(reader.merged, reader.hidden))
                reader = None
            elif element.tag == f"{_STYLE}style" and any(
                child.get(f"{_TABLE}display") == "false" for child in element
            ):
                hidden_styles.add(element.get(f"{_STYLE}name"))
    return sheets


class _Reader:
    def __init__(self, title: str, budget: Budget) -> None:
        self.grid, self._number = Grid(title, budget), 1
        self.merged: list[Area] = []
        self.hidden: list[int] = []

    def add(self, row: Element) -> None:
        texts: list[str] = []
        column, number, repeats = 1, self._number, _count(row, "rows-repeated")
        for cell in row:
            width, height = _count(cell, "columns-repeated"), _count(cell, "rows-spanned")
            room = MOST_COLUMNS + 1 - column
            if room > 0 and cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
                texts += [""] * (column - 1 - len(texts)) + [text] * min(width, room)
                self.merged += [(number, number + height - 1, column, column)] * (height > 1)
            column += width
        self.grid.add_rows(number, texts, repeats)
        self.hidden += [number] * (row.get(f"{_TABLE}visibility", "visible") != "visible")
        self._number += repeats


def _count(element: Element, name: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{name}", 1)))


def _text(cell: Element) -> str:
    shown = "\n".join("".join(_words(line)) for line in cell.findall(f"{_TEXT}p"))
    if cell.get(_RESULT_KIND) == "error":
        return Unreadable(f"it holds the error {shown}")
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return value_text(float(number), "")
    if (flag := cell.get(f"{_OFFICE}boolean-value")) is not None:
        return str(flag.lower() == "true")
    if (day := cell.get(f"{_OFFICE}date-value")) is not None:
        return value_text(datetime.datetime.fromisoformat(day), "s")
    if span := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in span.groups()[1:])
        return span[1] + value_text(datetime.timedelta(days, seconds, 0, 0, minutes, hours), "s")
    return value_text(cell.get(f"{_OFFICE}string-value", shown), "")


def _words(element: Element) -> Iterator[str]:
    yield _SPACES.get(element.tag, "") * min(100, int(element.get(f"{_TEXT}c", 1)))
    yield element.text or ""
    for child in element:
        yield from _words(child)
        yield child.tail or ""
