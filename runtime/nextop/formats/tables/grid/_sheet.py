"""A grid of text, from a CSV file or a worksheet."""

import csv
import io
import re
from collections.abc import Callable
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.values._names import trimmed

TOP_ROWS = 50  # how far down a header is looked for

_DELIMITERS = (",", ";", "\t", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r"[-=_+|:\s\u2500-\u257f]+")


class Row(NamedTuple):
    number: int
    cells: list[str]


class Sheet(NamedTuple):
    """`name` is the place to give in errors. Rows with nothing in them are left out."""

    name: str
    rows: list[Row]
    title: str | None = None  # of a worksheet
    delimiter: str | None = None  # of a text file

    def label(self, row: Row) -> str:
        return f"{'row' if self.delimiter is None else 'line'} {row.number}"

    def place(self, row: Row) -> str:
        return f"{self.name}: {self.label(row)}"


def cell_at(row: Row, position: int) -> str:
    return row.cells[position] if position < len(row.cells) else ""


def is_rule(row: Row) -> bool:
    """Tell a ruled line, as in a printed list."""
    return all(_RULE.fullmatch(cell) for cell in row.cells if cell) and max(map(len, row.cells)) > 2


class Unreadable(str):
    """Stands for a cell whose value cannot be known, and says why."""


def _best_delimiter(text: str, is_header: Callable[[str], bool]) -> str:
    if declared := _DECLARED.match(text):
        return declared[1]
    top = text.split("\n", TOP_ROWS)[:TOP_ROWS]

    def evidence(delimiter: str) -> tuple[int, int]:
        rows = [[cell.strip(' "') for cell in line[:4000].split(delimiter)] for line in top]
        return max(sum(map(is_header, row)) for row in rows if row), sum(map(len, rows))

    return max(_DELIMITERS, key=evidence)


def parse_delimited(text: str, name: str, is_header: Callable[[str], bool]) -> Sheet:
    """Split at the delimiter that brings out the most column names."""
    delimiter = _best_delimiter(text, is_header)
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, number = [], 1
    try:
        for written in reader:
            cells = [trimmed(cell) for cell in written]
            if any(cells):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}: line {number}: its quotes do not pair up ({error})") from None
    return Sheet(name, rows, delimiter=delimiter)
