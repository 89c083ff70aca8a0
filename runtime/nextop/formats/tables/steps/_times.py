"""A row's time: the part that is fixed, the part for the whole job and the part for each piece."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from nextop.formats.tables.grid._basis import PER_LOT, PER_PIECE, UNSTATED
from nextop.formats.tables.grid._shapes import ROUTINGS
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._time_columns import FIXED
from nextop.formats.values._numbers import is_number

_RUNS = ("duration", "unit_time", "total_time", "fixed_time")
_CYCLE = re.compile("(?i)cycle|ciclo|zyklus|cavit|shot|stroke|load|sheet")
_ZERO = Decimal()


class Time(NamedTuple):
    fixed: Decimal = _ZERO
    whole: Decimal = _ZERO
    each: Decimal = _ZERO

    def plus(self, other: "Time") -> "Time":
        return Time(self.fixed + other.fixed, self.whole + other.whole, self.each + other.each)


def row_time(table: Table, row: Row, step: list[Row], outside: bool) -> Time:
    """If the rows of a `step` give just one setup, it holds for those that leave it empty."""
    if outside and (lead := _lead_time(table, row)):
        return Time(fixed=lead)
    runs = [field for field in _RUNS if field in table]
    given = [field for field in runs if table.duration(row, field) is not None]
    if not given and not (outside and table.duration(row, "setup")):
        raise table.error(row, runs[0], "the cell has no time")
    own = row
    if table.duration(row, "setup") is None:
        setups = {table.duration(other, "setup"): other for other in step}
        own = (
            next(other for key, other in setups.items() if key is not None)
            if len(setups) == 2
            else row
        )
    time = _part(table, own, "setup", outside).plus(_part(table, row, "teardown", outside))
    for field in given:
        time = time.plus(_part(table, row, field, outside))
    return time._replace(whole=time.whole - time.fixed) if "total_time" in given else time


def _lead_time(table: Table, row: Row) -> Decimal | None:
    """A lead time seldom has the unit of the other times, so `--unit` counts only if it is days."""
    text = table.text(row, "lead_time")
    is_bare = text.strip("0.,") and is_number(text) and table.stated_unit("lead_time") is None
    if is_bare and table.options.unit != "d":
        cure = "Put it in the header, as in 'Lead time (days)', or say --map lead_time_unit=d"
        raise table.error(row, "lead_time", f"what unit is {text} in? {cure}")
    return table.duration(row, "lead_time")


def pieces_per_cycle(table: Table, row: Row) -> Decimal | None:
    """Return the base quantity if it is made at once, so that fewer pieces take just as long."""
    if "base_quantity" not in table or not _CYCLE.search(table.heading("base_quantity").text):
        return None
    return pieces if (pieces := table.amount(row, "base_quantity") or _ZERO) > 1 else None


def in_whole_cycles(quantity: Decimal, per_cycle: Decimal | None) -> Decimal:
    return per_cycle * math.ceil(quantity / per_cycle) if per_cycle else quantity


def _part(table: Table, row: Row, field: str, outside: bool) -> Time:
    if not (seconds := table.duration(row, field)):
        return Time()
    if field == "duration" and table.flag(row, "is_fixed"):
        return Time(fixed=seconds)
    stated = basis = table.basis(row, field)
    if not stated.is_stated:
        per_piece = field == "unit_time" or (table.shape is ROUTINGS and not outside)
        basis = PER_LOT if field in FIXED else PER_PIECE if per_piece else UNSTATED
    if basis == UNSTATED:
        return Time(fixed=seconds) if outside and field != "total_time" else Time(whole=seconds)
    if (base := table.amount(row, "base_quantity")) == 0:
        raise table.error(row, "base_quantity", "it must be above 0")
    if basis.lot:
        is_run = stated.lot and field not in ("setup", "teardown")
        size = (base or table.amount(row, "lot_size")) if is_run else None
        return Time(each=seconds / size) if size else Time(fixed=seconds)
    if basis.rate:
        return Time(each=seconds)
    if basis.pieces != 1 and base not in (None, 1, basis.pieces):
        cause = f"it is {base}, but {table.header(field)!r} is {basis}; mend one of them"
        raise table.error(row, "base_quantity", cause)
    pieces = base if basis.pieces == 1 else basis.pieces
    return Time(each=seconds / (pieces or 1))
