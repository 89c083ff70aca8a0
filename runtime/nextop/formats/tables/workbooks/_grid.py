"""From a worksheet's cells to its rows, within the limits on a workbook's size."""

import bisect
from collections.abc import Iterable

from nextop._errors import InputError
from nextop.formats.tables.grid._sheet import Row, Sheet
from nextop.formats.values._text import log

MOST_ROWS, MOST_CELLS, _MOST_CHARACTERS = 250_000, 5_000_000, 100_000_000
MOST_COLUMNS = 16_384

Area = tuple[int, int, int, int]  # the first and the last row, and the first and the last column


def too_large(name: str, limit: str) -> InputError:
    return InputError(
        f"{name}: it has over {limit}, which is too large for a workbook; delete what lies below "
        "and beside the table, export fewer rows, or save it as CSV"
    )


class Budget:
    """Counts all sheets of a workbook. A row's cells count up to its last value."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._rows = self._cells = self._characters = 0

    def spend(self, rows: int = 0, cells: int = 0, characters: int = 0) -> None:
        self._rows += rows
        self._cells += cells
        self._characters += characters
        for spent, most, what in (
            (self._rows, MOST_ROWS, "rows"),
            (self._cells, MOST_CELLS, "cells"),
            (self._characters, _MOST_CHARACTERS, "characters"),
        ):
            if spent > most:
                raise too_large(self.name, f"{most:,} {what}")


class Grid:
    """Rows and columns count from 1."""

    def __init__(self, title: str, budget: Budget) -> None:
        self._title, self._budget = title, budget
        self._rows: dict[int, list[str]] = {}

    def add(self, number: int, texts: dict[int, str]) -> None:
        """Add a row's texts by their columns."""
        width = max((column for column, text in texts.items() if text), default=0)
        self.add_rows(number, [texts.get(column, "") for column in range(1, width + 1)], 1)

    def add_rows(self, number: int, cells: list[str], repeats: int) -> None:
        """Add equal rows, whose cells end with their last value."""
        if cells:
            self._budget.spend(repeats, repeats * len(cells), repeats * sum(map(len, cells)))
            self._rows |= {number + n: cells.copy() for n in range(repeats)}

    def sheet(self, merged: Iterable[Area], hidden: Iterable[int] = ()) -> Sheet:
        """A merged cell counts for each of its rows that holds anything else."""
        name, numbers = f"{self._budget.name}: sheet {self._title!r}", sorted(self._rows)
        if (first := next(filter(self._rows.__contains__, hidden), None)) is not None:
            log.warning("note: %s: hidden rows are read too, such as row %d", name, first)
        for top, bottom, left, right in merged:
            text = next(iter(self._rows.get(top, [])[left - 1 :]), "")
            for number in numbers[
                bisect.bisect_left(numbers, top) : bisect.bisect(numbers, bottom)
            ]:
                cells = self._rows[number]
                covered = max(0, min(right, len(cells)) - left)
                self._budget.spend(cells=1 + covered + max(0, left - len(cells)))
                cells += [""] * (left - len(cells))
                cells[left - 1 : left + covered] = [text, *[""] * covered]
        rows = [Row(number, self._rows[number]) for number in numbers if any(self._rows[number])]
        return Sheet(name, rows, title=self._title)
