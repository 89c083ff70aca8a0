"""Which rows make one step, and the order of the steps."""

import itertools
import re
import string
from collections import Counter
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.tables.steps._repeats import work_of
from nextop.formats.tables.steps._step_numbers import parse_number, step_keys
from nextop.formats.values._names import folded, squeezed
from nextop.formats.values._numbers import is_number

# Rows that differ in one of these are different work, whatever their step number.
_IDENTITY = ("step", "name", "description", "product", "version", "part_of")
_PLACE = re.compile("dep(t|artment)|plant|area|cell|location|shop|machine|operator|costcent")


class Step(NamedTuple):
    """Several rows are a choice of machines."""

    rows: list[Row]
    label: str | None
    name: str | None


class Sequencer:
    """`starts` are the rows' starts in time, if the table has them. In a log they are the order."""

    def __init__(
        self, table: Table, owners: list[list[Row]], starts: dict[int, float], is_log: bool
    ) -> None:
        self._table, self._starts, self._is_log = table, starts, is_log
        _pass_over_constant_steps(table, owners)
        self._keys = step_keys(table, owners)
        self._name = self._name_column(owners)
        fields = [field for field in _IDENTITY if field in table]
        if table.shape.name == "routings":
            fields = [field for field in fields if field not in ("product", "version")]
        self._identity = {at for field in fields for at in table.candidates.get(field, ())}
        self._identity -= {at for at in self._identity if _is_a_place(table, at)}
        self._noted = False
        table.drop("part_of", *(["version"] if table.shape.name != "routings" else []))
        is_settled = self._keys is not None or starts or table.mapping.is_dropped("step")
        numbers = (parse_number(text) for _, text in table.filled("step"))
        is_named = len({number.frame for number in numbers if number}) > 1  # as in `Saw 3`
        if not is_settled or (self._keys is not None and is_named and "step" not in table.mapped):
            self._require_no_other_numbers(owners)
        if not is_settled and any(len(rows) > 1 for rows in owners):
            self._require_row_order(owners)
            table.note("with no step numbers, the steps run in the order of their rows")

    def steps(self, rows: list[Row], owner: str) -> list[Step]:
        if self._is_log or (self._starts and self._keys is None):
            groups = [
                [row] for row in sorted(rows, key=lambda row: self._starts.get(row.number, 0))
            ]
        elif (keys := self._keys) is not None:
            ordered = sorted(rows, key=lambda row: keys[row.number])
            tied = (list(own) for _, own in itertools.groupby(ordered, lambda r: keys[r.number]))
            groups = [group for own in tied for group in self._split(own, rows, owner)]
        else:
            alike = itertools.groupby(rows, lambda row: self._name_of(row) or row.number)
            groups = [group for _, own in alike for group in self._split_named(list(own), owner)]
        seen: Counter[str] = Counter()
        steps = []
        for group in groups:
            label = self._label(group[0])
            seen[label] += 1
            label = f"{label}/{seen[label]}" if label and seen[label] > 1 else label
            name = next(filter(None, map(self._name_of, group)), None)
            steps.append(Step(group, label or None, name))
        return steps

    def _label(self, row: Row) -> str:
        number = parse_number(self._table.text(row, "step")) if self._keys else None
        return number.label if number else ""

    def _name_of(self, row: Row) -> str:
        if self._name is not None:
            return self._table.text(row, self._name)
        number = parse_number(self._table.text(row, "step")) if self._keys else None
        return number.words if number else ""

    def _name_column(self, owners: list[list[Row]]) -> str | None:
        """A description that is the same for all of a job's steps is that of the job."""
        table = self._table
        for at in table.candidates.get("name", ()):
            table.positions["name"] = at
            is_step = self._keys is not None and at == table.positions["step"]
            if not is_step and not all(is_number(text) for _, text in table.filled("name")):
                return "name"
        table.drop("name")
        if any(len({table.text(row, "description") for row in rows} - {""}) > 1 for rows in owners):
            table.rename("description", "name")
            table.candidates["name"] = table.candidates["description"]
            return "name"
        return "step" if self._keys is None and "step" in table else None

    def _machine(self, row: Row) -> str:
        return self._table.text(row, "machine") or self._table.text(row, "work_centre")

    def _split(self, tied: list[Row], rows: list[Row], owner: str) -> list[list[Row]]:
        """Rows with one number are a choice of machines, unless something speaks against it."""
        table, said = self._table, self._table.options.same_step
        if len(tied) == 1 or said == "choice":
            return [tied]
        works: dict[tuple[str, ...], list[Row]] = {}
        for row in tied:
            works.setdefault(tuple(self._work(row, at) for at in self._identity), []).append(row)
        differing = [at for at in sorted(self._identity) if self._differs(tied, at)]
        if said == "sequence":
            return list(works.values()) if differing else [[row] for row in tied]
        unread = [n for n in table.unread() if self._differs(tied, n) and not _is_a_place(table, n)]
        if telling := differing or [at for at in unread if self._divides(rows, at)]:
            raise self._unclear(tied, owner, telling[0])
        if not self._noted and (
            texts := [at for at in unread if not is_number(cell_at(tied[0], at))]
        ):
            self._noted = True
            table.note(
                f"{self._both(tied)} are read as a choice of machines for one step, though their "
                f"{table.top.cells[texts[0]]!r} differs; if both must run, say --same-step sequence"
            )
        return [tied]

    def _split_named(self, alike: list[Row], owner: str) -> list[list[Row]]:
        """Neighbours with one name, and no step numbers."""
        said, machines = self._table.options.same_step, set(map(self._machine, alike))
        if len(machines) == 1 or said == "sequence":
            return [[row] for row in alike]
        if said != "choice":
            raise self._table.error(
                alike[1],
                self._name or "step",
                f"{owner} has {self._name_of(alike[0])!r} in {self._both(alike)}; say --same-step "
                "choice if one machine of them does it, or --same-step sequence if each does",
            )
        return [alike]

    def _work(self, row: Row, at: int) -> str:
        """Return a cell less its machine's name: `Turn on L1` is the same as `Turn on L2`."""
        text = cell_at(row, at)
        if at == self._table.positions.get("step") and (number := parse_number(text)):
            text = re.sub(r".*\d", "", number.label) + number.words
        if is_number(text) or len(machine := squeezed(self._machine(row))) < 2:
            return folded(text)
        return squeezed(text).replace(machine, "") or squeezed(text)

    def _differs(self, tied: list[Row], at: int) -> bool:
        return len({self._work(row, at) for row in tied} - {""}) > 1

    def _divides(self, rows: list[Row], at: int) -> bool:
        """Tell whether a column cuts the rows into whole routings, one below the other."""
        assert self._keys is not None
        blocks = [list(own) for _, own in itertools.groupby(rows, lambda row: cell_at(row, at))]
        steps = [[self._keys[row.number] for row in block] for block in blocks]
        # A choice `B` with steps that `A` lacks is no fallback for it, even if `A` has only one.
        marks = [cell_at(block[0], at) for block in blocks]
        are_letters = marks == list(string.ascii_uppercase[: len(marks)])
        return (
            len(blocks) == len({cell_at(row, at) for row in rows})
            and all(min(own) == min(steps[0]) for own in steps)
            and all(len(set(own)) > 1 for own in steps[are_letters:])
            and any(len(set(map(self._machine, block))) > 1 for block in blocks)
        )

    def _both(self, rows: list[Row]) -> str:
        return f"{self._table.sheet.label(rows[0])} and {self._table.sheet.label(rows[1])}"

    def _unclear(self, tied: list[Row], owner: str, at: int) -> InputError:
        table = self._table
        first, *others = (row for row in tied if self._work(row, at))
        other = next(row for row in others if self._work(row, at) != self._work(first, at))
        header, ranks = table.top.cells[at], table.headers[at].ranks
        cures = ["--same-step sequence if both must run", "--same-step choice if either will do"]
        if work_of(table, first) == work_of(table, other):
            cures[1] = "--same-step once if they are one step"
        if "step" in ranks and at != table.positions["step"] and is_number(cell_at(first, at)):
            cures.append(f'--map "step={header}" if that is their order')
        elif ranks.keys().isdisjoint(("name", "description")):
            whole = "version=" if "job" not in table else f"job={table.header('job')}+"
            cures.append(f'--map "{whole}{header}" if each {header!r} has its own steps')
        return InputError(
            f"{table.sheet.name}: {self._both([first, other])} are both step "
            f"{self._label(first)} of {owner}, but their {header!r} is {cell_at(first, at)!r} and "
            f"{cell_at(other, at)!r}; say {', '.join(cures[:-1])}, or {cures[-1]}"
        )

    def _require_no_other_numbers(self, owners: list[list[Row]]) -> None:
        """Refuse rows that a column with an unknown name seems to put in order."""
        table = self._table
        for at in table.unread():
            if table.headers[at].remark or table.headers[at].ranks.keys() & DURATIONS:
                continue
            cells = [[cell_at(row, at) for row in rows] for rows in owners]
            numbered = all(cell.isdecimal() and len(cell) < 6 for own in cells for cell in own)
            if numbered and _could_be_steps([list(map(int, own)) for own in cells]):
                header = table.top.cells[at]
                raise InputError(
                    f'{table.place}: is {header!r} the step? Say --map "step={header}" if so, '
                    "or --map step= if the rows are in order"
                )

    def _require_row_order(self, owners: list[list[Row]]) -> None:
        """Refuse rows that are sorted otherwise than by their steps."""
        table = self._table
        several = [rows for rows in owners if len(rows) > 1]
        for rows in several if "job" in table and "product" in table else ():
            if len({table.text(row, "product") for row in rows} - {""}) > 1:
                both = f"job={table.header('job')}+{table.header('product')}"
                cause = f'it differs within a job; say --map "{both}" if each is made apart'
                raise table.error(rows[0], "product", f"{cause}, or else --map step=")
        position = {row.number: n for n, row in enumerate(table.rows)}
        scattered = any(position[r[-1].number] - position[r[0].number] >= len(r) for r in several)
        machines = [name for name, _ in itertools.groupby(map(self._machine, table.rows))]
        if scattered and len(machines) == len(set(machines)) > 1:
            raise InputError(
                f"{table.place}: the rows are grouped by machine, and no column numbers the steps; "
                "name one with --map step=HEADER, or say --map step= if the rows are in order"
            )


