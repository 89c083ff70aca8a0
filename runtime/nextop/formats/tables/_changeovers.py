"""Changeovers from a from-to matrix, or from a list with a row for each pair."""

import re

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats._respell import family_names
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._headers import parse_header
from nextop.formats.tables.grid._shapes import CHANGEOVERS, best_match
from nextop.formats.tables.grid._sheet import TOP_ROWS, Row, Sheet, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.values._names import folded
from nextop.formats.values._numbers import SECONDS, is_number
from nextop.formats.values._text import log
from nextop.shop._model import ANY, Changeover, Job, Product, Scenario

_ANYTHING = ("", "*", "any", "all", "other", "others")
_TO_DOWN_THE_SIDE = re.compile(r"(to|nach)\b.*\b(from|von)\b")


def holds_changeovers(sheet: Sheet, mapping: Mapping) -> bool:
    return not best_match(sheet, CHANGEOVERS, mapping).missing or _corner(sheet) is not None


def read_changeovers(
    sheet: Sheet, mapping: Mapping, options: ReadOptions, tables: list[Table]
) -> tuple[Changeover, ...]:
    """A sheet with a title like `Changeovers on lathe` holds for that machine or centre only."""
    is_list = not best_match(sheet, CHANGEOVERS, mapping).missing
    listed, mapping = (sheet, mapping) if is_list else (_as_list(sheet), Mapping(()))
    table = Table(best_match(listed, CHANGEOVERS, mapping), mapping, options)
    tables += [table] if is_list else []
    time = next(field for field in CHANGEOVERS.required[-1] if field in table)
    titled = _machines_in_title(sheet)
    entries: dict[tuple[str, str, tuple[str, ...]], Changeover] = {}
    for row, text in table.filled(time):
        if text.strip("0.,") and is_number(text) and not (table.stated_unit(time) or options.unit):
            cure = "write it in the header or the matrix's corner, as in (min), or say --unit"
            raise table.error(row, time, f"what unit is {text} in? To settle it, {cure}")
        source, target = (_family(table.text(row, field)) for field in ("from", "to"))
        where = table.text(row, "machine") or table.text(row, "work_centre")
        key = source, target, (where,) if where else titled
        entry = Changeover(float(table.duration(row, time) or 0), *key)
        if source == target != ANY:
            if entry.time:
                table.note(f"staying in {source!r} is free, whatever {listed.label(row)} says")
        elif entries.setdefault(key, entry) != entry:
            raise table.error(row, time, f"{source!r} to {target!r} has another time already")
    table.note_unread()
    return tuple(entries.values())


def _family(text: str) -> str:
    return ANY if folded(text) in _ANYTHING else text


def _machines_in_title(sheet: Sheet) -> tuple[str, ...]:
    found = re.fullmatch(r"(?i).*\b(?:on|for|at|für) +(.+)|[^(]*\((.+)\)", sheet.title or "")
    name = (found[1] or found[2]).strip() if found else ""
    return (name,) if name and folded(name) not in SECONDS else ()


def _corner(sheet: Sheet) -> tuple[int, int] | None:
    """Return the row and the column at which a matrix's two lists of families meet."""
    for position, row in enumerate(sheet.rows[:TOP_ROWS]):
        for at in range(min(len(row.cells) - 2, 3)):
            across = {folded(cell) for cell in row.cells[at + 1 :] if cell}
            down = {folded(cell_at(below, at)) for below in sheet.rows[position + 1 :]}
            if row.cells[at + 1] and 2 * len(across & down) > max(len(across), 2):
                return position, at
    return None


def _as_list(sheet: Sheet) -> Sheet:
    """Rows are what is left, and columns what comes, unless the corner says `to \\ from`."""
    if (corner := _corner(sheet)) is None:
        raise InputError(
            f"{sheet.name}: this is neither a matrix with the same families across and down, "
            "nor a list with the columns from, to and time"
        )
    position, at = corner
    top, *rows = sheet.rows[position:]
    above = [cell for row in sheet.rows[:position] for cell in row.cells]
    words = re.findall(
        r"[^\W\d_]{2,}|(?<=[(\[])\w(?=[)\]])",
        folded(" ".join([top.cells[at], *above, sheet.title or ""])),
    )
    unit = next((word for word in words if word in SECONDS), None)
    ends = ["to", "from"] if _TO_DOWN_THE_SIDE.search(folded(top.cells[at])) else ["from", "to"]
    where = [n for n in range(at) if parse_header(top.cells[n]).field in ("machine", "work_centre")]
    listed = [Row(top.number, [*ends, f"time ({unit})" if unit else "time", "machine"])]
    machine = ""
    for row in rows:
        if any(row.cells[len(top.cells) :]) or not cell_at(row, at):
            raise InputError(f"{sheet.place(row)}: it has a time with no family above or beside it")
        machine = (cell_at(row, where[0]) if where else "") or machine
        for n, family in enumerate(top.cells[at + 1 :], at + 1):
            if family:
                listed.append(Row(row.number, [row.cells[at], family, cell_at(row, n), machine]))
    return sheet._replace(rows=listed)


def with_families(scenario: Scenario) -> Scenario:
    """Where changeovers are between products or jobs, make each of those its own family."""
    names = {folded(name): name for name in family_names(scenario)}

    def product(item: Product) -> Product:
        return replace(item, family=item.family or names.get(folded(item.id)))

    def job(item: Job) -> Job:
        own = names.get(folded(item.product or "")) or names.get(folded(item.id))
        return replace(item, family=item.family or own) if item.operations else item

    def families(scenario: Scenario) -> set[str]:
        steps = [step.family for item in scenario.products for step in item.routing]
        steps += [step.family for item in scenario.jobs for step in item.operations]
        owners = [item.family for item in scenario.products] + [j.family for j in scenario.jobs]
        return {folded(family) for family in steps + owners if family}

    if names and families(scenario).isdisjoint(names):
        products, jobs = tuple(map(product, scenario.products)), tuple(map(job, scenario.jobs))
        scenario = replace(scenario, products=products, jobs=jobs)
    if names and not families(scenario):
        raise InputError(
            f"the changeovers are between families like {min(names.values())!r}, "
            "but no step has a family; name its column with --map family=HEADER"
        )
    if lacking := sorted(families(scenario) - names.keys()) if names else []:
        log.warning(
            "note: no changeover is given for the family %s", ", ".join(map(repr, lacking[:8]))
        )
    return scenario
