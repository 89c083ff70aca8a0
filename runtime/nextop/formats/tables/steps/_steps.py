"""From rows of (step, machine, time) to the ordered steps of a job or a product."""

from decimal import Decimal
from typing import Any, TypeVar

from msgspec.structs import replace

from nextop.formats.tables._owners import agreed
from nextop.formats.tables.grid._shapes import ROUTINGS
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._units import require_clear_units
from nextop.formats.tables.steps._log import Log, planned_starts
from nextop.formats.tables.steps._machines import MachineReader
from nextop.formats.tables.steps._repeats import without_repeats, work_of
from nextop.formats.tables.steps._sequence import Sequencer, Step
from nextop.formats.tables.steps._time_columns import settle_time_columns
from nextop.formats.tables.steps._times import Time, in_whole_cycles, pieces_per_cycle, row_time
from nextop.formats.values._names import Spellings, natural_order
from nextop.shop._checks import unknown
from nextop.shop._model import Operation, Plant, RoutingStep

AnyStep = TypeVar("AnyStep", Operation, RoutingStep)


class StepReader:
    """`owners` are the rows of each job or product. `machines` are those of the plant after it."""

    def __init__(
        self,
        table: Table,
        plant: Plant,
        family: Spellings,
        owners: dict[str, list[Row]],
        log: Log | None = None,
        machines: MachineReader | None = None,
    ) -> None:
        self._table, self._family, self._log = table, family, log
        self.owners = owners = without_repeats(table, log.runs(owners) if log else owners)
        self._kind = "product" if table.shape is ROUTINGS else "job"
        self._machines = machines or MachineReader(table, plant)
        self.machines = self._machines.machines
        if not any(map(self._machines.is_outside, table.rows)):
            table.drop("supplier")
            table.drop("lead_time", advice="counts only for a step that is done outside")
        if not plant.tools:
            table.drop("tool", advice="limits nothing until the plant has tools; see --tools")
        self._tools = {tool.id for tool in plant.tools}
        self._tool = Spellings("tool", self._tools)
        self._quantities = self._read_quantities()
        if log is None:
            settle_time_columns(table, lambda row: self._quantities.get(row.number))
        if table.shape is ROUTINGS:
            require_clear_units(table, [], has_dates=False)
        self._spreads = self._family_is_of_owner()
        starts = log.starts if log else planned_starts(table)
        sequencer = Sequencer(table, list(owners.values()), starts, log is not None)
        self._steps = {n: sequencer.steps(rows, self._owner(n)) for n, rows in owners.items()}

    def steps(self, name: str) -> list[Step]:
        return self._steps[name]

    def quantity(self, name: str) -> Decimal | None:
        """Return a job's quantity, which is that of its first step if later ones have fewer."""
        return self._quantities.get(self._steps[name][0].rows[0].number)

    def operations(self, name: str) -> tuple[tuple[Operation, ...], str | None]:
        """Return a job's steps and its family. Only a unit time is multiplied by the quantity."""
        operations = []
        for step in self._steps[name]:
            times: dict[str, float] = {}
            fixed: dict[str, float] = {}
            for machine, (row, time) in self._choices(step, name).items():
                if (quantity := self._quantities.get(row.number)) is None and time.each:
                    cause = f"{self._owner(name)} needs a quantity to go with it"
                    raise self._table.error(row, "unit_time", cause)
                pieces = in_whole_cycles(quantity or Decimal(), pieces_per_cycle(self._table, row))
                times[machine] = float(time.fixed + time.whole + pieces * time.each)
                fixed |= {machine: float(time.fixed)} if time.fixed else {}
            operations.append(Operation(times, fixed=fixed, **self._traits(step, name)))
        return self._with_shared_family(operations)

    def routing(self, name: str) -> tuple[tuple[RoutingStep, ...], str | None]:
        """Return a product's steps and its family."""
        steps = []
        for step in self._steps[name]:
            choices = {machine: time for machine, (_, time) in self._choices(step, name).items()}
            times = {machine: float(time.each) for machine, time in choices.items()}
            usual = next(iter(choices.values())).fixed
            others = {m: float(time.fixed) for m, time in choices.items() if time.fixed != usual}
            traits = self._traits(step, name)
            traits["pieces_per_cycle"] = self._per_cycle(step, name)
            steps.append(RoutingStep(times, float(usual), setups=others, **traits))
        return self._with_shared_family(steps)

    def _per_cycle(self, step: Step, name: str) -> float | None:
        sizes = {pieces_per_cycle(self._table, row) for row in step.rows}
        if len(sizes) > 1:
            where = f"the machines for a step of {self._owner(name)} differ in their pieces a cycle"
            self._table.note(f"{where}, so a part of a cycle takes a part of its time")
        return float(size) if len(sizes) == 1 and (size := sizes.pop()) else None

    def _owner(self, name: str) -> str:
        return f"{self._kind} {name!r}"

    def _read_quantities(self) -> dict[int, Decimal]:
        """A row that leaves its quantity empty has that of the others, if they agree."""
        table = self._table
        quantities: dict[int, Decimal | None] = {}
        if "unit_time" not in table and not table.holds_amounts("quantity"):
            table.drop("quantity")
        for rows in self.owners.values() if table.shape is not ROUTINGS else ():
            given = [(row, table.amount(row, "quantity")) for row in rows]
            stated = {quantity for _, quantity in given} - {None}
            shared = stated.pop() if len(stated) == 1 else None
            quantities |= {row.number: shared if own is None else own for row, own in given}
        return {number: value for number, value in quantities.items() if value is not None}

    def _choices(self, step: Step, name: str) -> dict[str, tuple[Row, Time]]:
        table = self._table
        choices: dict[str, tuple[Row, Time]] = {}
        for row in step.rows:
            machines = self._machines.names(row)
            for field in ("duration", "unit_time") if len(machines) > 1 else ():
                if _lists_as_many(table.text(row, field), table.text(row, "machine")):
                    raise table.error(
                        row, field, "it lists several times; give each machine its own row"
                    )
            for machine in machines:
                if machine in choices:
                    earlier = table.sheet.label(choices[machine][0])
                    cause = f"{self._owner(name)} has this step on {machine!r} in {earlier} already"
                    cure = "if both run, say --same-step sequence"
                    if work_of(table, row) == work_of(table, choices[machine][0]):
                        cure += ", or --same-step once if they are one"
                    raise table.error(row, "step", f"{cause}; {cure}")
                if self._log is not None:
                    time = Time(whole=Decimal(str(self._log.worked(row, machine))))
                else:
                    time = row_time(table, row, step.rows, self._machines.is_outside(row))
                choices[machine] = row, time
        return {machine: choices[machine] for machine in sorted(choices, key=natural_order)}

    def _traits(self, step: Step, name: str) -> dict[str, Any]:
        table, owner = self._table, f"a step of {self._owner(name)}"
        readers = {
            "family": lambda row: self._family(table.text(row, "family")) or None,
            "pausable": lambda row: table.flag(row, "pausable"),
            "wait_after": lambda row: float(table.duration(row, "wait_after") or 0) or None,
            "tool": self._tool_of,
            "transfer_quantity": lambda r: float(table.amount(r, "transfer_quantity") or 0) or None,
        }
        traits = {
            field: agreed(table, field, [(row, read(row)) for row in step.rows], owner)
            for field, read in readers.items()
            if field in table
        }
        traits |= {"label": step.label, "name": step.name}
        return {field: value for field, value in traits.items() if value is not None}

    def _tool_of(self, row: Row) -> str | None:
        tool = self._tool(self._table.text(row, "tool"))
        if tool and tool not in self._tools:
            raise self._table.error(row, "tool", unknown("tool", tool, self._tools))
        return tool or None

    def _family_is_of_owner(self) -> bool:
        """Tell whether a family on some rows holds for the others. A setup group never does."""
        table = self._table
        if "setup_group" in table:
            table.rename("setup_group", "family")
            return False
        if "family" not in table or "setup_group" in table.heading("family").ranks:
            return False
        if table.heading("family").name.startswith(("product", "part")):
            return True
        firsts = {rows[0].number for rows in self.owners.values()}
        given = {row.number for row, _ in table.filled("family")}
        if not given or not given <= firsts:
            return False
        spreads = table.shape is not ROUTINGS
        if any(len(rows) > 1 and rows[0].number in given for rows in self.owners.values()):
            header = table.header("family")
            table.note(
                f"a {header!r} on a job's first row holds for all its steps; "
                f'if only for that step, say --map "setup_group={header}"'
                if spreads
                else f"a {header!r} on a product's first row holds for that step only; "
                "if for all, fill it down, or call the column 'Product family'"
            )
        return spreads

    def _with_shared_family(self, steps: list[AnyStep]) -> tuple[tuple[AnyStep, ...], str | None]:
        families = {step.family for step in steps} - ({None} if self._spreads else set())
        if len(families) != 1:
            return tuple(steps), None
        return tuple(replace(step, family=None) for step in steps), families.pop()


def _lists_as_many(time: str, machines: str) -> bool:
    """Beside `M1,M2`, the cell `3,4` may hold two times."""
    return "," in machines and time.count(",") == machines.count(",")
