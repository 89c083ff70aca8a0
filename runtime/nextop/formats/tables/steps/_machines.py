"""The machines that a table's rows name, and what the rows say about those machines."""

import functools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from nextop._errors import InputError
from nextop.formats.tables._owners import agreed
from nextop.formats.tables.grid._shapes import MACHINES
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import NOTHING, Table
from nextop.formats.tables.steps._machine_lists import MachineLists, has_separator
from nextop.formats.values._names import Spellings, folded, natural_order
from nextop.formats.values._numbers import is_duration, is_number
from nextop.shop._checks import unknown
from nextop.shop._model import Machine, Plant

_PLAIN = Machine("")
_OWN_TIMES = ("duration", "unit_time", "total_time", "fixed_time", "setup")
_NO_SUPPLIER_NAMED = "outside"
_MOST_MACHINES, _MOST_AT_ONCE = 1000, 20


class MachineReader:
    """`machines` are the plant's, or, if it lists none, those that the table names."""

    def __init__(self, table: Table, plant: Plant) -> None:
        self._table = table
        self._drop_doubtful(plant)
        declared = {name for m in plant.machines for name in (m.id, m.work_centre) if name}
        cells = [text for field in ("machine", "work_centre") for _, text in table.filled(field)]
        self._lists = MachineLists(cells, declared, table.options.machine_lists)
        self._split: dict[tuple[str, str], list[str]] = {}
        written = {row.number: self._written(row) for row in table.rows}
        used = [name for names in written.values() for _, name in names]
        used += [text for row, text in table.filled("work_centre") if table.text(row, "machine")]
        self._spelling = Spellings("machine", declared, used)
        self._names: dict[int, list[str]] = {}
        self._rows: dict[str, list[Row]] = {}
        for row in table.rows:
            for field, name in written[row.number]:
                if declared and self._spelling(name) not in declared:
                    raise table.error(row, field, unknown("machine", name, declared))
                self._rows.setdefault(self._spelling(name), []).append(row)
            names = (self._spelling(name) for _, name in written[row.number])
            self._names[row.number] = list(dict.fromkeys(names))
        self._note_lists(declared)
        self.machines = tuple(map(self._completed, plant.machines)) or self._named()
        self._outside = {name for m in self.machines if m.outside for name in (m.id, m.work_centre)}

    def names(self, row: Row) -> list[str]:
        """Return the machines or work centres among which a row gives the choice."""
        return self._names[row.number]

    def is_outside(self, row: Row) -> bool:
        return self._outside.issuperset(self.names(row))

    def _drop_doubtful(self, plant: Plant) -> None:
        """Beside a step, `Speed` may be a spindle's, and `Batch size` counts pieces."""
        table = self._table
        for field in ("speed", "batch_size", "count") if table.shape is not MACHINES else ():
            if (
                field in table
                and field not in table.mapped
                and table.heading(field).ranks[field] > 1
            ):
                hint = f'changes no time unless you say --map "speed={table.header(field)}"'
                table.drop(field, advice=hint if "effic" in table.heading(field).name else "")
        if any(
            re.match(r"alt.*(time|duration|run)", table.headers[at].name) for at in table.unread()
        ):
            table.drop("other_machines", advice="has its own times, so give it rows of its own")
        if any(is_duration(text) or is_number(text) for _, text in table.filled("batch_time")):
            table.drop("batch_time")
        if not table.holds_flags("outside"):
            table.drop("outside")
        if not plant.operators and table.shape is not MACHINES:
            table.drop("skill", advice="counts once the plant has operators; see --operators")
            table.drop("attended")
        if plant.machines:
            table.drop("count", "capacity", "factory")
        elif "capacity" in table:
            self._settle_capacity()

    def _settle_capacity(self) -> None:
        """ERPNext's counts jobs that run side by side. A plain `Capacity` may be hours."""
        table, header = self._table, self._table.header("capacity")
        batch = f'--map "batch_size={header}" for so many jobs in one batch'
        sizes = [text for _, text in table.filled("capacity")]
        counts_jobs = table.heading("capacity").ranks.get("capacity") == 1 and "count" not in table
        if counts_jobs and all(size.isdecimal() and int(size) <= _MOST_AT_ONCE for size in sizes):
            table.rename("capacity", "count")
            table.mapped.add("count")
            table.note(f"{header!r} is read as so many machines side by side; say {batch}")
        else:
            machines = f'--map "count={header}" for so many machines'
            table.drop(
                "capacity",
                advice=f"is not read, so each is one machine; say {machines}, or {batch}",
            )

    def _sent_out(self, row: Row) -> bool:
        """A step with a lead time is a supplier's too, if it names one or has no other time."""
        table = self._table
        timed = any(table.text(row, field).strip("0.,:") for field in _OWN_TIMES)
        in_house = table.text(row, "machine") or table.text(row, "work_centre")
        supplier, lead = table.text(row, "supplier"), table.text(row, "lead_time").strip("0.,:")
        is_bought = (
            supplier and lead and self._are_steps_bought and table.flag(row, "outside") is None
        )
        implied = (lead and not timed) or (supplier and not in_house) or is_bought
        return bool(table.flag(row, "outside") or implied)

    @functools.cached_property
    def _are_steps_bought(self) -> bool:
        """A supplier that stands beside every step is that of the material."""
        return len(self._table.filled("supplier")) < len(self._table.rows)

    def _written(self, row: Row) -> list[tuple[str, str]]:
        """Return the names in a row, each with its field."""
        table = self._table
        given = [
            field for field in ("machine", "work_centre", "supplier") if table.text(row, field)
        ]
        if not given and self._sent_out(row):
            return [("machine", _NO_SUPPLIER_NAMED)]
        field = given[0] if given else "work_centre" if "work_centre" in table else "machine"
        name = table.name(row, field)
        if field == "supplier":
            return [(field, name)]
        cells = [(field, cell_at(row, table.positions[field]))]
        for at in table.candidates["other_machines"] if "other_machines" in table else ():
            cells += [("other_machines", c) for c in [cell_at(row, at)] if c.lower() not in NOTHING]
        return [(field, name) for field, cell in cells for name in self._listed(row, field, cell)]

    def _listed(self, row: Row, field: str, cell: str) -> list[str]:
        if (field, cell) not in self._split:
            expected = field == "other_machines" or self._table.heading(field).name.endswith(
                "machines"
            )
            with self._table.at(row, field):
                self._split[field, cell] = self._lists.names(str(cell), expected)
        if not self._split[field, cell] and field != "other_machines":
            raise self._table.error(row, field, "the cell names no machine")
        return self._split[field, cell]

    def _note_lists(self, declared: set[str]) -> None:
        if self._table.options.machine_lists is None:
            if lists := [cell for (_, cell), names in self._split.items() if len(names) > 1]:
                self._table.note(f"{lists[0]!r} is read as a choice of machines")
            if odd := [name for name in self._rows if has_separator(name) and name not in declared]:
                cure = "if it lists several, say --machine-lists yes"
                self._table.note(f"{odd[0]!r} is read as one machine; {cure}")

    def _trait(self, name: str, field: str, read: Callable[[Row], Any]) -> Any:
        values = [(row, read(row)) for row in self._rows[name]]
        return agreed(self._table, field, values, f"machine {name!r}")

    def _traits(self, name: str) -> dict[str, Any]:
        table = self._table
        readers: dict[str, Callable[[Row], Any]] = {
            "batch_size": lambda row: table.whole(row, "batch_size", least=1),
            "skill": lambda row: table.text(row, "skill") or None,
            "attended": self._attended,
            "batch_time": self._batch_time,
            "speed": self._speed,
        }
        for field in ("calendar", "family") if table.shape is MACHINES else ():
            readers[field] = lambda row, field=field: table.text(row, field) or None  # type: ignore[misc]
        traits = {f: self._trait(name, f, read) for f, read in readers.items() if f in table}
        if marked := [field for field in ("outside", "lead_time", "supplier") if field in table]:
            traits["outside"] = self._trait(
                name, marked[0], lambda row: self._sent_out(row) or None
            )
            if traits["outside"] and "outside" in table:
                self._trait(name, "outside", self._sent_out)
        return {field: value for field, value in traits.items() if value is not None}

    def _attended(self, row: Row) -> str | None:
        word = folded(self._table.text(row, "attended")).removesuffix(" only")
        if word not in ("", "always", "setup"):
            raise self._table.error(row, "attended", f"{word!r} is neither always nor setup")
        return word or None

    def _batch_time(self, row: Row) -> str | None:
        word = folded(self._table.text(row, "batch_time"))
        if word not in ("", "longest", "sum"):
            raise self._table.error(row, "batch_time", f"{word!r} is neither longest nor sum")
        return word or None

    def _speed(self, row: Row) -> float | None:
        table = self._table
        if not (text := table.text(row, "speed")):
            return None
        with table.at(row, "speed"):
            speed = table.number(text.removesuffix("%").strip() if "%" in text else text, "speed")
            if "%" in text + table.header("speed") or (
                "effic" in table.heading("speed").name and speed > 10
            ):
                speed /= 100
            if not 0 < speed <= 10:
                raise InputError(f"{text} is not a factor like 1.2 or 120%; or say --map speed=")
        return float(speed)

    def _completed(self, machine: Machine) -> Machine:
        """Give a machine of the plant what the table says of it, and the plant does not."""
        for name in filter(self._rows.__contains__, (machine.id, machine.work_centre or "")):
            traits = self._traits(name).items()
            unset = {f: value for f, value in traits if getattr(machine, f) == getattr(_PLAIN, f)}
            machine = replace(machine, **unset)
        return machine

    def _named(self) -> tuple[Machine, ...]:
        """A work centre for which no row names a machine counts as one, or as its `count`."""
        table = self._table
        factory = Spellings("factory", (), (text for _, text in table.filled("factory")))

        def centre(row: Row) -> str | None:
            named = table.text(row, "machine")
            return (self._spelling(table.text(row, "work_centre")) or None) if named else None

        machines = []
        for name in self._rows:
            site = self._trait(name, "factory", lambda r: factory(table.text(r, "factory")) or None)
            group = self._trait(name, "work_centre", centre)
            machines.append(
                Machine(name, site, None if group == name else group, **self._traits(name))
            )
        centres = {machine.work_centre for machine in machines}
        kept = [machine for machine in machines if machine.id not in centres]
        counts = self._counts(kept)
        copies = [
            replace(machine, id=f"{machine.id}-{n + 1}", work_centre=machine.id)
            if count > 1
            else machine
            for machine in kept
            for count in [counts.get(machine.id, 1)]
            for n in range(count)
        ]
        return tuple(sorted(copies, key=lambda machine: natural_order(machine.id)))

    def _counts(self, machines: list[Machine]) -> dict[str, int]:
        """A count that varies, or is that of the shop or of a step's choices, is not of copies."""
        table = self._table
        if "count" not in table:
            return {}
        alone = [machine.id for machine in machines if machine.work_centre is None]
        given = {n: {table.whole(row, "count") for row in self._rows[n]} - {None, 0} for n in alone}
        counts = {name: max(filter(None, own)) for name, own in given.items() if own}
        of_shop = (
            "machine" in table and len(machines) > 1 and set(counts.values()) == {len(machines)}
        )
        step = {
            r.number: [table.text(r, f) for f in ("job", "product", "step")] for r in table.rows
        }
        choices = Counter(tuple(step[row.number]) for row in table.rows for _ in self.names(row))
        of_shop = of_shop or (
            max(counts.values(), default=1) > 1
            and all(choices[tuple(step[r.number])] == table.whole(r, "count") for r in table.rows)
        )
        trusted = "count" in table.mapped or table.shape is MACHINES
        if any(len(own) > 1 for own in given.values()) or (of_shop and not trusted):
            table.drop("count", advice="is not read, so each name counts as one machine")
            return {}
        for name in (name for name, count in counts.items() if count > _MOST_MACHINES):
            raise table.error(self._rows[name][0], "count", f"{counts[name]} machines are too many")
        return counts
