"""The rows of each job or product, and the values that those rows share."""

import itertools
from typing import TypeVar

from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values._names import Spellings

Value = TypeVar("Value")

_OF_A_STEP = ("step", "name", "machine", "work_centre", "supplier", "start", "end", *DURATIONS)
_OF_THE_OWNER = ("job", "product", "version", "active", "default", "quantity", "base_quantity")
_OF_EITHER = ("status", "closed", "cancelled", "lot_size", "family")


def without_rows(
    table: Table, owners: dict[str, list[Row]], rows: list[Row], what: str
) -> dict[str, list[Row]]:
    """Skip some of a table's rows, and return what each owner has left."""
    table.skip(rows, what)
    kept = {row.number for row in table.rows}
    return {name: [row for row in own if row.number in kept] for name, own in owners.items()}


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


def constant(table: Table, field: str, rows: list[Row]) -> str | None:
    """Return the text that some rows give, unless they give several."""
    texts = {table.text(row, field) for row in rows} - {""}
    return texts.pop() if len(texts) == 1 else None


def grouped(table: Table, field: str) -> dict[str, list[Row]]:
    """Return the rows of each job or product."""
    names = [table.name(row, field) for row in table.rows]
    spelling = Spellings(field, (), names)
    groups: dict[str, list[Row]] = {}
    for name, row in zip(names, table.rows, strict=True):
        groups.setdefault(spelling(name), []).append(row)
    return groups


def fill_down(table: Table, field: str) -> list[list[Row]]:
    """Where a job or product is named on its first row only, give its cells to the rows below.

    Return these blocks of rows, or none for a table that is not written this way.
    """
    names = [cell_at(row, table.positions[field]) for row in table.rows]
    own = [table.positions[field] for field in _OF_A_STEP if field in table]
    leads = [(name, row.cells[: min(own)]) for name, row in zip(names, table.rows, strict=True)]
    repeated = (a[0] and a == b for a, b in itertools.pairwise(leads))
    if all(names) or not names[0] or any(repeated):
        return []
    blocks: list[list[Row]] = []
    for name, row in zip(names, table.rows, strict=True):
        blocks += [[]] if name else []
        blocks[-1].append(row)
    shared = _shared_columns(table, blocks, min(own))
    bare = {row.number: row for row in table.rows if not any(cell_at(row, at) for at in own)}
    for head, *rest in blocks:
        for row in rest:
            row.cells.extend([""] * (len(head.cells) - len(row.cells)))
            for at, cell in enumerate(head.cells):
                if (at in shared or head.number in bare) and not row.cells[at]:
                    row.cells[at] = cell
    filled = [[row for row in block if row.number not in bare] for block in blocks]
    for block, steps in zip(blocks, filled, strict=True):
        if not steps and field == "job":
            raise table.error(block[0], field, "this job has no operations")
        _require_ascending(table, field, steps)
    table.skip(list(bare.values()), "rows with no operation")
    table.note(f"an empty {table.header(field)!r} is taken from the row above")
    return [block for block in filled if block]


def _shared_columns(table: Table, blocks: list[list[Row]], first_of_steps: int) -> set[int]:
    """Return the columns that only the first rows fill, and that are not about their steps."""
    roles, shared = table.roles(), set()
    for at in range(len(table.top.cells)):
        if any(cell_at(row, at) for block in blocks for row in block[1:]):
            continue
        role = roles.get(at)
        if role in _OF_THE_OWNER or (at < first_of_steps and role in (None, *_OF_EITHER)):
            shared.add(at)
        elif role == "status" and table.filled(role):
            if role not in table.mapped and table.heading(role).ranks[role] > 1:
                header = table.header(role)
                raise table.error(
                    table.filled(role)[0][0],
                    role,
                    f'this could be of the first step, or of all; say --map "step_status={header}" '
                    f'or --map "status={header}"',
                )
            shared.add(at)
    return shared


def _require_ascending(table: Table, field: str, rows: list[Row]) -> None:
    """Steps that start again belong to someone else, whose name is missing."""
    steps = [(row, text) for row in rows if (text := table.text(row, "step")).isdecimal()]
    for (_, before), (row, step) in itertools.pairwise(steps):
        if int(step) < int(before):
            cause = f"the cell is empty, and step {step} cannot follow {before} of the row above"
            raise table.error(row, field, cause)
