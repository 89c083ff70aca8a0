"""Jobs from a table of orders or a table of operations."""

from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.formats.tables import _progress, _status
from nextop.formats.tables._assemblies import Assemblies
from nextop.formats.tables._material import Material
from nextop.formats.tables._owners import constant, fill_down, grouped
from nextop.formats.tables._products import Catalogue
from nextop.formats.tables._progress import pieces_done, progress, steps_done
from nextop.formats.tables._status import CLOSED, State, Statuses, is_own_list, strongest
from nextop.formats.tables._terms import Terms
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._log import Log, read_log
from nextop.formats.tables.steps._machines import MachineReader
from nextop.formats.tables.steps._steps import StepReader
from nextop.formats.values._clock import Clock
from nextop.formats.values._names import Spellings, natural_order
from nextop.shop._model import Job, Plant
from nextop.shop._routing import step_name

_STANDS_FOR = {
    **dict.fromkeys(_status.FIELDS, "status"),
    **dict.fromkeys(_progress.FIELDS, "current_step"),
    "quantity_open": "quantity_done",
    "description": "info",
    "parent": "after",
    "setup_group": "family",
}


class JobReader:
    """Holds the open `jobs`, what became of the `closed` ones, and why each of `faulty` is so."""

    def __init__(self, table: Table, family: Spellings, clock: Clock, live: bool) -> None:
        self._table, self._family, self._clock, self._live = table, family, clock, live
        self.jobs: list[Job] = []
        self.closed: dict[str, str] = {}
        self.faulty: dict[str, str] = {}
        self.fields: set[str] = set()

    def orders(self, catalogue: Catalogue) -> None:
        table = self._table
        if "quantity" not in table:
            table.rename("quantity_open", "quantity")
        if "family" not in table and "setup_group" in table:
            table.rename("setup_group", "family")
        table.drop("setup_group", "part_of")
        read = table.roles()
        blank = [row for row in table.rows if not any(cell_at(row, at) for at in read)]
        table.skip(blank, "rows with no order")
        if is_own := is_own_list(table):
            split = [row for row in table.rows if table.text(row, "status") == "split"]
            table.skip(split, "orders that go on as their lots")
            table.drop(*["quantity_done"] * ("steps_done" not in table))
        statuses, groups = Statuses(table), grouped(table, "job")
        for name, (row, *repeats) in groups.items():
            if repeats:
                both = f"job={table.header('job')}+HEADER"
                cure = f'if a further column tells them apart, say --map "{both}"'
                cause = f"{name!r} is in {table.sheet.label(row)} already; {cure}"
                raise table.error(repeats[0], "job", cause)
            self._close_if(name, statuses.of(row), [row])
        terms, assemblies = Terms(table, self._clock), self._assemblies(groups)
        material = Material(table, terms)
        for name, (row,) in groups.items():
            if name in self.closed:
                continue
            given = terms.of(name, [row]) | self._hold([row], statuses)
            given["after"] = tuple(
                dict.fromkeys(assemblies.awaited([row]) + assemblies.components(name))
            )
            if (quantity := table.amount(row, "quantity")) is None:
                raise table.error(row, "quantity", "the cell has no number")
            quantity += (table.amount(row, "scrapped") or 0) if is_own else 0  # It is what is left.
            try:
                product = catalogue.find(table, row)
                done = steps_done(table, [row], product.routing, f"job {name!r}")
            except InputError as error:
                self.faulty[name] = str(error)
                continue
            family = self._family(table.text(row, "family")) or None
            given |= progress(table, row, quantity, done)
            dates = material.of_order(name, row, product.routing, given["steps_done"]).items()
            given["not_before"] = {step_name(product.routing[n].label, n): t for n, t in dates}
            job = Job(name, family=family, product=product.id, quantity=float(quantity), **given)
            self._add(job, len(product.routing), [row])
        material.note_unplaced()
        self._finish(terms)

    def operations(self, plant: Plant) -> Plant:
        """Return the plant with the machines that the table names."""
        table = self._table
        fill_down(table, "job")
        counts = ("quantity_done", "quantity_open", "scrapped")
        table.drop(*(field for field in counts if not table.holds_amounts(field)))
        log = read_log(table, plant, self._clock)
        states = [Statuses(table, quiet=True).of(row) for row in table.rows] if log else []
        if log and not self._live and {"open", "held"}.isdisjoint(states):
            cancelled = [row for row, s in zip(table.rows, states, strict=True) if s == "cancelled"]
            table.skip(cancelled, "cancelled rows")
            table.drop(*_status.FIELDS, *_progress.FIELDS, *counts)
        statuses, groups = Statuses(table), grouped(table, "job")
        # Closed jobs show which machines there are, but may name some that a plant no longer has.
        machines = None if plant.machines else MachineReader(table, plant)
        for name, rows in groups.items():
            self._close_if(name, self._state_of_job(rows, statuses), rows)
        table.skip([row for row in table.rows if statuses.of(row) == "cancelled"], "cancelled rows")
        reader = StepReader(table, plant, self._family, grouped(table, "job"), log, machines)
        terms, assemblies = Terms(table, self._clock), self._assemblies(groups)
        for name in sorted(reader.owners, key=natural_order):  # Row order must not break ties.
            self._add_own(name, reader, terms, statuses, assemblies, log)
        self._finish(terms)
        self.fields |= {"current_step"} if "status" in self.fields else set()
        if log:
            log.note_outcome(self.jobs, reader.owners)
        return replace(plant, machines=reader.machines)

    def _add_own(
        self,
        name: str,
        reader: StepReader,
        terms: Terms,
        statuses: Statuses,
        assemblies: Assemblies,
        log: Log | None,
    ) -> None:
        table, rows = self._table, reader.owners[name]
        given, quantity = terms.of(name, rows), reader.quantity(name)
        operations, family = reader.operations(name)
        steps = [step.rows for step in reader.steps(name)]
        over = [any(self._is_done(row, statuses, quantity) for row in own) for own in steps]
        stated = steps_done(table, rows, operations, f"job {name!r}")
        if stated is not None:  # The pieces that are complete are then those of the current step.
            over = [
                n < stated or any(statuses.of(r) in CLOSED for r in own)
                for n, own in enumerate(steps)
            ]
        done = [*over, False].index(False)
        kept = [n for n in range(len(steps)) if n < done or not over[n]]
        table.skip(
            [row for n, own in enumerate(steps) if n not in kept for row in own],
            "steps done out of turn",
        )
        dates = Material(table, terms).of_steps(name, steps, operations)
        operations = tuple(
            replace(operations[n], after=assemblies.awaited(steps[n]), not_before=dates[n])
            for n in kept
        )
        given |= self._hold(rows, statuses) | {"steps_done": done}
        if done < len(steps):
            given |= progress(table, steps[done][0], quantity, done)
        if log and not any(table.text(row, "release") for row in rows):
            given["release"] = max(0.0, log.first_start(rows))
        product, pieces = constant(table, "product", rows), float(quantity or 1)
        job = Job(name, operations, family=family, product=product, quantity=pieces, **given)
        self._add(replace(job, after=assemblies.components(name)), len(operations), rows)

    def _is_done(self, row: Row, statuses: Statuses, quantity: Decimal | None) -> bool:
        wanted = self._table.amount(row, "quantity") or quantity
        all_made = wanted and pieces_done(self._table, row, wanted) >= wanted
        return statuses.of(row) == "completed" or bool(all_made)

    def _state_of_job(self, rows: list[Row], statuses: Statuses) -> State | None:
        table = self._table
        named = "status" in table and table.heading("status").ranks.get("status", 2) <= 1
        state = strongest([statuses.of(row, ("status",)) for row in rows])
        if state in CLOSED and (named or "step_status" in table):
            return state
        states = {statuses.of(row) for row in rows}
        if not states <= set(CLOSED):
            return None
        return "completed" if "completed" in states else "cancelled"

    def _hold(self, rows: list[Row], statuses: Statuses) -> dict[str, Any]:
        if not any(statuses.of(row) == "held" for row in rows):
            return {}
        return {"held": True, "hold_reason": constant(self._table, "hold_reason", rows) or ""}

    def _assemblies(self, groups: dict[str, list[Row]]) -> Assemblies:
        return Assemblies(self._table, groups, self.closed, self._live)

    def _close_if(self, name: str, state: State | None, rows: list[Row]) -> None:
        if state in CLOSED:
            self.closed[name] = state
            self._table.skip(rows, "rows of closed orders")

    def _add(self, job: Job, steps: int, rows: list[Row]) -> None:
        if job.steps_done >= steps or (job.split_off and not job.lot):
            self._close_if(job.id, "completed", rows)
        else:
            self.jobs.append(job)

    def _finish(self, terms: Terms) -> None:
        """A component may have turned out to be complete after what waits for it was read."""

        def still(item: Any) -> Any:
            return replace(
                item, after=tuple(n for n in item.after if self.closed.get(n) != "completed")
            )

        if "after" in self._table or "parent" in self._table:
            self.jobs = [
                replace(still(job), operations=tuple(map(still, job.operations)))
                for job in self.jobs
            ]
        self.fields = {
            _STANDS_FOR.get(field, field) for field in self._table.positions
        } | terms.fields
