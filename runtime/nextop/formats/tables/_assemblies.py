"""Which jobs wait for which: a column of components, or one of parents."""

import re

from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._step_numbers import same_label, step_order
from nextop.formats.values._names import Spellings
from nextop.shop._checks import unknown


class Assemblies:
    """`groups` are the rows of all jobs, `closed` what became of those that are not open.

    A `live` gateway may know a component that the table does not.
    """

    def __init__(
        self, table: Table, groups: dict[str, list[Row]], closed: dict[str, str], live: bool
    ) -> None:
        self._table, self._groups, self._closed, self._live = table, groups, closed, live
        self._spelling = Spellings("job", groups)
        if "step" in table and table.filled("after") and self._names_earlier_steps():
            table.drop("after", advice="is not needed: steps run one after another, in order")
        cells = [text for _, text in table.filled("after")]
        named = (name for row in table.rows for name in self._names(row))
        if cells and not re.search(r"\d", "".join(cells)) and groups.keys().isdisjoint(named):
            table.drop("after", advice="names no job of this table, so nothing waits")
        self._children: dict[str, dict[str, None]] = {}
        for name, rows in groups.items():
            for parent in {self._spelling(table.text(row, "parent")) for row in rows} - {"", name}:
                if closed.get(name) is None:
                    self._children.setdefault(parent, {})[name] = None
        if self._children and self._children.keys().isdisjoint(groups):
            table.drop("parent", advice="names no job of this table, so nothing waits")

    def components(self, name: str) -> tuple[str, ...]:
        """Return the open jobs that name this one as their parent."""
        return tuple(self._children.get(name, ()))

    def awaited(self, rows: list[Row]) -> tuple[str, ...]:
        """Return the jobs that some rows wait for, less those that are completed."""
        names: dict[str, None] = {}
        for row in rows:
            for name in self._names(row):
                if not self._live and name not in self._groups:
                    cause = unknown("job", name, self._groups)
                    raise self._table.error(row, "after", f"{cause}; or say --map after=")
                if not self._live and self._closed.get(name) == "cancelled":
                    raise self._table.error(row, "after", f"{name!r} is cancelled, so never ends")
                if self._closed.get(name) != "completed":
                    names[name] = None
        return tuple(names)

    def _names(self, row: Row) -> list[str]:
        text = self._table.text(row, "after")
        if self._spelling(text) in self._groups:
            return [self._spelling(text)]
        parts = [part.strip(" '\"") for part in re.split("[,;|+]", text.strip("[]"))]
        words = [[part] if self._spelling(part) in self._groups else part.split() for part in parts]
        return [self._spelling(word) for part in words for word in part]

    def _names_earlier_steps(self) -> bool:
        table = self._table

        def is_earlier(name: str, row: Row, rows: list[Row]) -> bool:
            steps = [table.text(other, "step") for other in rows]
            own = step_order(table.text(row, "step"))
            return name in ("0", "-1") or any(
                same_label(step, name)
                and (step_order(step) < own if own else other.number < row.number)
                for step, other in zip(steps, rows, strict=True)
            )

        return all(
            is_earlier(table.text(row, "after"), row, rows)
            or all(is_earlier(name, row, rows) for name in self._names(row))
            for rows in self._groups.values()
            for row in rows
        )
