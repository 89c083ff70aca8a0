"""The tables that describe a plant: machines, operators, tools and changeovers."""

import re
from collections.abc import Callable

from msgspec.structs import replace

from nextop.formats._options import ReadOptions
from nextop.formats.tables._advice import advice
from nextop.formats.tables._changeovers import holds_changeovers, read_changeovers
from nextop.formats.tables._choosing import sheets_of
from nextop.formats.tables._owners import agreed, grouped
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._shapes import MACHINES, OPERATORS, TOOLS, Shape, best_match
from nextop.formats.tables.grid._sheet import Sheet
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._machines import MachineReader
from nextop.formats.values._names import folded
from nextop.formats.values._text import load
from nextop.shop._model import Machine, Operator, Plant, Tool

_TITLES = {
    "operators": r"operators?|people|staff|crew|employees|workers|skills|mitarbeiter",
    "tools": r"tools|tooling|fixtures|werkzeuge",
    "machines": r"machines|work ?cent(re|er)s|resources|workstations|maschinen|arbeitsplätze",
    "changeovers": r".*(change ?overs?|set ?ups?|rüst).*",
}


class Resources:
    """Adds to a `plant` the files that the options name, and the sheets that are named for it.

    `tables` collects all that have been read. `matrices` tells whether any held changeovers.
    """

    def __init__(self, plant: Plant, options: ReadOptions, tables: list[Table]) -> None:
        self.plant, self.tables, self._options = plant, tables, options
        self.mapping = Mapping(options.columns or ())
        self.matrices = False
        for kind in _TITLES:
            if (path := getattr(options, kind)) is not None:
                sheets = [
                    s for s in sheets_of(load(path, options.encoding), self.mapping) if s.rows
                ]
                titled = [sheet for sheet in sheets if _is_titled(sheet, kind)]
                chosen = titled or sheets
                for sheet in chosen if kind == "changeovers" else chosen[:1]:
                    self._add(kind, sheet)

    def take_sheets(self, sheets: list[Sheet]) -> list[Sheet]:
        """Return the other sheets. A plant file's machines, operators and tools go first."""
        for kind in _TITLES:
            for sheet in sheets if getattr(self._options, kind) is None else ():
                if len(sheets) > 1 and _is_titled(sheet, kind) and self._fits(kind, sheet):
                    self._add(kind, sheet)
                    sheets = [other for other in sheets if other is not sheet]
        return sheets

    def _fits(self, kind: str, sheet: Sheet) -> bool:
        if kind == "changeovers":
            return holds_changeovers(sheet, self.mapping)
        match = best_match(sheet, _LISTS[kind][0], self.mapping)
        if match.missing or getattr(self.plant, kind):
            return False
        fields = {
            f for cell in sheet.rows[match.position].cells for f in self.mapping.fields_of(cell)
        }
        return len(fields.intersection(match.shape.fields)) > 1 and "step" not in fields

    def _add(self, kind: str, sheet: Sheet) -> None:
        if kind == "changeovers":
            entries = read_changeovers(sheet, self.mapping, self._options, self.tables)
            kept = tuple(entry for entry in self.plant.changeovers if entry not in entries)
            self.plant, self.matrices = replace(self.plant, changeovers=kept + entries), True
            return
        shape, read = _LISTS[kind]
        if (match := best_match(sheet, shape, self.mapping)).missing:
            raise match.refusal()
        self.tables.append(table := Table(match, self.mapping, self._options))
        self.plant = replace(self.plant, **{kind: read(table, self.plant)})
        table.note_unread()
        for text in advice(table) if shape is MACHINES else ():
            table.note(text)


def _is_titled(sheet: Sheet, kind: str) -> bool:
    return re.fullmatch(_TITLES[kind], folded(sheet.title or "")) is not None


def _machines(table: Table, plant: Plant) -> tuple[Machine, ...]:
    return MachineReader(table, replace(plant, machines=())).machines


def _operators(table: Table, _: Plant) -> tuple[Operator, ...]:
    """Someone's skills may stand in one cell, or in a row each."""
    operators = []
    for name, rows in grouped(table, "operator").items():
        skills = (part.strip() for r in rows for part in re.split("[,;|]", table.text(r, "skill")))
        calendars = [(row, table.text(row, "calendar") or None) for row in rows]
        calendar = agreed(table, "calendar", calendars, f"operator {name!r}")
        operators.append(Operator(name, tuple(dict.fromkeys(filter(None, skills))), calendar))
    return tuple(operators)


def _tools(table: Table, _: Plant) -> tuple[Tool, ...]:
    field = "count" if "count" in table else "quantity"
    tools = []
    for name, rows in grouped(table, "tool").items():
        counts = [(row, table.whole(row, field, least=1)) for row in rows]
        tools.append(Tool(name, agreed(table, field, counts, f"tool {name!r}") or 1))
    return tuple(tools)


_LISTS: dict[str, tuple[Shape, Callable[[Table, Plant], tuple[object, ...]]]] = {
    "machines": (MACHINES, _machines),
    "operators": (OPERATORS, _operators),
    "tools": (TOOLS, _tools),
}
