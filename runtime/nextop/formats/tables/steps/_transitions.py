"""A log with one row for each start and one for each completion, as process-mining tools write."""

import datetime
import re
from collections import defaultdict

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._shapes import OPERATIONS, best_match
from nextop.formats.tables.grid._sheet import Row, Sheet, cell_at
from nextop.formats.values._dates import DateReader, has_time, looks_like_date
from nextop.formats.values._names import squeezed
from nextop.formats.values._text import log

_SUBJECT = "(operation|op|job|step|task|work|run|clock)?"
_STARTS = re.compile(rf"{_SUBJECT}(start(ed)?|begin|begun|resumed?|in|on|inicio|beginn)")
_ENDS = re.compile(
    rf"{_SUBJECT}(completed?|completion|end(ed)?|finish(ed)?|stop(ped)?|done|suspend(ed)?|paused?"
    "|out|off|fin|ende)"
)
_TIMES = {"duration", "unit_time", "rate", "total_time", "fixed_time", "end"}


def with_runs(sheet: Sheet, mapping: Mapping, options: ReadOptions) -> Sheet:
    """Return such a log with a start and an end in each row, and any other sheet as it is."""
    if not sheet.rows:
        return sheet
    place = best_match(sheet, OPERATIONS, mapping).position
    top, *rows = sheet.rows[place:]
    fields = [mapping.fields_of(cell).keys() for cell in top.cells]
    kind = next((at for at in range(len(fields)) if _holds_transitions(rows, at)), None)
    stamp = _stamp_columns(top, rows) if kind is not None else []
    has_times = any(own & _TIMES for at, own in enumerate(fields) if at not in stamp)
    if kind is None or not stamp or has_times:
        return sheet
    named = [at for at, own in enumerate(fields) if own & {"job", "step", "name"} and at != kind]
    places = (at for at, own in enumerate(fields) if own & {"machine", "work_centre"})
    named += [at for at in places if all(cell_at(row, at) for row in rows)]
    operations = {tuple(cell_at(row, at) for at in named) for row in rows}
    if len(operations) == len(rows) or not any("job" in own for own in fields):
        return sheet
    texts = {row.number: " ".join(cell_at(row, at) for at in stamp) for row in rows}
    runs = _paired(sheet, rows, kind, named, texts, DateReader(texts.values(), options.date_order))
    if left := sorted({row.number for row in rows} - {row.number for run in runs for row in run}):
        said = "note: %s: rows that are no start with an end are left out: %d, first in %s"
        log.warning(said, sheet.name, len(left), sheet.label(Row(left[0], [])))
    kept = [at for at in range(len(fields)) if at not in (kind, *stamp)]
    joined = [
        Row(
            start.number,
            [cell_at(end, at) or cell_at(start, at) for at in kept]
            + [texts[start.number], texts[end.number]],
        )
        for start, end in sorted(runs)
    ]
    header = Row(top.number, [*(top.cells[at] for at in kept), "Actual start", "Actual end"])
    return sheet._replace(rows=[*sheet.rows[:place], header, *joined])


def _holds_transitions(rows: list[Row], at: int) -> bool:
    words = [squeezed(cell_at(row, at)) for row in (*rows[:200], *rows[-200:])]
    starts, ends = (sum(bool(own.fullmatch(word)) for word in words) for own in (_STARTS, _ENDS))
    return min(starts, ends) >= max(1, len(words) / 8)


def _stamp_columns(top: Row, rows: list[Row]) -> list[int]:
    """Return the column of the instants, or that of the days and that of the times."""
    columns = range(len(top.cells))
    for choice in (*([at] for at in columns), *([at, at + 1] for at in columns)):
        texts = [" ".join(cell_at(row, at) for at in choice) for row in rows[:200]]
        is_term = re.search("due|release|^case", squeezed(top.cells[choice[0]]))
        if not is_term and all(looks_like_date(text) and has_time(text) for text in texts):
            return choice
    return []


def _paired(
    sheet: Sheet,
    rows: list[Row],
    kind: int,
    named: list[int],
    texts: dict[int, str],
    dates: DateReader,
) -> list[tuple[Row, Row]]:
    """Pair the first start of an operation with its first end, and so on."""

    def instant(row: Row) -> float:
        try:
            moment = dates.read(texts[row.number])
        except InputError as error:
            raise InputError(f"{sheet.place(row)}: {error}") from None
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()

    def is_end(row: Row) -> bool:
        return _ENDS.fullmatch(squeezed(cell_at(row, kind))) is not None

    runs, begun = [], defaultdict[tuple[str, ...], list[Row]](list)
    for row in sorted(rows, key=lambda row: (instant(row), is_end(row))):
        waiting = begun[tuple(cell_at(row, at) for at in named)]
        if _STARTS.fullmatch(squeezed(cell_at(row, kind))):
            waiting.append(row)
        elif is_end(row) and waiting:
            runs.append((waiting.pop(0), row))
    return runs