def _is_a_place(table: Table, at: int) -> bool:
    """Tell a column about a machine. A `Line` of `L2` is one, but that of a bare 2 is not."""
    name = table.headers[at].name
    return bool(_PLACE.match(name)) or (
        name == "line" and not any(is_number(cell_at(row, at)) for row in table.rows[:20])
    )


def _pass_over_constant_steps(table: Table, owners: list[list[Row]]) -> None:
    """A `Sequence` that is left at 0, or at an ERP's default, numbers nothing."""
    if "step" not in table or "step" in table.mapped or len(table.rows) < 2:
        return

    def varies(at: int) -> bool:
        return any(len({cell_at(row, at) for row in rows}) > 1 for rows in owners)

    own, *others = table.candidates["step"]
    unset = not table.text(table.rows[0], "step").strip("0") or table.heading("step").needs_unit
    if unset and len({cell_at(row, own) for row in table.rows}) == 1:
        table.positions["step"] = next(filter(varies, others), own)


def _could_be_steps(owners: list[list[int]]) -> bool:
    """Tell numbers that count within each job, and that say something else than the rows' order."""
    if all(own == sorted(set(own)) for own in owners):
        return False
    if all(len(set(own)) == 1 for own in owners):
        return all(own[0] == 10 for own in owners)  # one step, with a choice of machines
    in_tens = all(number % 10 == 0 for own in owners for number in own)
    counting = all(min(own) <= 1 and max(own) - min(own) == len(set(own)) - 1 for own in owners)
    return counting or (in_tens and len({min(own) for own in owners}) == 1)
