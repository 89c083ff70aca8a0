"""A log of past work, whose rows have a start and an end in place of a duration."""

import datetime
import re
from collections.abc import Iterable

from nextop._errors import InputError
from nextop.formats.tables._owners import without_rows
from nextop.formats.tables.grid._dates import date_reader, moments_in
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._units import require_clear_units
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values._clock import Clock
from nextop.formats.values._dates import has_time
from nextop.formats.values._numbers import SECONDS, is_number
from nextop.shop._calendar import Week
from nextop.shop._model import Job, Plant

_ENDS = ("start", "end")
_FIELDS = (*_ENDS, "start_day", "end_day")
_OWN_TIMES = ("duration", "unit_time", "total_time", "fixed_time")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)? ?([ap]m)?", re.IGNORECASE)
_WHAT, _WHERE = ("step", "name"), ("machine", "work_centre")
_HOUR = 3600
_SOME_DAY = datetime.date(2001, 1, 1)


class Log:
    """`starts` and `ends` are seconds on the scenario's clock, by row number."""

    def __init__(self, table: Table, plant: Plant, clock: Clock) -> None:
        self._table, self._clock = table, clock
        weeks = {calendar.id: Week(calendar) for calendar in plant.calendars}
        self._weeks = {
            name: weeks.get(machine.calendar or "")
            for machine in plant.machines
            for name in (machine.work_centre, machine.id)
        }
        starts, ends = (_moments(table, field) for field in _ENDS)
        if bool(starts) != bool(ends):
            raise InputError(f"{table.place}: of the start and the end, only one is a date")
        if not starts:
            require_clear_units(table, list(_ENDS), has_dates=False)
            self.starts, self.ends = (self._offsets(field) for field in _ENDS)
        elif any(moment.date() == _SOME_DAY for moment in starts.values()):
            zero = min(starts.values())
            self.starts, self.ends = (
                {n: (moment - zero).total_seconds() for n, moment in own.items()}
                for own in (starts, ends)
            )
        else:
            clock.begin([*starts.values(), *moments_in(table, "release").values()])
            self.starts, self.ends = (
                {n: clock.seconds(moment) for n, moment in own.items()} for own in (starts, ends)
            )
            self._follow_clock_change(ends)

    def runs(self, owners: dict[str, list[Row]]) -> dict[str, list[Row]]:
        """Return each job's rows, with one row for a run that several people have clocked."""
        table, others = self._table, []
        for rows in owners.values():
            latest: dict[tuple[str, ...], int] = {}
            timed = (row for row in rows if row.number in self.starts and row.number in self.ends)
            for row in sorted(timed, key=lambda row: self.starts[row.number]):
                run = latest.get(key := self._texts(row, *_WHAT, *_WHERE))
                if run is None or self.starts[row.number] >= self.ends[run]:
                    latest[key] = row.number
                else:
                    self.ends[run] = max(self.ends[run], self.ends[row.number])
                    others.append(row)
        owners = without_rows(table, owners, others, "further clockings of one run")
        self._require_own_times([rows for rows in owners.values() if len(rows) > 1])
        return owners

    def worked(self, row: Row, machine: str) -> float:
        """Return the time from a row's start to its end, less the machine's breaks."""
        table = self._table
        for field, seconds in zip(_ENDS, (self.starts, self.ends), strict=True):
            if row.number not in seconds:
                raise table.error(row, field, "the cell has no time, so the row has no duration")
        start, end = self.starts[row.number], self.ends[row.number]
        if end < start:
            cause = f"it is before the start, {table.text(row, 'start')}"
            zone = "; if the clocks went back in between, say where, as in --timezone Europe/Berlin"
            raise table.error(row, "end", cause + zone * (start - end < _HOUR))
        week, zero = self._weeks.get(machine), self._clock.start
        spans = week.spans(start, end, zero.timestamp()) if week and zero else []
        return round(sum(b - a for a, b in spans) or end - start, 6)

    def first_start(self, rows: list[Row]) -> float:
        return min(self.starts[row.number] for row in rows)

    def note_outcome(self, jobs: Iterable[Job], rows: dict[str, list[Row]]) -> None:
        ends = [(job, max(self.ends[row.number] for row in rows[job.id])) for job in jobs]
        figures = f"makespan {max((end for _, end in ends), default=0):.10g}"
        if any(job.due is not None for job, _ in ends):
            late = sum(
                j.weight * max(0, end - (j.release if j.due is None else j.due)) for j, end in ends
            )
            figures += f", weighted tardiness {late:.10g}"
        released = "" if "release" in self._table else ", and a job is released at its first start"
        self._table.note(
            f"each step takes from its start to its end{released}; as logged: {figures}"
        )

    def _texts(self, row: Row, *fields: str) -> tuple[str, ...]:
        return tuple(self._table.text(row, field) for field in fields)

    def _follow_clock_change(self, ends: dict[int, datetime.datetime]) -> None:
        """An end that seems to lie before its start may be in the hour that autumn repeats."""
        has_no_days = all(_TIME_OF_DAY.fullmatch(text) for _, text in self._table.filled("end"))
        for number in ends.keys() & self.starts.keys():
            took, end = self.ends[number] - self.starts[number], ends[number]
            if took > 23 * _HOUR and has_no_days:
                end -= datetime.timedelta(days=1)  # It was taken to be past midnight.
            elif took >= 0:
                continue
            if (
                0
                <= (later := self._clock.seconds(end.replace(fold=1))) - self.starts[number]
                < _HOUR
            ):
                self.ends[number] = later

    def _require_own_times(self, jobs: list[list[Row]]) -> None:
        """Refuse a table that gives each step the dates of its whole order."""
        table = self._table
        alike = [rows for rows in jobs if len({self._texts(r, *_FIELDS) for r in rows}) == 1]
        if 2 * len(alike) > len(jobs):
            hours = [table.headers[at] for at in table.unread()]
            header = next((own.text for own in hours if own.remark in SECONDS), "HEADER")
            raise table.error(
                alike[0][1],
                "start",
                "all steps of a job have one start and one end, so those are the order's; name "
                f'the column of their own times, as in --map "duration={header}"',
            )

    def _offsets(self, field: str) -> dict[int, float]:
        table = self._table
        return {
            row.number: float(table.duration(row, field) or 0) for row, _ in table.filled(field)
        }


