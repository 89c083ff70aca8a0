"""The release, due and material columns, which hold dates or times counted from time 0."""

import datetime
import re

from nextop._errors import InputError
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._units import require_clear_units
from nextop.formats.values._clock import Clock
from nextop.formats.values._dates import DateReader, has_time, looks_like_date
from nextop.formats.values._numbers import is_duration, is_number

_FIELDS = ("release", "due", "not_before")
_OF_A_LOG = ("start", "end", "start_day", "end_day")
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_SERIALS_NOW = (45_000, 50_000)  # as days of a spreadsheet, the years 2023 to 2036
_EPOCH_SECONDS = (1e9, 4e9)

Moments = dict[int, datetime.datetime]  # by row number


def date_reader(table: Table) -> tuple[DateReader, set[str]]:
    """Return a reader that has seen all of the table's dates, and those."""
    texts = {text for field in (*_FIELDS, *_OF_A_LOG) for _, text in table.filled(field)}
    dates = {text for text in texts if looks_like_date(text)}
    return DateReader(dates, table.options.date_order or _order_in_header(table)), dates


def moments_in(table: Table, field: str) -> Moments:
    """Return the dates of a column, which are none if it holds times counted from time 0."""
    reader, dates = date_reader(table)
    return _moments(table, field, dates, reader)


def read_instants(table: Table, clock: Clock) -> dict[str, dict[int, float]]:
    """Return each row's dates in seconds, by field and by row number. This sets the clock."""
    reader, dates = date_reader(table)
    moments = {field: _moments(table, field, dates, reader) for field in _FIELDS}
    offsets = [field for field in _FIELDS if not moments[field]]
    require_clear_units(table, offsets, has_dates=any(moments.values()))
    has_zero = clock.start is not None or not any(moments.values())
    if any(moments.values()):
        clock.begin(moments["release"].values())
    seconds: dict[str, dict[int, float]] = {field: {} for field in _FIELDS}
    for field in _FIELDS:
        for row, text in table.filled(field):
            with table.at(row, field):
                if row.number in moments[field]:
                    seconds[field][row.number] = clock.seconds(moments[field][row.number])
                    continue
                if not (is_number(text) or is_duration(text)):
                    raise InputError(f"{text!r} is not a date like 2027-03-04 14:30, nor a time")
                offset = seconds[field][row.number] = float(table.seconds(text, field))
                if offset and moments[field]:
                    raise InputError(f"{text!r} is not a date, as the rest of its column is")
                if offset and not has_zero:
                    raise InputError(f"{text!r} counts from when? Write a date, or say --start")
                if offset < 0 and field == "release":
                    raise InputError(f"{text} is before time 0")
    return seconds


def _order_in_header(table: Table) -> str | None:
    for field in (*_FIELDS, *_OF_A_LOG):
        if order := re.match(r"(d|m|y)+\W(d|m)+\W(d|y)+", table.remark(field)):
            return "".join(order.groups())
    return None


def _moments(table: Table, field: str, dates: set[str], reader: DateReader) -> Moments:
    moments, timed = {}, set()
    for row, text in table.filled(field):
        with table.at(row, field):
            if text in dates:
                moments[row.number] = reader.read(text)
                timed |= {row.number} if has_time(text) else set()
    if not moments and field in table and table.stated_unit(field) is None:
        moments = _numbered_moments(table, field, has_dates=bool(dates))
        timed = set(moments)
    if table.remark(field) == "utc":
        moments = {n: m.replace(tzinfo=m.tzinfo or datetime.UTC) for n, m in moments.items()}
    if field == "due":
        # Databases export a plain day as its midnight. A day is met until it ends.
        if all(m.time() == datetime.time() and m.tzinfo is None for m in moments.values()):
            timed = set()
        moments = {n: m + datetime.timedelta(days=n not in timed) for n, m in moments.items()}
    return moments


def _numbered_moments(table: Table, field: str, has_dates: bool) -> Moments:
    """Read dates that are written as a spreadsheet's day numbers, or as epoch seconds."""
    cells = table.filled(field)
    if not all(is_number(text) for _, text in cells):
        return {}
    values = {}
    for row, text in cells:
        with table.at(row, field):
            if value := float(table.number(text, field)):
                values[row.number] = value
    if not values:
        return {}
    low, high = min(values.values()), max(values.values())
    if _EPOCH_SECONDS[0] <= low <= high <= _EPOCH_SECONDS[1]:
        return {n: datetime.datetime.fromtimestamp(v, datetime.UTC) for n, v in values.items()}
    row, text = next(cell for cell in cells if cell[0].number in values)
    if table.options.date_order == "serial":
        if not 25_569 <= low <= high <= 2_958_000:
            raise table.error(row, field, "not all of this column are day numbers, such as 46450")
        return {
            number: _SERIAL_ZERO + datetime.timedelta(seconds=round(days * 86400))
            for number, days in values.items()
        }
    round_seconds = all(value % 100 == 0 for value in values.values()) and not has_dates
    if _SERIALS_NOW[0] <= low <= high < _SERIALS_NOW[1] and not (
        round_seconds or table.options.unit
    ):
        day = (_SERIAL_ZERO + datetime.timedelta(days=values[row.number])).date()
        raise table.error(
            row,
            field,
            f"{text} could be seconds, or a spreadsheet's number for {day}; "
            "say --unit s or --date-order serial",
        )
    return {}
