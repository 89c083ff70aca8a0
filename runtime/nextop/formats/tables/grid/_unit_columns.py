"""Columns that hold the unit of another column, and which one that is."""

import re
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.tables.grid._basis import parse_unit
from nextop.formats.tables.grid._headers import parse_header
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.values._names import folded, squeezed
from nextop.formats.values._numbers import SECONDS, is_number

_UNIT_WORDS = re.compile(
    r"(unit of meas\w*|units?|uom|u/m|\bum\b|\bun\b|einheit|\bvge0\d|basis|method|\bper$)"
    r"\W*(code)?\W*\d?"
)
_TIME_WORDS = re.compile(r"time|zeit|duration|\bfor\b|\bof\b|\W")
_OTHER_MEANINGS = {"m", "s", "d", "h", "std", "day", "days", "tag", "week", "wk"}


def find_unit_columns(header: Row, rows: list[Row]) -> list[int]:
    """Return the columns whose cells are units of time, or say what a time is for."""
    found = []
    for at, text in enumerate(header.cells):
        cells = {folded(cell_at(row, at)).rstrip(".") for row in rows} - {"", "-"}
        if 2 * sum(cell[0].isdigit() for cell in cells) >= len(cells):
            continue  # The only unit in it is from a row of units.
        if (
            _UNIT_WORDS.search(folded(text).replace("_", " "))
            and not parse_header(text).basis.pieces
        ):
            units = {cell: unit for cell in cells - {"m"} if (unit := parse_unit(cell))}
            is_basis = re.search("basis|method|per$|time", folded(text)) and len(units) == len(
                cells
            )
            if any(unit for unit, _ in units.values()) or (units and is_basis):
                found.append(at)
        elif cells - _OTHER_MEANINGS and not parse_header(text).ranks:
            units = {cell: unit for cell in cells if (unit := parse_unit(cell))}
            is_mixed = len({basis.lot for _, basis in units.values()}) > 1
            worded = any(cell == "fixed" or cell.startswith("per") for cell in cells)
            is_basis = (is_mixed or worded) and not re.search("price|cost|charge", folded(text))
            telling = is_basis or any(unit for unit, _ in units.values())
            found += [at] if len(units) == len(cells) and telling else []
    return found


class Pairing(NamedTuple):
    """`times` are the positions of the fields that are times, `unitless` those that need a unit."""

    header: Row
    rows: list[Row]
    place: str
    times: dict[str, int]
    unitless: set[str]
    quantity: int | None
    option: str | None  # --unit

    def pair(self, found: list[int]) -> dict[str, list[int]]:
        """Return each time's unit columns: by their names, or else by where they stand."""
        paired: dict[str, list[int]] = {}
        plain = []
        for at in found:
            owner = self._named_owner(at, found)
            plain += [at] if owner is None else []
            for field in (field for field, own in self.times.items() if own == owner):
                paired[field] = [at]
        for at in [at for at in plain if not self._units(at)]:  # It says per piece or per lot.
            plain.remove(at)
            if run := next((f for f in ("unit_time", "duration") if f in self.times), None):
                paired.setdefault(run, []).append(at)
        waiting = [f for f in self.times if not any(map(self._units, paired.get(f, ())))]
        placed = self._shared(plain[0], waiting) if len(plain) == 1 else self._beside(plain)
        for field, at in placed.items():
            if field in waiting:
                paired.setdefault(field, []).append(at)
        return paired

    def _units(self, at: int) -> set[str]:
        units = (parse_unit(cell_at(row, at)) for row in self.rows)
        return {unit[0] for unit in units if unit and unit[0]}

    def _is_numeric(self, at: int) -> bool:
        cells = [cell for row in self.rows[:200] if at >= 0 and (cell := cell_at(row, at))]
        return at in self.times.values() or (bool(cells) and all(map(is_number, cells)))

    def _named_owner(self, at: int, found: list[int]) -> int | None:
        """`Setup time unit` belongs to `Setup time`, and `VGE02` to `VGW02`."""
        written = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", self.header.cells[at])
        rest = _UNIT_WORDS.sub("", re.sub(r"\bvge(0\d)", r"vgw\1", folded(written)))
        stem = _TIME_WORDS.sub("", rest)
        others = [n for n in range(len(self.header.cells)) if n not in found]
        names = {n: parse_header(self.header.cells[n]).name for n in others}
        if not stem:
            return self.times.get("duration") if squeezed(rest) == "duration" else None
        for own, name in names.items():
            if _TIME_WORDS.sub("", name) == stem and self._is_numeric(own):
                return own
        if (field := parse_header(rest).field) in ("setup", "quantity", "wait_after"):
            return self.times.get(field, -1)
        starting = [n for n, name in names.items() if name.startswith(stem) and self._is_numeric(n)]
        if len(starting) == 1:
            return starting[0]
        return (
            self.times.get("duration", self.times.get("unit_time")) if field == "duration" else None
        )

    def _shared(self, at: int, waiting: list[str]) -> dict[str, int]:
        """One column of units serves all times, unless its place or --unit speaks against it."""
        fields = [field for field in waiting if field in self.unitless]
        before = [field for field in fields if self.times[field] == at - 1]
        between = before and any(self.times[field] > at for field in fields)
        differs = self.option and {SECONDS[u] for u in self._units(at)} != {SECONDS[self.option]}
        if between and self.option:
            return {before[0]: at}
        is_bare = not re.search("time|zeit", folded(self.header.cells[at]))
        of_another = is_bare and fields and not before and self._follows_another_amount(at)
        if between or of_another or (differs and (len(fields) > 1 or (fields and not before))):
            raise self._unclear(at, (before or fields)[0])
        with_basis = any(
            (unit := parse_unit(cell_at(r, at))) and unit[1].is_stated for r in self.rows
        )
        if with_basis:  # Of `min/pc`, neither half need hold for a setup.
            fields = [field for field in waiting if field in ("unit_time", "duration")]
        return dict.fromkeys(fields, at)

    def _follows_another_amount(self, at: int) -> bool:
        if at - 1 == self.quantity:
            return True
        name = folded(self.header.cells[at - 1]) if at else ""
        timed = re.search("time|zeit|queue|wait|move|labou?r", name) and self._is_numeric(at - 1)
        foreign = self._is_numeric(at - 1) and not parse_header(name).ranks
        timed = timed or (foreign and at + 1 not in self.times.values())
        return bool(timed) and at - 1 not in self.times.values()

    def _beside(self, plain: list[int]) -> dict[str, int]:
        """Several columns of units all follow their values, or all precede them."""
        readings = [
            {field: at for field, own in self.times.items() for at in plain if own == at + side}
            for side in (-1, 1)
            if all(self._is_numeric(at + side) for at in plain)
        ]
        readings.sort(key=len, reverse=True)
        if plain and (
            not readings or (len(readings) > 1 and len(readings[1]) == len(readings[0]) > 0)
        ):
            raise self._unclear(plain[0], next(iter(self.times)))
        return readings[0] if plain else {}

    def _unclear(self, at: int, field: str) -> InputError:
        text = self.header.cells[at]
        cure = f'say which, as in --map "{field}_unit={text}", or --map {field}_unit= if none'
        if self.header.cells.count(text) > 1:
            cure = "name each such column after its value, as in 'Setup unit'"
        return InputError(
            f"{self.place}: whose unit is in the column {text!r}? To settle it, {cure}"
        )
