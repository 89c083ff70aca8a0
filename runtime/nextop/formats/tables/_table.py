"""A sheet's rows below its header, read by field name into typed values."""

import contextlib
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import TypeVar

from nextop._errors import InputError
from nextop.formats import _numbers as numbers
from nextop.formats._names import folded
from nextop.formats._options import ReadOptions
from nextop.formats._text import log
from nextop.formats.tables._columns import Mapping, parse_header
from nextop.formats.tables._shapes import Match
from nextop.formats.tables._sheet import Row, Unreadable
from nextop.shop._checks import require_amount

Value = TypeVar("Value")

DURATIONS = ("duration", "unit_time", "setup")
_TIMES = (*DURATIONS, "release", "due")
_NUMERIC = (*_TIMES, "weight", "quantity", "base_quantity")
_NOTHING = {"", "-", "--", "\u2013", "\u2014", "n/a", "null", "none", "nan", "nat"}
_GROUPS = ("family", "factory", "work_centre")
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_UNIT_HEADER = re.compile("unit|uom|einheit")
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?|summe:?|gesamt:?|.+ total")
_COLON_STYLES = {"h:mm": "h:mm", "hh:mm": "h:mm", "h:m": "h:mm", "m:ss": "m:ss", "mm:ss": "m:ss"}


