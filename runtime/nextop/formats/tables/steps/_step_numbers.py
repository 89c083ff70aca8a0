"""Telling step numbers from the names of operations, and putting them in order."""

import functools
import itertools
import re
from decimal import Decimal
from typing import NamedTuple

from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.values._names import folded, squeezed

Key = tuple[Decimal, ...]

_OP_WORDS = (
    "operation|oper|opn|opr|op|step|sequence|seq|task|stage|process|proc|phase|pass|activity|act"
    "|position|pos|vorgang|arbeitsgang|schritt|avo|ag|no|nr"
)
_SIMPLE = re.compile(
    r"(?P<label>(?P<stem>[^\W\d]*)[ .#-]?(?P<number>\d{1,18}(?:[.,]\d{1,18})?)(?P<letter>[a-z])?)"
    r"\.?(?:(?::| +-)? +(?P<words>.+))?",
    re.IGNORECASE,
)


class Number(NamedTuple):
    """A cell with digits in it. `frame` is all else that stands before its `words`."""

    label: str
    frame: str
    digits: tuple[str, ...]
    words: str = ""

    @property
    def is_plain(self) -> bool:
        """Tell `10`, `Op 10` or `J1-O2` from `Saw 3` and `5 axis`."""
        return not self.words and not re.search(r"[^\W\d_]{3}", self.frame)


@functools.lru_cache(maxsize=4096)
def parse_number(text: str) -> Number | None:
    if simple := _SIMPLE.fullmatch(text):
        stem = re.sub(rf"^({_OP_WORDS})_?$", "", folded(simple["stem"]))
        digits = re.split("[.,]", re.sub(r"[.,]0+$", "", simple["number"]))
        return Number(simple["label"], stem, tuple(digits), simple["words"] or "")
    digits = re.findall(r"\d{1,18}", text)
    frame = re.sub(rf"(?<![a-z])({_OP_WORDS}|job)(?![a-z])|[\d.]", "", folded(text))
    return Number(text, frame, tuple(digits)) if digits else None


def step_order(text: str) -> tuple[int, ...]:
    return tuple(map(int, number.digits)) if (number := parse_number(text)) else ()


def same_label(label: str, text: str) -> bool:
    """`20`, `0020`, `Op 20` and `20 Turn` are one step."""
    if folded(label) == folded(text):
        return True
    one, other = parse_number(label), parse_number(text)
    if one is None or other is None or one.frame != other.frame:
        return False
    letters = [re.sub(r".*\d", "", number.label).lower() for number in (one, other)]
    return step_order(label) == step_order(text) and letters[0] == letters[1]


def step_keys(table: Table, owners: list[list[Row]]) -> dict[int, Key] | None:
    """Return what to sort each row by, by row number, or None if the steps have no numbers."""
    cells = table.filled("step")
    numbers = {row.number: number for row, text in cells if (number := parse_number(text))}
    bare = [number for number in numbers.values() if not number.frame and not number.words]
    if not numbers or (len(numbers) < len(table.rows) and not bare):
        return None
    for row in table.rows:
        if row.number not in numbers:
            cause = f"{table.name(row, 'step')!r} is not a step number like the others"
            raise table.error(row, "step", f"{cause}; say --map step= if the rows are in order")
    keys = _keys(table, owners, numbers)
    listed = [[numbers[row.number] for row in rows] for rows in owners]
    framed_alike = all(len({number.frame for number in own}) == 1 for own in listed)
    if "step" in table.mapped or (framed_alike and all(n.is_plain for n in numbers.values())):
        return keys
    if all(_names_machine(table, row, text) for row, text in cells):
        return None
    for rows in owners:
        texts = {squeezed(table.text(row, "step")): keys[row.number] for row in rows}
        if len(set(texts.values())) < len(texts) and not framed_alike:
            return None  # `Saw 1` and `Mill 1`
    unframed = not any(number.frame for number in numbers.values())
    for rows in owners:
        own = [keys[row.number] for row in rows]
        if own != sorted(own) and not (unframed and _count_up(own)):
            named = sum(_names_machine(table, row, text) for row, text in cells)
            counted = all(_count_up([keys[row.number] for row in rows]) for rows in owners)
            if 2 * named > len(cells) or not (counted or framed_alike):
                return None
            raise table.error(
                rows[0],
                "step",
                f"the digit in {table.text(rows[0], 'step')!r} could be a step number or part of a "
                f'name; say --map "step={table.header("step")}", '
                "or --map step= if the rows are in order",
            )
    return keys


def _names_machine(table: Table, row: Row, text: str) -> bool:
    number = parse_number(text)
    names = (squeezed(table.text(row, field)) for field in ("machine", "work_centre"))
    return number is not None and not number.is_plain and squeezed(text) in names


def _count_up(keys: list[Key]) -> bool:
    """Tell 1, 2, 3 and 10, 20, 40 from sizes."""
    numbers = sorted({key[-1] for key in keys})
    in_fives = all(number % 5 == 0 for number in numbers)
    return in_fives or (numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1)


def _keys(table: Table, owners: list[list[Row]], numbers: dict[int, Number]) -> dict[int, Key]:
    """1.10 follows 1.9 in an outline, but 10.25 goes before 10.5 as a decimal."""
    outline = {n: tuple(map(Decimal, number.digits)) for n, number in numbers.items()}
    dotted = [n for n in numbers.values() if len(n.digits) > 1]
    if not dotted or not all(_SIMPLE.fullmatch(number.label) for number in dotted):
        return outline
    decimal: dict[int, Key] = {
        n: (Decimal(".".join(number.digits)),) for n, number in numbers.items()
    }
    keeps_zeros = "step" in table.mapped or any(n.digits[-1].endswith("0") for n in dotted)
    for rows in [] if keeps_zeros else owners:
        for before, row in itertools.pairwise(rows):
            (*head, last), own = numbers[before.number].digits, numbers[row.number].digits
            if head and last == "9" and own == (*head, "1"):
                option = f'--map "step={table.header("step")}"'
                cause = (
                    f"this may be a 1.10 that has lost its 0; format it as text, or say {option}"
                )
                raise table.error(row, "step", cause)

    def ranks(keys: dict[int, Key], rows: list[Row]) -> list[int]:
        order = sorted({keys[row.number] for row in rows})
        return [order.index(keys[row.number]) for row in rows]

    disputed = [rows for rows in owners if ranks(outline, rows) != ranks(decimal, rows)]
    if not disputed or any(
        len(set(ranks(decimal, r))) < len(set(ranks(outline, r))) for r in disputed
    ):
        return outline
    for keys in (decimal, outline):
        if all(ranks(keys, rows) == sorted(ranks(keys, rows)) for rows in disputed):
            return keys
    cause = "steps like 1.2 and 1.15 could run either way round; sort the rows, or renumber them"
    raise table.error(disputed[0][0], "step", cause)
