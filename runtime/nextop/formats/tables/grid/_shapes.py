"""The kinds of table, and finding their header rows."""

import re
from collections import Counter
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._sheet import TOP_ROWS, Sheet
from nextop.formats.tables.grid._vocabulary import FIELDS


class Shape(NamedTuple):
    """Each entry of `required` is met by any one of its fields."""

    name: str
    required: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...]

    @property
    def fields(self) -> tuple[str, ...]:
        return (*(field for choice in self.required for field in choice), *self.optional)


_TERMS = (
    *("release", "due", "weight", "priority", "urgent", "family", "setup_group", "description"),
    *("status", "closed", "cancelled", "held", "hold_reason", "info", "after", "parent"),
    *("current_step", "last_step", "steps_done", "quantity_done", "quantity_open", "scrapped"),
    *("version", "part_of", "not_before", "material_step"),
)
_WHERE = ("machine", "work_centre")
_TIMES = ("duration", "unit_time", "rate", "total_time", "fixed_time")
_MACHINE_TRAITS = ("factory", "count", "capacity", "outside", "batch_size", "skill", "attended")
_TRAITS = (
    *("setup", "teardown", "wait_after", "lead_time", "move_time", "base_quantity", "lot_size"),
    *("name", "pausable", "tool", "other_machines", "supplier", "speed", *_MACHINE_TRAITS),
    "transfer_quantity",
    *(field for field in FIELDS if field.endswith("_unit")),
)
_OF_A_LOG = ("start", "start_day", "end_day")

OPERATIONS = Shape(
    "operations",
    (("job",), ("step",), _WHERE, (*_TIMES, "end")),
    (*_TERMS, *_TRAITS, *_OF_A_LOG, "product", "quantity", "step_status"),
)
ORDERS = Shape("orders", (("job",), ("product",), ("quantity", "quantity_open")), _TERMS)
ROUTINGS = Shape(
    "routings",
    (("product",), ("step",), _WHERE, _TIMES),
    (
        *(*_TRAITS, "family", "setup_group", "description", "quantity", "part_of"),
        *("version", "active", "default", "status"),
    ),
)
MACHINES = Shape(
    "machines", (_WHERE,), (*_MACHINE_TRAITS, "speed", "calendar", "family", "batch_time")
)
OPERATORS = Shape("operators", (("operator",), ("skill",)), ("calendar",))
TOOLS = Shape("tools", (("tool",), ("count", "quantity")), ())
CHANGEOVERS = Shape(
    "changeovers", (("from",), ("to",), ("changeover", "setup", "duration")), _WHERE
)


class Match(NamedTuple):
    """A sheet's row that looks most like a shape's header, and the columns that it lacks."""

    sheet: Sheet
    shape: Shape
    position: int
    missing: tuple[str, ...]
    is_log: bool = False  # It has starts and ends in place of durations.

    @property
    def found(self) -> int:
        return len(self.shape.required) - len(self.missing)

    @property
    def is_usable(self) -> bool:
        """With no column for the step, the rows are in order."""
        return self.missing in ((), ("step",))

    def refusal(self) -> InputError:
        wanted = ", ".join(choice[0] for choice in self.shape.required if choice != ("step",))
        missing = [field for field in self.missing if field != "step"]
        if not self.sheet.rows:
            return InputError(f"{self.sheet.name}: it is empty; it needs the columns {wanted}")
        row = self.sheet.rows[self.position]
        headers = ", ".join(repr(cell[:40]) for cell in row.cells[:20] if cell)
        stems = Counter(re.sub(r"\d+", "#", cell) for cell in row.cells if re.search(r"\d", cell))
        wide = (
            any(count > 1 and stem != "#" for stem, count in stems.items()) and "machine" in missing
        )
        hint = ", or if steps stand side by side, give each step and machine its own row" * wide
        return InputError(
            f"{self.sheet.place(row)}: no column for {' or '.join(missing)} among {headers}; "
            f"a table of {self.shape.name} needs {wanted}. "
            f"Name a column with --map {missing[0]}=HEADER{hint}"
        )


def best_match(sheet: Sheet, shape: Shape, mapping: Mapping) -> Match:
    matches = []
    for position, row in enumerate(sheet.rows[:TOP_ROWS]):
        fields = {field for cell in row.cells for field in mapping.fields_of(cell)}
        if "start" not in fields:
            fields.discard("end")
        missing = tuple(choice[0] for choice in shape.required if fields.isdisjoint(choice))
        is_log = shape is OPERATIONS and fields.isdisjoint(_TIMES)
        matches.append(Match(sheet, shape, position, missing, is_log))
    nothing = Match(sheet, shape, 0, tuple(choice[0] for choice in shape.required))
    # With no known name anywhere, the widest row is the likeliest header.
    return min(
        matches,
        key=lambda match: (-match.found, 0 if match.found else -_width(match)),
        default=nothing,
    )


def _width(match: Match) -> int:
    return sum(map(bool, match.sheet.rows[match.position].cells))
