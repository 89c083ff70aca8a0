"""The three kinds of table, and finding their header rows."""

from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.tables._columns import Mapping
from nextop.formats.tables._sheet import TOP_ROWS, Sheet


class Shape(NamedTuple):
    """Each entry of `required` is met by any one of its fields."""

    name: str
    required: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...]

    @property
    def fields(self) -> tuple[str, ...]:
        return (*(field for choice in self.required for field in choice), *self.optional)


_TERMS = ("release", "due", "weight", "urgent", "family")
_STEP = (("step",), ("machine", "work_centre"), ("duration", "unit_time"))
_TRAITS = ("setup", "base_quantity", "pausable", "factory")

OPERATIONS = Shape("operations", (("job",), *_STEP), (*_TERMS, *_TRAITS, "quantity"))
ORDERS = Shape("orders", (("job",), ("product",), ("quantity",)), _TERMS)
ROUTINGS = Shape("routings", (("product",), *_STEP), (*_TRAITS, "family"))


class Match(NamedTuple):
    """A sheet's row that looks most like a shape's header, and the columns that it lacks."""

    sheet: Sheet
    shape: Shape
    position: int
    missing: tuple[str, ...]

    @property
    def found(self) -> int:
        return len(self.shape.required) - len(self.missing)

    def refusal(self) -> InputError:
        wanted = ", ".join(choice[0] for choice in self.shape.required)
        if not self.sheet.rows:
            return InputError(f"{self.sheet.name}: it is empty; it needs the columns {wanted}")
        row = self.sheet.rows[self.position]
        headers = ", ".join(repr(cell[:40]) for cell in row.cells[:20] if cell)
        return InputError(
            f"{self.sheet.place(row)}: no column for {' or '.join(self.missing)} among {headers}; "
            f"a table of {self.shape.name} needs {wanted}. "
            f"Name a column with --map {self.missing[0]}=HEADER"
        )


def best_match(sheet: Sheet, shape: Shape, mapping: Mapping) -> Match:
    matches = []
    for position, row in enumerate(sheet.rows[:TOP_ROWS]):
        fields = {field for cell in row.cells for field in mapping.fields_of(cell)}
        missing = tuple(choice[0] for choice in shape.required if fields.isdisjoint(choice))
        matches.append(Match(sheet, shape, position, missing))
    nothing = Match(sheet, shape, 0, tuple(choice[0] for choice in shape.required))
    # With no known name anywhere, the widest row is the likeliest header.
    return min(
        matches,
        key=lambda match: (-match.found, 0 if match.found else -_width(match)),
        default=nothing,
    )


def _width(match: Match) -> int:
    return sum(map(bool, match.sheet.rows[match.position].cells))
