"""What a job's rows say about the job as a whole: its dates, its weight and what to show."""

from decimal import Decimal
from typing import Any

from nextop._errors import InputError
from nextop.formats._options import parse_pairs
from nextop.formats.tables._owners import agreed, constant
from nextop.formats.tables.grid._dates import read_instants
from nextop.formats.tables.grid._sheet import Row, Unreadable, cell_at
from nextop.formats.tables.grid._table import NOTHING, Table
from nextop.formats.values._clock import Clock
from nextop.formats.values._names import squeezed
from nextop.formats.values._numbers import is_number, parse_number


class Terms:
    """Making one sets the clock."""

    def __init__(self, table: Table, clock: Clock) -> None:
        self._table, self._clock = table, clock
        self._priorities = parse_pairs(table.options.priority, "--priority", "High=3")
        for value, meaning in self._priorities.items():
            if meaning.lower() != "urgent" and not is_number(meaning):
                raise InputError(f"--priority: {value} needs a weight or `urgent`, not {meaning!r}")
        if not self._priorities:
            advice = (
                'changes no decision until you give its weights, as in --priority "1=4,2=2,3=1"'
            )
            table.drop("priority", advice="" if "weight" in table else advice)
        self._noted: set[str] = set()
        self._instants = read_instants(table, clock)

    @property
    def fields(self) -> set[str]:
        """The fields that a column of priorities stands for."""
        meanings = self._priorities.values() if "priority" in self._table else ()
        return {"urgent" if meaning.lower() == "urgent" else "weight" for meaning in meanings}

    def of(self, name: str, rows: list[Row]) -> dict[str, Any]:
        table, owner = self._table, f"job {name!r}"
        release, due = (self._outermost(field, rows, owner) for field in ("release", "due"))
        weight = agreed(table, "weight", [(r, table.amount(r, "weight")) for r in rows], owner)
        urgent = agreed(table, "urgent", [(r, table.flag(r, "urgent")) for r in rows], owner)
        priority = agreed(table, "priority", [(r, self._priority(r)) for r in rows], owner)
        weight = priority if isinstance(priority, Decimal) else weight
        return {
            "release": max(0.0, release or 0.0),
            "due": due,
            "weight": 1.0 if weight is None else float(weight),
            "urgent": bool(urgent) or priority == "urgent",
            "info": self._info(rows),
        }

    def instant(self, field: str, rows: list[Row], owner: str) -> float | None:
        seconds = self._instants[field]
        return agreed(self._table, field, [(row, seconds.get(row.number)) for row in rows], owner)

    def _outermost(self, field: str, rows: list[Row], owner: str) -> float | None:
        """Dates that differ by step are the ERP's own schedule, of which only the ends bind."""
        table, seconds = self._table, self._instants[field]
        dates = {seconds[row.number] for row in rows if row.number in seconds}
        if len(dates) > 1 and self._clock.start is None:  # Bare offsets come from no ERP.
            return self.instant(field, rows, owner)
        if len(dates) > 1 and field not in self._noted:
            self._noted.add(field)
            header, which = table.header(field), "earliest" if field == "release" else "latest"
            other = f'; to let each step wait for its own, say --map "not_before={header}"'
            table.note(
                f"{header!r} differs by step, and the {which} counts" + other * (field != "due")
            )
        return (min if field == "release" else max)(dates, default=None)

    def _priority(self, row: Row) -> Decimal | str | None:
        if not (text := self._table.text(row, "priority")):
            return None
        if (meaning := self._priorities.get(squeezed(text))) is None:
            cause = f'--priority has no weight for {text!r}; add one, as in --priority "{text}=1"'
            raise self._table.error(row, "priority", cause)
        return parse_number(meaning, ".") if is_number(meaning) else "urgent"

    def _info(self, rows: list[Row]) -> str:
        """Join the texts that hold for the whole job. A bare number comes with its header."""
        table, parts = self._table, []
        for at in sorted(table.candidates["info"]) if "info" in table else ():
            cells = {cell_at(row, at) for row in rows}
            texts = [c for c in cells if c.lower() not in NOTHING and not isinstance(c, Unreadable)]
            if len(texts) == 1:
                text = " ".join(texts[0].split())
                parts.append(f"{table.top.cells[at]} {text}" if is_number(text) else text)
        return ", ".join(filter(None, [*parts, constant(table, "description", rows)]))
