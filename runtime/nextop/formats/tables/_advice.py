"""Notes on columns that are not read, though they may bear on the plan."""

import re
from collections.abc import Iterator

from nextop._errors import InputError
from nextop.formats.tables._progress import FIELDS as PROGRESS
from nextop.formats.tables.grid._shapes import MACHINES, ORDERS
from nextop.formats.tables.grid._sheet import cell_at
from nextop.formats.tables.grid._table import NOTHING, Table
from nextop.formats.values._names import folded
from nextop.formats.values._numbers import SECONDS, is_number

_MEANINGS = {
    r"scrap|yield|reject": "changes no quantity, so add the allowance to the orders",
    r"overlap|send.?ahead|transfer (batch|qty|quantity)": (
        'lets no steps overlap; if it counts pieces, say --map "transfer_quantity=HEADER"'
    ),
    r"(%|percent|pct).*(complete|done)|progress": "shortens no step, as a quantity complete would",
    r"capacit": 'adds no machine; if it counts jobs side by side, say --map "count=HEADER"',
    r"machines (required|needed)|concurrent|splits": "is not planned: a step runs on one machine",
    r"^(no\.? of |number of )?(operators|workers|people)\b|crew|manning": (
        "is not planned; give the machines a skill, and the plant its operators"
    ),
}
_A_TIME = re.compile(r"\b(time|duration|set ?up|changeover|zeit)\b")
_NO_PLANNED_TIME = re.compile(
    r"total|actual|\bact\b|real|start|end|finish|due|release|late|cost|unit$|^alt"
)
_NUMBERED_MACHINE = re.compile(r"(machine|work ?cent(re|er)|resource|workstation)[ ._]?\d+")


def advice(table: Table) -> Iterator[str]:
    for at in table.unread():
        header, text = table.headers[at], table.top.cells[at]
        written = folded(text).replace("_", " ")
        cells = {cell_at(row, at).lower() for row in table.rows} - NOTHING
        if at in table.dropped or not any(cell.strip("0.,% ") for cell in cells):
            continue
        meaning = next((said for words, said in _MEANINGS.items() if re.search(words, written)), "")
        is_time = header.remark in SECONDS or _A_TIME.search(written)
        if meaning:
            yield f"{text!r} {meaning.replace('HEADER', text)}"
        elif table.shape is MACHINES:
            if header.ranks.keys() & {"setup", "teardown"}:
                yield f"{text!r} is in no step's time; give it to the steps, as their setup"
        elif header.is_time_left and header.ranks:
            yield f'to plan with what is left of each step, say --map "{header.field}={text}"'
        elif table.shape is ORDERS:
            if "step" in header.ranks and table.positions.keys().isdisjoint(PROGRESS):
                option = f'--map "current_step={text}"'
                yield f"all orders start at their first step, unless you say {option}"
        elif is_time and not _NO_PLANNED_TIME.search(written) and all(map(is_number, cells)):
            yield (
                f'{text!r} is in no step\'s time; to add it, say --map "fixed_time={text}", '
                "or map it to setup, unit_time or wait_after"
            )


def require_one_machine_a_row(table: Table) -> None:
    """Further steps or choices beside the first would vanish."""
    for at in table.unread() if table.mapped.isdisjoint(("machine", "work_centre")) else ():
        text, own = table.top.cells[at], "machine" if "machine" in table else "work_centre"
        if _NUMBERED_MACHINE.fullmatch(folded(text)) and any(cell_at(r, at) for r in table.rows):
            raise InputError(
                f"{table.place}: {text!r} names further machines; give each step and machine its "
                f'own row, or say --map "{own}={table.header(own)}" to read that column alone'
            )
