"""A sheet's rows below its header, read by field name into typed values."""

import contextlib
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import TypeVar

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats.tables.grid._basis import PIECES, UNSTATED, Basis, parse_unit, split_basis
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._layout import Layout
from nextop.formats.tables.grid._shapes import Match
from nextop.formats.tables.grid._sheet import Row, Unreadable, cell_at
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values import _numbers as numbers
from nextop.shop._checks import require_amount

Value = TypeVar("Value")

NOTHING = {"", "-", "--", "\u2013", "\u2014", "n/a", "null", "none", "nan", "nat"}
_COUNTS = ("quantity", "base_quantity", "lot_size", "quantity_done", "quantity_open", "scrapped")
_NUMERIC = (
    *(*DURATIONS, *_COUNTS, "release", "due", "start", "end", "changeover"),
    *("weight", "steps_done", "count", "batch_size", "speed", "not_before", "transfer_quantity"),
)
_REQUIRED_NAMES = ("job", "product", "machine", "step")
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_COUNTED = re.compile(rf"(?i)\s*{PIECES}\.?$")
_COLON_STYLES = {"h:mm": "h:mm", "hh:mm": "h:mm", "h:m": "h:mm", "m:ss": "m:ss", "mm:ss": "m:ss"}


class Table(Layout):
    def __init__(self, match: Match, mapping: Mapping, options: ReadOptions) -> None:
        super().__init__(match, mapping, options)
        self._marks: dict[str, str | None] = {}
        self._durations: dict[tuple[object, ...], Decimal | None] = {}

    def error(self, row: Row, field: str, cause: str) -> InputError:
        column = f", column {self.header(field)!r}" if field in self else ""
        return InputError(f"{self.sheet.place(row)}{column}: {cause}")

    @contextlib.contextmanager
    def at(self, row: Row, field: str) -> Iterator[None]:
        """Give a cell's place to any error about its value."""
        try:
            yield
        except InputError as error:
            raise self.error(row, field, str(error)) from None

    def text(self, row: Row, field: str) -> str:
        """Return a cell, which is empty if its column is not there. A time comes with its unit."""
        if field not in self.positions:
            return ""
        if field in self.joined:
            return "-".join(filter(None, (cell_at(row, at) for at in self.joined[field])))
        text = cell_at(row, self.positions[field])
        if isinstance(text, Unreadable):
            raise self.error(row, field, text)
        if field not in _REQUIRED_NAMES and text.lower() in NOTHING:
            return ""
        if field in DURATIONS:
            return self._measured(row, field, text)[0]
        if isinstance(text, numbers.Exact) and field in _NUMERIC:
            return text
        return " ".join(text.split()) if "\n" in text or "\t" in text else str(text)

    def filled(self, field: str) -> list[tuple[Row, str]]:
        """Return the cells of a column that have a value."""
        cells = ((row, self.text(row, field)) for row in self.rows) if field in self else ()
        return [(row, text) for row, text in cells if text.lower() not in NOTHING]

    def name(self, row: Row, field: str) -> str:
        if not (text := self.text(row, field)):
            raise self.error(row, field, "the cell is empty")
        if _ROUNDED_ID.fullmatch(text):
            raise self.error(row, field, f"{text} has lost digits; format the column as text")
        return text

    def amount(self, row: Row, field: str) -> Decimal | None:
        def parse(text: str) -> Decimal:
            counted = _COUNTED.sub("", text)
            return _checked(self.number(text if counted == text else counted, field))

        return self._value(row, field, parse)

    def whole(self, row: Row, field: str, least: int = 0) -> int | None:
        if (value := self.amount(row, field)) is not None and (value % 1 or value < least):
            raise self.error(row, field, f"it must be a whole number from {least}, not {value}")
        return None if value is None else int(value)

    def flag(self, row: Row, field: str) -> bool | None:
        return self._value(row, field, numbers.parse_flag)

    def holds_amounts(self, field: str) -> bool:
        return all(numbers.is_number(_COUNTED.sub("", text)) for _, text in self.filled(field))

    def holds_flags(self, field: str) -> bool:
        return all(numbers.is_flag(text) for _, text in self.filled(field))

    def duration(self, row: Row, field: str) -> Decimal | None:
        """Return seconds. Those of a rate are for one piece."""
        if field not in self.positions:
            return None
        columns = (self.positions[field], *self.unit_columns.get(field, ()))
        cells = [cell_at(row, at) for at in columns]
        if (key := (columns, type(cells[0]), *cells)) not in self._durations:
            read = self._per_piece if self.basis(row, field).rate else self.seconds
            self._durations[key] = self._value(row, field, lambda text: _checked(read(text, field)))
        return self._durations[key]

    def basis(self, row: Row, field: str) -> Basis:
        """Return what a cell, its unit column or its header says that a time is for."""
        if field not in self:
            return UNSTATED
        basis = self._measured(row, field, cell_at(row, self.positions[field]))[1]
        return basis if basis.is_stated else self.heading(field).basis

    def number(self, text: str, field: str) -> Decimal:
        return numbers.parse_number(text, self._mark(field))

    def seconds(self, text: str, field: str) -> Decimal:
        heading, unit = self.heading(field), self.stated_unit(field)
        if numbers.is_number(text):
            number = self.number(text, field)
            if unit is None and number and re.search(r"/|\bper\b|\d", heading.remark):
                raise InputError(
                    f"{heading.remark!r} is not a unit like min, min/pc, h/100 pcs or pcs/h; "
                    "write one of those in the header"
                )
            unclear = heading.remark or heading.needs_unit
            if unit is None and number and unclear and not self.options.unit:
                raise InputError(f"what unit is {text} in? Say --unit, or put it in the header")
            return number * (unit or numbers.SECONDS[self.options.unit or "s"])
        colon = _COLON_STYLES.get(heading.remark) or self.options.colon
        unit = unit or numbers.SECONDS.get(self.options.unit or "")
        if colon is None and unit in (1, 60) and numbers.has_one_colon(text):
            raise InputError(
                f"{text!r} could be hours and minutes, or minutes and seconds; "
                "say --colon h:mm or --colon m:ss"
            )
        return numbers.parse_duration(text, self._mark(field), colon)

    def stated_unit(self, field: str) -> Decimal | None:
        return numbers.SECONDS.get(self.remark(field))

    def _per_piece(self, text: str, field: str) -> Decimal:
        count, _, unit = (text, "", "") if numbers.is_number(text) else text.rpartition(" ")
        if not (seconds := numbers.SECONDS.get(unit) or self.stated_unit(field)):
            raise InputError(f"{text} pieces in what time? Write it in the header, as in (pcs/h)")
        if (pieces := self.number(count, field)) == 0:
            raise InputError("a rate must be above 0")
        return seconds / pieces

    def _measured(self, row: Row, field: str, text: str) -> tuple[str, Basis]:
        """Return a time with the unit from its unit column, and apart from that its basis."""
        basis = UNSTATED
        if text and not numbers.is_number(text):
            rest, basis = split_basis(text)
            text = " ".join((rest if basis.is_stated else text).split())
        for written in filter(None, (cell_at(row, at) for at in self.unit_columns.get(field, ()))):
            unit, said = parse_unit(written) or (written, UNSTATED)
            basis = basis if basis.is_stated else said
            if unit.lower() not in NOTHING and numbers.is_number(text):
                exact = isinstance(text, numbers.Exact)
                text = f"{f'{float(text):.9f}' if exact else text} {unit}"
        return text, basis

    def _value(self, row: Row, field: str, parse: Callable[[str], Value]) -> Value | None:
        if field not in self.positions or (text := self.text(row, field)).lower() in NOTHING:
            return None
        try:
            return parse(text)
        except InputError as error:
            raise self.error(row, field, str(error)) from None

    def _mark(self, field: str) -> str | None:
        """For a number like 1,234, follow its column, then the table, then the delimiter."""
        if self.options.decimal is not None:
            return "." if self.options.decimal == "point" else ","
        if field not in self._marks:
            marked = self._marked(field)
            usual = {",": ".", ";": ","}.get(self.sheet.delimiter or "")
            if usual is None or field in _COUNTS or any(usual not in text for text in marked):
                usual = None
            own = numbers.shown_mark(marked)
            shared = own or numbers.shown_mark(set().union(*map(self._marked, _NUMERIC)))
            self._marks[field] = shared or usual
        return self._marks[field]

    def _marked(self, field: str) -> set[str]:
        cells = (cell_at(row, self.positions[field]) for row in self.rows) if field in self else ()
        return {text for text in cells if "." in text or "," in text}


def _checked(value: Decimal) -> Decimal:
    require_amount(float(value), "it")
    return value
