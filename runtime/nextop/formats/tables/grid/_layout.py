"""Where a table's fields and rows are, and an account of all that is left out."""

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats.tables.grid._basis import RATE, parse_unit
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._headers import Header, parse_header
from nextop.formats.tables.grid._rows import check_widths, is_row_of_units, why_not_data
from nextop.formats.tables.grid._shapes import Match
from nextop.formats.tables.grid._sheet import Row, cell_at, is_rule
from nextop.formats.tables.grid._unit_columns import Pairing, find_unit_columns
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values._numbers import SECONDS, is_number
from nextop.formats.values._text import log

_NAMES = ("job", "product", "machine", "work_centre", "operator", "tool", "from", "to")
_TIMES = (*DURATIONS, "release", "due", "start", "end", "changeover")
_RUN_TIMES = ("duration", "unit_time", "total_time", "fixed_time", "rate")
_SEVERAL = ("info", "other_machines")


class Layout:
    """`positions` holds each field's column, and `candidates` all that could be it, that one first.

    `titles` are the rows above the header. `skipped` holds the other rows that are not used, by
    what they are.
    """

    def __init__(self, match: Match, mapping: Mapping, options: ReadOptions) -> None:
        self.sheet, self.shape, self.options = match.sheet, match.shape, options
        self.mapping = mapping
        self.top, *rows = self.sheet.rows[match.position :]
        self.titles = self.sheet.rows[: match.position]
        self.place = self.sheet.place(self.top)
        self.headers = [parse_header(cell) for cell in self.top.cells]
        self.skipped: dict[str, list[Row]] = {}
        self.unit_columns: dict[str, list[int]] = {}
        self.dropped: set[int] = set()
        self._advice: list[str] = []
        body = [row for row in rows if not is_rule(row) and row.cells != self.top.cells]
        units = find_unit_columns(self.top, body)
        self._assign(units, body)
        self.rows = self._take_data(rows, body[0] if body else None)
        if not self.rows:
            raise InputError(f"{self.place}: there are no {self.shape.name} below this header")
        self._check_titles()
        check_widths(self.sheet, self.top, self.rows)
        self._pair_units(units)

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def heading(self, field: str) -> Header:
        return self.headers[self.positions[field]]

    def header(self, field: str) -> str:
        return self.heading(field).text

    def remark(self, field: str) -> str:
        return self.heading(field).remark if field in self else ""

    def has_unit_column(self, field: str) -> bool:
        cells = (cell_at(row, at) for at in self.unit_columns.get(field, ()) for row in self.rows)
        return any((unit := parse_unit(cell)) and SECONDS.get(unit[0], 1) != 1 for cell in cells)

    def drop(self, *fields: str, advice: str = "") -> None:
        """Leave fields unread. `advice` follows the header of each in a note."""
        for field in filter(self.__contains__, fields):
            self._advice += [f"{self.header(field)!r} {advice}"] if advice else []
            self.dropped.add(self.positions.pop(field))

    def rename(self, field: str, new: str) -> None:
        """Read a column as another field."""
        self.positions[new] = self.positions.pop(field)
        self.unit_columns[new] = self.unit_columns.pop(field, [])

    def skip(self, rows: list[Row], what: str) -> None:
        numbers = {row.number for row in rows}
        if rows:
            self.skipped.setdefault(what, []).extend(rows)
            self.rows = [row for row in self.rows if row.number not in numbers]

    def note(self, text: str) -> None:
        log.warning("note: %s: %s", self.sheet.name, text)

    def roles(self) -> dict[int, str]:
        """Return what each column that is read is read as."""
        roles: dict[int, str] = {}
        for field, best in reversed(self.positions.items()):
            several = self.candidates[field] if field in _SEVERAL else [best]
            roles |= dict.fromkeys(self.joined.get(field, several), field)
            roles |= dict.fromkeys(self.unit_columns.get(field, ()), f"{field}_unit")
        return roles

    def unread(self) -> list[int]:
        roles = self.roles()
        return [at for at, cell in enumerate(self.top.cells) if cell and at not in roles]

    def note_unread(self) -> None:
        if unread := self.unread():
            self.note("columns not read: " + ", ".join(repr(self.top.cells[at]) for at in unread))
        for advice in self._advice:
            self.note(advice)

    def _assign(self, units: list[int], body: list[Row]) -> None:
        def is_mapped(cell: str) -> bool:
            return any(rank < 0 for rank in self.mapping.fields_of(cell).values())

        def worded(at: int) -> bool:
            cells = [cell for row in body if (cell := cell_at(row, at))]
            return 2 * sum(cell[0].isdigit() or cell[-1].isdigit() for cell in cells) <= len(cells)

        cells = [
            "" if at in units and not is_mapped(cell) else cell
            for at, cell in enumerate(self.top.cells)
        ]
        columns = self.mapping.assign(cells, self.shape.fields, self.place, worded)
        self.candidates, self.mapped, self.joined = columns
        self.positions = {field: best for field, (best, *_) in self.candidates.items()}
        self._prefer_planned_times()
        for choice in self.shape.required:
            if choice != ("step",) and not any(field in self for field in choice):
                raise InputError(
                    f"{self.place}: no column for {choice[0]}; say --map {choice[0]}=HEADER"
                )
        based = "base_quantity" in self and self.heading("base_quantity").name == "per"
        if based and not all(
            is_number(cell_at(r, self.positions["base_quantity"]) or "1") for r in body
        ):
            self.drop("base_quantity")
        for field in filter(self.__contains__, self.mapping.units):
            unit = self.mapping.units[field]
            self.headers[self.positions[field]] = self.heading(field)._replace(remark=unit)
        if "rate" in self:
            at = self.positions["rate"]
            self.headers[at] = self.headers[at]._replace(basis=RATE)
            self.rename("rate", "unit_time")
        if others := self.candidates.get("duration", [])[1:]:
            self.positions["run_time"] = others[0]  # to tell whether the duration is a total

    def _prefer_planned_times(self) -> None:
        """The time that is left counts only where no other is given, so that the two never mix."""
        times = [field for field in (*DURATIONS, "rate") if field in self]
        left = [f for f in times if self.heading(f).is_time_left]
        if not {*times}.difference(left).isdisjoint(_RUN_TIMES):
            for field in {*left} - self.mapped:
                del self.positions[field], self.candidates[field]
        if "duration" in self and not self.heading("duration").is_time_left:
            planned = (
                at for at in self.candidates["duration"] if not self.headers[at].is_time_left
            )
            self.candidates["duration"] = list(planned)

    def _take_data(self, rows: list[Row], first: Row | None) -> list[Row]:
        names = {self.positions[field] for field in _NAMES if field in self}
        times = [self.positions[field] for field in _TIMES if field in self]
        data: list[Row] = []
        for row in rows:
            what = why_not_data(row, self.top, self.titles, names)
            if row is first and is_row_of_units(row, times, min(names)):
                what = "rows of units"
                self._take_units(row)
            (self.skipped.setdefault(what, []) if what else data).append(row)
        return data

    def _take_units(self, row: Row) -> None:
        for field in filter(self.__contains__, _TIMES):
            at, header = self.positions[field], self.heading(field)
            written = cell_at(row, at).strip("()[]").lower()
            unit, basis = parse_unit(written) or (written.strip("-"), header.basis)
            if unit in SECONDS or any(mark in unit for mark in "/.:-"):  # or a date's format
                header = header._replace(remark=unit)
            self.headers[at] = header._replace(basis=basis) if basis.is_stated else header

    def _pair_units(self, units: list[int]) -> None:
        times = {field: self.positions[field] for field in DURATIONS if field in self}
        named = {f: self.positions.pop(f"{f}_unit") for f in times if f"{f}_unit" in self}
        if not times or any(self.mapping.is_dropped(f"{field}_unit") for field in times):
            units = []
        unitless = {field for field in times if self.remark(field) not in SECONDS}
        others = {field: at for field, at in times.items() if field not in named}
        quantity = self.positions.get("quantity")
        pairing = Pairing(
            self.top, self.rows, self.place, others, unitless, quantity, self.options.unit
        )
        found = [
            at for at in units if others and at not in (*named.values(), *self.positions.values())
        ]
        self.unit_columns = pairing.pair(found) | {field: [at] for field, at in named.items()}
        for field in times.keys() - unitless:
            for row, at in (
                (row, at) for at in self.unit_columns.get(field, ()) for row in self.rows
            ):
                unit = parse_unit(cell_at(row, at))
                if unit and unit[0] and SECONDS[unit[0]] != SECONDS[self.remark(field)]:
                    raise InputError(
                        f"{self.sheet.place(row)}: {self.top.cells[at]!r} says {unit[0]}, but the "
                        f"header {self.header(field)!r} does not; "
                        f"mend one, or say --map {field}_unit="
                    )

    def _check_titles(self) -> None:
        """Sorting a sheet can move its header below some of its rows."""
        for row in self.titles:
            cells = {field: cell_at(row, at) for field, at in self.positions.items()}
            needed = [choice for choice in self.shape.required if cells.keys() & choice]
            whole = all(any(cells.get(field) for field in choice) for choice in needed)
            counted = next(filter(None, map(cells.get, ("step", "quantity", *DURATIONS))), "")
            if whole and is_number(counted):
                raise InputError(
                    f"{self.sheet.place(row)}: this looks like data, but is above the header "
                    f"in {self.sheet.label(self.top)}"
                )
