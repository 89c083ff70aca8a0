"""Which of several columns of times to read: one may be the total of the others."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from nextop._errors import InputError
from nextop._words import counted
from nextop.formats.tables.grid._shapes import ROUTINGS
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.values._numbers import is_duration, is_number

FIXED = ("setup", "teardown", "fixed_time")
_ZERO, _ONE = Decimal(), Decimal(1)
_NEGATIVE = re.compile(r"[-\u2212] ?[.,]?\d.*|[\d.,]+-( \w+)?|\([\d.,]+\)( \w+)?")
_NONE_OR_ONE = re.compile(r"0*[01]([.,]0{1,2}|[.,]0{4,})?")

Quantity = Callable[[Row], Decimal | None]


def settle_time_columns(table: Table, quantity: Quantity) -> None:
    """Leave only columns that add up to a step's time, or a `total_time` that holds the setup."""
    _Settler(table, quantity).settle()


class _Settler:
    def __init__(self, table: Table, quantity: Quantity) -> None:
        self._table, self._quantity = table, quantity
        self._routings = table.shape is ROUTINGS

    def settle(self) -> None:
        table = self._table
        if "lot_size" in table and table.positions["lot_size"] == table.positions.get("quantity"):
            table.drop("quantity" if self._routings else "lot_size")
        self._take_overruns()
        if self._is_a_flag():
            table.rename("fixed_time", "is_fixed")
        for field in ("run_time", "total_time", "teardown", "wait_after", "fixed_time", "duration"):
            others = {"unit_time", "duration", "total_time", "fixed_time"} - {field}
            timed = any(is_number(text) or is_duration(text) for _, text in table.filled(field))
            if not timed and not others.isdisjoint(table.positions):
                table.drop(field)
        if "move_time" in table:
            option = f'--map "wait_after={table.header("move_time")}"'
            table.drop("move_time", advice=f"delays the next step only if you say {option}")
        self._second_duration()
        if "total_time" in table:
            self._total()
        if "duration" in table and "unit_time" in table:
            self._duration_and_unit_time()
        self._lot_sizes()

    def _take_overruns(self) -> None:
        """An ERP counts a job's time left on below 0. Time left has the pieces made in it, too."""
        table = self._table
        fields = [
            f for f in ("duration", "total_time", "setup") if f in table and not self._routings
        ]
        for field in fields:
            rows = [row for row, text in table.filled(field) if _NEGATIVE.fullmatch(text)]
            if len(rows) == len(table.rows) and not table.heading(field).is_time_left:
                continue  # That is no overrun, and is refused.
            for row in rows:
                row.cells[table.positions[field]] = "0"
            if rows:
                where = f"{counted(len(rows), 'row')}, first in {table.sheet.label(rows[0])}"
                table.note(f"{table.header(field)!r} is below 0 in {where}; no time is left there")
            if field != "setup" and table.heading(field).is_time_left:
                advice = f"shortens no step, as {table.header(field)!r} is what is left"
                table.drop("quantity_done", "quantity_open", advice=advice)

    def _is_a_flag(self) -> bool:
        """ERPNext's `Fixed Time` is a tick beside the time, and no time itself."""
        table = self._table
        if "fixed_time" not in table or "duration" not in table or "fixed_time" in table.mapped:
            return False
        if table.remark("fixed_time") or not table.holds_flags("fixed_time"):
            return False
        worded = not all(is_number(text) for _, text in table.filled("fixed_time"))
        return bool(worded or table.remark("duration") or table.heading("duration").needs_unit)

    def _time(self, row: Row, *fields: str) -> Decimal:
        return sum((self._table.duration(row, field) or _ZERO for field in fields), _ZERO)

    def _for_pieces(self, row: Row, field: str) -> Decimal:
        table = self._table
        lot = (
            table.amount(row, "lot_size") or table.amount(row, "quantity")
            if self._routings
            else None
        )
        per = table.basis(row, field).pieces or _ONE
        base = (table.amount(row, "base_quantity") or _ONE) if per == 1 else per
        return self._time(row, field) * (lot or self._quantity(row) or base) / base

    def _is(self, field: str, value: Callable[[Row], Decimal]) -> bool:
        """Tell whether a column is what others work out to, but for rounding, in all its rows."""
        table = self._table
        slack = float(table.stated_unit(field) or 0) / 100
        try:
            return all(
                math.isclose(self._time(row, field), value(row), rel_tol=0.02, abs_tol=slack)
                for row, _ in table.filled(field)
            )
        except InputError:
            return False

    def _is_sum(self, field: str, run: Callable[[Row], Decimal]) -> bool:
        return self._is(field, lambda row: self._time(row, *FIXED) + run(row))

    def _second_duration(self) -> None:
        """Beside a setup and a run time, `Duration` may be their total."""
        table = self._table
        if "run_time" in table and "duration" not in table:
            table.rename("run_time", "duration")
        if "run_time" in table and any(text.strip("0.,:") for _, text in table.filled("setup")):
            if self._is_sum("duration", lambda row: self._time(row, "run_time")):
                table.rename("run_time", "duration")
            elif self._is_sum("duration", lambda row: self._for_pieces(row, "run_time")):
                table.drop("duration")
                table.rename("run_time", "unit_time")
        table.positions.pop("run_time", None)

    def _total(self) -> None:
        table = self._table
        parts = [field for field in ("duration", "unit_time") if field in table]
        has_fixed = any(field in table for field in FIXED)
        if not parts or "total_time" in table.mapped:
            table.drop(*parts)
            short = any(self._time(r, "total_time") < self._time(r, *FIXED) for r in table.rows)
            if short or not has_fixed:
                table.rename("total_time", "duration")
            elif self._routings:
                raise self._either(
                    f"{table.header('total_time')!r} could be for one piece, or for the lot",
                    f'--map "unit_time={table.header("total_time")}" or name the time per piece so',
                )
            return
        runs = {
            "duration": lambda row: self._time(row, "duration"),
            "unit_time": lambda row: self._for_pieces(row, parts[-1]),
        }
        for field, run in runs.items():
            if self._is_sum("total_time", run) or self._is("total_time", run):
                table.drop("total_time")
                if field == "unit_time" and parts == ["duration"]:
                    table.rename("duration", "unit_time")
                return
        plain = parts[0] in table.mapped or table.heading(parts[0]).name == "duration"
        if self._is_of_owner("total_time"):
            table.drop("total_time")
        elif plain or (self._routings and "unit_time" in table):
            table.drop(
                "total_time", advice=f"is not {table.header(parts[0])!r} and setup, and is left out"
            )
        elif not self._routings and (
            not has_fixed or (not table.filled("quantity") and parts == ["unit_time"])
        ):
            table.drop(*parts, advice=f"is taken to be part of {table.header('total_time')!r}")
            self._total()
        else:
            total, part = table.header("total_time"), table.header(parts[0])
            raise self._either(
                f"{total!r} is not the sum of {part!r} and the setup",
                f'--map "total_time={total}" to go by it, or --map total_time= to leave it out',
            )

    def _is_of_owner(self, field: str) -> bool:
        """Tell a column that has one value for all steps of a job or a product."""
        table, owner = self._table, "product" if self._routings else "job"
        values = {(table.text(row, owner), text) for row, text in table.filled(field)}
        return len(values) == len({name for name, _ in values}) < len(table.rows)

    def _duration_and_unit_time(self) -> None:
        table = self._table
        duration, each = table.header("duration"), table.header("unit_time")

        def run(row: Row) -> Decimal:
            return self._for_pieces(row, "unit_time")

        complete = all(table.text(row, "duration") for row in table.rows)
        if not self._routings and not table.filled("quantity"):
            table.drop("unit_time", advice="is left out: there is no quantity to go with it")
        elif self._is("duration", run):
            table.drop("duration" if self._routings or not complete else "unit_time")
        elif self._is_sum("duration", run) or (self._routings and self._is_for_one_piece()):
            table.drop("duration")
        elif "fixed_time" not in table and (
            table.heading("duration").name == table.heading("unit_time").name
            or not any(self._time(row, "duration") and run(row) for row in table.rows)
        ):
            table.note(f"a step takes its {duration!r} once, and its {each!r} for each piece")
            table.rename("duration", "fixed_time")
        elif (
            len(vague := [field for field in ("duration", "unit_time") if self._is_vague(field)])
            == 1
        ):
            option = f'--map "fixed_time={duration}"'
            table.drop(
                *vague, advice=f"is left out; for a fixed time beside one per piece, say {option}"
            )
        else:
            raise self._either(
                f"{duration!r} is not what {each!r} comes to",
                f'--map "fixed_time={duration}" to add them, or leave one out with --map duration= '
                "or --map unit_time=",
            )

    def _is_vague(self, field: str) -> bool:
        """Tell a header like `Std time` or `Pcs/h`, which is often there only to inform."""
        return (
            self._table.heading(field).ranks.get(field, 0) > 5 and field not in self._table.mapped
        )

    def _is_for_one_piece(self) -> bool:
        return self._is("duration", lambda row: self._time(row, "unit_time"))

    def _lot_sizes(self) -> None:
        """Beside a lot size or a base quantity, a time must say what it is for."""
        table = self._table
        field = "duration" if "duration" in table else "unit_time"
        silent = [row for row, _ in table.filled(field) if not table.basis(row, field).is_stated]
        if silent and field == "duration" and not self._routings:
            self._whole_job(silent)
        elif silent and "base_quantity" not in table:
            self._one_piece(field, silent)
        if not any(table.basis(row, f).lot for f in (field, "fixed_time") for row in table.rows):
            table.drop("lot_size")
        if self._routings:
            table.drop("quantity")

    def _whole_job(self, rows: list[Row]) -> None:
        table, header = self._table, self._table.header("duration")
        if "quantity" not in table or "duration" in table.mapped:
            return
        per_piece = f'--map "unit_time={header}"'
        based = (row for row in rows if table.text(row, "base_quantity"))
        if any(self._for_pieces(row, "duration") != self._time(row, "duration") for row in based):
            doubt = f"{header!r} could be for the whole job, or for the base quantity"
            raise self._either(doubt, f'--map "duration={header}" or {per_piece}')
        table.note(f"{header!r} is for the whole job; if it is per piece, say {per_piece}")

    def _one_piece(self, field: str, rows: list[Row]) -> None:
        table, header = self._table, self._table.header(field)
        if field == "unit_time" and (field in table.mapped or not re.match("(?i)cycle", header)):
            return
        for lot in ("lot_size", "quantity") if self._routings else ("lot_size",):
            sizes = {text for row in rows if is_number(text := table.text(row, lot))}
            if not all(map(_NONE_OR_ONE.fullmatch, sizes)):
                raise self._either(
                    f"{header!r} could be for one piece, or for the {table.header(lot)!r}",
                    f'--map "unit_time={header}" or --map "base_quantity={table.header(lot)}"',
                )

    def _either(self, doubt: str, options: str) -> InputError:
        return InputError(f"{self._table.place}: {doubt}; say {options}")
