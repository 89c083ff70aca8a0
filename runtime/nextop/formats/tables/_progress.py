"""How far an order has come: its current step and the pieces that are complete."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from nextop.formats.tables._owners import agreed
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._step_numbers import same_label
from nextop.formats.values._names import folded
from nextop.shop._model import Operation, RoutingStep

Steps = Sequence[Operation | RoutingStep]
FIELDS = ("current_step", "last_step", "steps_done")


def steps_done(table: Table, rows: list[Row], steps: Steps, owner: str) -> int | None:
    """Return how many steps are complete, or None if the rows do not say."""
    for field in filter(table.__contains__, FIELDS):
        found = [(row, _count(table, row, field, steps)) for row in rows]
        if (count := agreed(table, field, found, owner)) is not None:
            return count
    return None


def steps_called(text: str, steps: Steps) -> list[int]:
    """Return the steps that have this number, or else this name, or else this machine."""
    return (
        [n for n, step in enumerate(steps) if step.label and same_label(step.label, text)]
        or [n for n, step in enumerate(steps) if folded(step.name or "") == folded(text)]
        or [n for n, step in enumerate(steps) if folded(text) in map(folded, step.times)]
    )


def _count(table: Table, row: Row, field: str, steps: Steps) -> int | None:
    if not (text := table.text(row, field)):
        return None
    if field == "steps_done":
        if (count := table.whole(row, field) or 0) > len(steps):
            raise table.error(row, field, f"its routing has only {len(steps)} steps")
        return count
    if len(matches := steps_called(text, steps)) == 1:
        return matches[0] + (field == "last_step")
    if matches:
        raise table.error(row, field, f"{text!r} could be any of {len(matches)} steps")
    if not text.strip("0"):
        return None
    if labels := ", ".join(step.label for step in steps if step.label):
        raise table.error(row, field, f"its routing has no step {text!r}, only {labels}")
    raise table.error(
        row,
        field,
        f"its routing has no step numbers to find {text!r} among; name a table that has them "
        f"with --routings, or say --map {field}= to start every order at its first step",
    )


def pieces_done(table: Table, row: Row, quantity: Decimal | None) -> Decimal:
    if (done := table.amount(row, "quantity_done")) is not None:
        return done
    left = table.amount(row, "quantity_open")
    return Decimal() if left is None or quantity is None else max(Decimal(), quantity - left)


def progress(table: Table, row: Row, quantity: Decimal | None, done: int | None) -> dict[str, Any]:
    """Return a job's fields. With no current step, the complete pieces have left the shop."""
    pieces = pieces_done(table, row, quantity) if quantity else Decimal()
    scrapped = (table.amount(row, "scrapped") or Decimal()) if quantity else Decimal()
    fields = {"steps_done": done or 0, "scrapped": float(min(scrapped, quantity or 0))}
    if done is None:
        return fields | {"split_off": float(pieces)}
    if quantity and pieces and pieces + scrapped >= quantity:
        return fields | {"steps_done": done + 1}
    return fields | {"quantity_done": float(pieces)}