class Table:
    """`remarks` holds what the header says of each field beside its name, such as a unit.

    `titles` are the rows above the header.
    """

    def __init__(self, match: Match, mapping: Mapping, options: ReadOptions) -> None:
        self.sheet, self.shape, self.options = match.sheet, match.shape, options
        self._header, *rows = self.sheet.rows[match.position :]
        cells, place = self._header.cells, self.sheet.place(self._header)
        self._positions = mapping.assign(cells, self.shape.fields, place)
        self.remarks = {field: parse_header(self.header(field)).remark for field in self._positions}
        if rows and self._take_units(rows[0]):
            del rows[0]
        self.rows = [row for row in rows if self._is_data(row)]
        if not self.rows:
            raise InputError(f"{place}: there are no {self.shape.name} below this header")
        self.titles = self.sheet.rows[: match.position]
        self._check_titles()
        self._check_widths()
        used = {*self._positions.values(), *self._take_unit_columns()}
        self._marks = self._decimal_marks()
        if unread := [repr(cell) for at, cell in enumerate(cells) if cell and at not in used]:
            log.warning("note: %s: columns not read: %s", self.sheet.name, ", ".join(unread))

    def __contains__(self, field: str) -> bool:
        return field in self._positions

    def header(self, field: str) -> str:
        return self._header.cells[self._positions[field]]

    def error(self, row: Row, field: str, cause: str) -> InputError:
        return InputError(f"{self.sheet.place(row)}, column {self.header(field)!r}: {cause}")

    @contextlib.contextmanager
    def at(self, row: Row, field: str) -> Iterator[None]:
        """Give a cell's place to any error about its value."""
        try:
            yield
        except InputError as error:
            raise self.error(row, field, str(error)) from None

    def text(self, row: Row, field: str) -> str:
        """Return a cell, which is empty if its column is not there."""
        text = self._cell(row, field)
        if isinstance(text, Unreadable):
            raise self.error(row, field, text)
        if field in _GROUPS and text.lower() in _NOTHING:
            return ""
        if isinstance(text, numbers.Exact) and field in _NUMERIC:
            return text
        return " ".join(text.split()) if "\n" in text or "\t" in text else str(text)

    def filled(self, field: str) -> list[tuple[Row, str]]:
        """Return the cells of a column of numbers or dates that have a value."""
        cells = ((row, self.text(row, field)) for row in self.rows) if field in self else ()
        return [(row, text) for row, text in cells if text.lower() not in _NOTHING]

    def name(self, row: Row, field: str) -> str:
        if not (text := self.text(row, field)):
            raise self.error(row, field, "the cell is empty")
        if _ROUNDED_ID.fullmatch(text):
            raise self.error(row, field, f"{text} has lost digits; format the column as text")
        return text

    def amount(self, row: Row, field: str) -> Decimal | None:
        def parse(text: str) -> Decimal:
            counted = re.sub(r"(?i)\s*(pcs?|pieces|ea|units|stk|stück)\.?$", "", text)
            return _checked(self.number(text if counted == text else counted, field))

        return self._value(row, field, parse)

    def flag(self, row: Row, field: str) -> bool | None:
        return self._value(row, field, numbers.parse_flag)

    def duration(self, row: Row, field: str) -> Decimal | None:
        return self._value(row, field, lambda text: _checked(self.seconds(text, field)))

    def number(self, text: str, field: str) -> Decimal:
        return numbers.parse_number(text, self._marks[field])

    def seconds(self, text: str, field: str) -> Decimal:
        remark = self.remarks[field]
        unit = self.stated_unit(field)
        if numbers.is_number(text):
            number = self.number(text, field)
            if unit is None and number and remark and not self.options.unit:
                raise InputError(f"what unit is {text} in? Say --unit, or put it in the header")
            return number * (unit or numbers.SECONDS[self.options.unit or "s"])
        colon = _COLON_STYLES.get(remark) or self.options.colon
        unit = unit or numbers.SECONDS.get(self.options.unit or "")
        if colon is None and unit in (1, 60) and numbers.has_one_colon(text):
            raise InputError(
                f"{text!r} could be hours and minutes, or minutes and seconds; "
                "say --colon h:mm or --colon m:ss"
            )
        return numbers.parse_duration(text, self._marks[field], colon)

    def stated_unit(self, field: str) -> Decimal | None:
        return numbers.SECONDS.get(self.remarks[field])

    def _value(self, row: Row, field: str, parse: Callable[[str], Value]) -> Value | None:
        text = self.text(row, field)
        if text.lower() in _NOTHING:
            return None
        with self.at(row, field):
            return parse(text)

    def _cell(self, row: Row, field: str) -> str:
        return _at(row, self._positions[field]) if field in self._positions else ""

    def _take_units(self, row: Row) -> bool:
        """Read a row of units below the header, if that is what this row is."""
        units = {
            field: parse_header(f"({self._cell(row, field).strip('()[]')})") for field in _TIMES
        }
        known = {f: unit.remark for f, unit in units.items() if unit.remark in numbers.SECONDS}
        if not known or any(re.search(r"\d", cell) for cell in row.cells):
            return False
        self.remarks |= known
        return True

    def _take_unit_columns(self) -> list[int]:
        """Give durations the unit in their row. With several such columns, the next one's."""
        found = [
            at
            for at, header in enumerate(self._header.cells)
            if _UNIT_HEADER.search(folded(header))
            and at not in self._positions.values()
            and any(
                folded(_at(row, at)).rstrip(".") in numbers.SECONDS.keys() - {"m"}
                for row in self.rows
            )
        ]
        for field in (f for f in DURATIONS if f in self and self.stated_unit(f) is None):
            own = self._positions[field]
            for at in (at for at in found if len(found) == 1 or at == own + 1):
                for row in self.rows:
                    if _at(row, at) and numbers.is_number(text := _at(row, own)):
                        exact = isinstance(text, numbers.Exact)
                        row.cells[own] = f"{f'{float(text):.9f}' if exact else text} {_at(row, at)}"
        return found

    def _check_titles(self) -> None:
        """Sorting a sheet can move its header below some of its rows."""
        for row in self.titles:
            whole = all(any(self._cell(row, f) for f in fields) for fields in self.shape.required)
            if whole and numbers.is_number(self._cell(row, "step") or self._cell(row, "quantity")):
                raise InputError(
                    f"{self.sheet.place(row)}: this looks like data, but is above the header "
                    f"in {self.sheet.label(self._header)}"
                )

    def _is_data(self, row: Row) -> bool:
        """Tell a row of data from a total and from the header at the top of a further page."""
        if row.cells == self._header.cells:
            return False
        names = [self._cell(row, field) for field in ("job", "product", "machine", "work_centre")]
        named = sum(map(bool, names)) > 1
        return named or not any(_TOTAL.fullmatch(folded(cell)) for cell in row.cells)

    def _check_widths(self) -> None:
        """A stray delimiter moves every cell after it into the wrong column."""
        if self.sheet.delimiter is None:
            return
        width = max(at for at, cell in enumerate(self._header.cells, 1) if cell)
        usual = max(len(self._header.cells), min(len(row.cells) for row in self.rows))
        for row in self.rows:
            split_number = len(row.cells) > usual and re.search(r"\d\n\d", "\n".join(row.cells))
            if any(row.cells[width:]) or (split_number and self.sheet.delimiter == ","):
                raise InputError(
                    f"{self.sheet.place(row)}: it has {len(row.cells)} cells, but the header has "
                    f"{width}; a value with {self.sheet.delimiter!r} in it needs quotes"
                )

    def _decimal_marks(self) -> dict[str, str | None]:
        """For a number like 1,234, follow its column, then the table, then the delimiter."""
        if self.options.decimal is not None:
            return dict.fromkeys(_NUMERIC, "." if self.options.decimal == "point" else ",")
        texts = {field: [text for _, text in self.filled(field)] for field in _NUMERIC}
        marked = {f: {t for t in texts[f] if "." in t or "," in t} for f in _NUMERIC}
        shared = numbers.shown_mark(set().union(*marked.values()))
        marks = {}
        for field in _NUMERIC:
            usual = {",": ".", ";": ","}.get(self.sheet.delimiter or "")
            if (
                usual is None
                or field.endswith("quantity")
                or any(usual not in t for t in marked[field])
            ):
                usual = None
            marks[field] = numbers.shown_mark(marked[field]) or shared or usual
        return marks


def _at(row: Row, position: int) -> str:
    return row.cells[position] if position < len(row.cells) else ""


def _checked(value: Decimal) -> Decimal:
    require_amount(float(value), "it")
    return value
