"""From rows of (step, machine, time) to the ordered steps of a job or a product."""

import re
from decimal import Decimal
from typing import NamedTuple, TypeVar

from nextop.formats._names import Spellings, folded, natural_order
from nextop.formats._text import log
from nextop.formats.tables._shapes import ROUTINGS
from nextop.formats.tables._sheet import Row
from nextop.formats.tables._table import Table
from nextop.shop._checks import unknown
from nextop.shop._model import Machine, Operation, Plant, RoutingStep

Value = TypeVar("Value")

_STEP = re.compile(r"[^\W\d]*[ .#-]?(\d+(?:[.,]\d+)?)\.?(?: +[^\d]*)?")


def agreed(
    table: Table, field: str, values: list[tuple[Row, Value | None]], owner: str
) -> Value | None:
    """Return the value that some rows give, and that the others leave empty."""
    given = [(row, value) for row, value in values if value is not None]
    for row, value in given:
        if value != given[0][1]:
            first = given[0][0]
            raise table.error(
                row,
                field,
                f"{owner} has {table.text(row, field)!r} here, "
                f"but {table.text(first, field)!r} in {table.sheet.label(first)}",
            )
    return given[0][1] if given else None


def grouped(table: Table, field: str) -> dict[str, list[Row]]:
    """Return the rows of each job or product."""
    names = [table.name(row, field) for row in table.rows]
    spelling = Spellings(field, (), names)
    groups: dict[str, list[Row]] = {}
    for name, row in zip(names, table.rows, strict=True):
        groups.setdefault(spelling(name), []).append(row)
    return groups


class _Choice(NamedTuple):
    setup: Decimal
    time: Decimal


class StepReader:
    """`machines` are the plant's, or, if it lists none, those that the table names."""

    def __init__(self, table: Table, plant: Plant, family: Spellings) -> None:
        self._table, self._family = table, family
        declared = {name for m in plant.machines for name in (m.id, m.work_centre) if name}
        used = [table.text(row, f) for row in table.rows for f in ("machine", "work_centre")]
        self._spelling = Spellings("machine", declared, filter(None, used))
        self._known = declared or {self._spelling(name) for name in used if name}
        self.machines = plant.machines or self._named_machines()
        self.per_unit = table.shape is ROUTINGS or "duration" not in table
        self._time_field = "unit_time" if self.per_unit and "unit_time" in table else "duration"
        if not self.per_unit and "quantity" in table:
            header = table.header("duration")
            cure = f'if it is per piece, say --map "unit_time={header}"'
            log.warning("note: %s: %r is for the whole job; %s", table.sheet.name, header, cure)

    def operations(self, rows: list[Row], owner: str, quantity: Decimal | None) -> list[Operation]:
        """Return a job's steps. Only a unit time is multiplied by the quantity."""
        if not self.per_unit:
            quantity = Decimal(1)
        elif quantity is None:
            raise self._table.error(rows[0], "unit_time", f"{owner} needs a quantity to go with it")
        return [
            Operation(
                {name: float(setup + quantity * time) for name, (setup, time) in choices.items()},
                *self._traits(step_rows, owner),
            )
            for step_rows, choices in self._steps(rows, owner)
        ]

    def routing(self, rows: list[Row], owner: str) -> list[RoutingStep]:
        steps = []
        for step_rows, choices in self._steps(rows, owner):
            times = {name: float(choice.time) for name, choice in choices.items()}
            usual = next(iter(choices.values())).setup
            others = {name: float(setup) for name, (setup, _) in choices.items() if setup != usual}
            traits = self._traits(step_rows, owner)
            steps.append(RoutingStep(times, float(usual), *traits, setups=others))
        return steps

    def _steps(self, rows: list[Row], owner: str) -> list[tuple[list[Row], dict[str, _Choice]]]:
        by_number: dict[Decimal, list[Row]] = {}
        for row in rows:
            by_number.setdefault(self._step_number(row), []).append(row)
        return [(by_number[n], self._choices(by_number[n], owner)) for n in sorted(by_number)]

    def _step_number(self, row: Row) -> Decimal:
        text = self._table.name(row, "step")
        if (match := _STEP.fullmatch(folded(text))) is None:
            cause = (
                f"{text!r} is not a step number like 10; name their column with --map step=HEADER"
            )
            raise self._table.error(row, "step", cause)
        return Decimal(match[1].replace(",", "."))

    def _choices(self, rows: list[Row], owner: str) -> dict[str, _Choice]:
        table, choices = self._table, {}
        seen: dict[str, str] = {}
        given = {table.duration(row, "setup") for row in rows} - {None}
        shared = given.pop() if len(given) == 1 else None
        for row in rows:
            machine = self._machine(row)
            if machine in seen:
                cause = f"{owner} has this step on {machine!r} in {seen[machine]} already"
                raise table.error(row, "step", cause)
            seen[machine] = table.sheet.label(row)
            if (time := table.duration(row, self._time_field)) is None:
                raise table.error(row, self._time_field, "the cell has no time")
            if (base := table.amount(row, "base_quantity")) == 0:
                raise table.error(row, "base_quantity", "it must be above 0")
            if base and self.per_unit:
                time /= base
            setup = table.duration(row, "setup")
            choices[machine] = _Choice((shared if setup is None else setup) or Decimal(), time)
        return {name: choices[name] for name in sorted(choices, key=natural_order)}

    def _traits(self, rows: list[Row], owner: str) -> tuple[str | None, bool | None]:
        table, step = self._table, f"a step of {owner}"
        families = [(row, self._family(table.text(row, "family")) or None) for row in rows]
        pausable = [(row, table.flag(row, "pausable")) for row in rows]
        return agreed(table, "family", families, step), agreed(table, "pausable", pausable, step)

    def _machine(self, row: Row) -> str:
        table = self._table
        by_centre = "work_centre" in table and not table.text(row, "machine")
        field = "work_centre" if by_centre else "machine"
        name = self._spelling(table.name(row, field))
        parts = {self._spelling(part.strip()) for part in re.split("[,;|]", name)}
        if len(parts) > 1 and parts & self._known:
            raise table.error(row, field, f"{name!r} lists several machines; give each its own row")
        if name not in self._known:
            raise table.error(row, field, unknown("machine", name, self._known))
        return name

    def _named_machines(self) -> tuple[Machine, ...]:
        """A work centre for which no row names a machine counts as one machine."""
        table = self._table
        rows: dict[str, list[Row]] = {}
        for row in table.rows:
            rows.setdefault(self._machine(row), []).append(row)
        written = (table.text(row, "factory") for row in table.rows)
        spellings = {"factory": Spellings("factory", (), written), "work_centre": self._spelling}

        def trait(name: str, field: str) -> str | None:
            values = [(row, spellings[field](table.text(row, field)) or None) for row in rows[name]]
            value = agreed(table, field, values, f"machine {name!r}")
            return None if field == "work_centre" and value == name else value

        machines = [
            Machine(name, trait(name, "factory"), trait(name, "work_centre")) for name in rows
        ]
        centres = {machine.work_centre for machine in machines}
        kept = (machine for machine in machines if machine.id not in centres)
        return tuple(sorted(kept, key=lambda machine: natural_order(machine.id)))
