"""Reports that join the steps with another list, and so repeat a step for each entry."""

import re

from nextop.formats.tables._owners import without_rows
from nextop.formats.tables.grid._dates import moments_in
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._vocabulary import DURATIONS

_WORK = ("step", "name", "machine", "work_centre", "start", "end", *DURATIONS)
_MATERIAL = re.compile("material|^mtl|^matl?$|component|ingredient|^raw|^stock|^bomitem|^required")


def work_of(table: Table, row: Row) -> tuple[str, ...]:
    """Return what two rows must share to be the same work."""
    return tuple(cell_at(row, table.positions[field]) for field in _WORK if field in table)


def without_repeats(table: Table, owners: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """Keep one of the rows that differ by a material, or with `--same-step once` by anything."""
    said = table.options.same_step
    is_once = said == "once"
    if said == "sequence" or not (is_once or "step" in table or "name" in table):
        return owners
    materials = [at for at, header in enumerate(table.headers) if _MATERIAL.search(header.name)]
    repeats: list[Row] = []
    varying: set[int] = set()
    for rows in owners.values() if is_once or materials else ():
        alike: dict[tuple[str, ...], list[Row]] = {}
        for row in rows:
            alike.setdefault(work_of(table, row), []).append(row)
        for own in (own for own in alike.values() if len(own) > 1):
            columns = range(len(table.headers))
            differing = {at for at in columns if len({cell_at(row, at) for row in own}) > 1}
            if is_once or differing.intersection(materials):
                repeats += own[1:]
                varying |= differing
    if not repeats:
        return owners
    # What varies is about the materials. Of their dates, a step waits for the latest.
    about = [field for field, at in table.positions.items() if at in varying]
    table.drop(*(field for field in about if field not in ("job", "not_before")))
    _take_latest_dates(table, owners)
    return without_rows(table, owners, repeats, "rows that repeat a step")


def _take_latest_dates(table: Table, owners: dict[str, list[Row]]) -> None:
    dates = moments_in(table, "not_before")
    for rows in owners.values() if dates else ():
        firsts: dict[tuple[str, ...], Row] = {}
        for row in rows:
            first, at = firsts.setdefault(work_of(table, row), row), table.positions["not_before"]
            if row.number in dates and str(dates[row.number]) > str(dates.get(first.number, "")):
                first.cells.extend([""] * (at + 1 - len(first.cells)))
                first.cells[at], dates[first.number] = row.cells[at], dates[row.number]