def read_log(table: Table, plant: Plant, clock: Clock) -> Log | None:
    """Return None for a table that has durations."""
    if any(field in table for field in _OWN_TIMES):
        return None
    taken = {table.positions[field] for field in _FIELDS if field in table}
    table.drop(*(f for f in ("release", "due") if table.positions.get(f) in taken), *DURATIONS)
    return Log(table, plant, clock)


def planned_starts(table: Table) -> dict[int, float]:
    """Return the starts beside a table's durations, which only put unnumbered steps in order."""
    try:
        moments = _moments(table, "start") if "start" in table else {}
    except InputError:
        moments = {}
    table.drop(*_FIELDS)
    starts = {
        n: moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
        for n, moment in moments.items()
    }
    return starts if len(starts) == len(table.rows) else {}


def _moments(table: Table, field: str) -> dict[int, datetime.datetime]:
    """Read dates with a time, or times of day whose date is in another column, or nowhere."""
    cells = table.filled(field)
    if not cells or not all(_TIME_OF_DAY.fullmatch(text) for _, text in cells):
        moments = moments_in(table, field)
        if moments and not any(has_time(text) or is_number(text) for _, text in cells):
            cause = "a day with no time gives no duration; name a column with --map duration=HEADER"
            raise table.error(cells[0][0], field, cause)
        return moments
    day = next((f for f in (f"{field}_day", "start_day") if f in table), None)
    days = moments_in(table, day) if day else {}
    reader, _ = date_reader(table)
    moments = {}
    for row, text in cells:
        if day and row.number not in days:
            raise table.error(row, day, "the cell has no date")
        with table.at(row, field):
            moments[row.number] = reader.read(
                f"{days[row.number].date() if day else _SOME_DAY} {text}"
            )
    if field == "end" and day == "start_day":  # Work that ends before it starts ran past midnight.
        starts = _moments(table, "start")
        moments = {n: m + datetime.timedelta(days=m < starts.get(n, m)) for n, m in moments.items()}
    return moments
