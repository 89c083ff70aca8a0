"""Instants as senders write them, turned into epoch seconds, and back for people to read."""

import contextlib
import datetime
import functools
import math
import re
from typing import Any

from nextop._errors import InputError

# As seconds this is the year 5138, and as milliseconds 1973, so no real instant is ambiguous.
FIRST_MILLISECONDS = 1e11
_FIRST_MICROSECONDS = 1e14
_LATEST = datetime.datetime(9999, 12, 30, tzinfo=datetime.UTC).timestamp()
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def read_instant(value: object, zone: datetime.tzinfo, place: str) -> float:
    """Read epoch seconds, epoch milliseconds or ISO 8601. A time with no offset is in `zone`."""
    if isinstance(value, str):
        value = _parse(value.strip(), place)
    if isinstance(value, datetime.date):
        value = _seconds(value, zone, place)
    elif isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{place} must be epoch seconds or an ISO 8601 time")
    elif isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place} must be a finite number, not {value}")
    elif value >= _FIRST_MICROSECONDS:
        raise InputError(f"{place} looks like epoch microseconds or nanoseconds; send seconds")
    elif value >= FIRST_MILLISECONDS:
        value /= 1000
    if value < 0:
        raise InputError(f"{place} must not be negative, or before 1970")
    return float(value)


def read_deadline(value: object, zone: datetime.tzinfo, place: str) -> float:
    """Read like `read_instant`, but a day with no time means the end of that day."""
    if isinstance(value, str) and _DAY.fullmatch(value.strip()):
        with contextlib.suppress(ValueError, OverflowError):
            value = datetime.date.fromisoformat(value.strip()) + datetime.timedelta(days=1)
    return read_instant(value, zone, place)


_READERS = dict.fromkeys(("time", "release", "start", "not_before", "held_until"), read_instant)
_READERS |= dict.fromkeys(("due", "until", "end"), read_deadline)


@functools.cache
def instant_fields(kind: Any) -> tuple[str, ...]:
    """Return the fields of an event type, `Job` or `Operation` that hold instants."""
    return tuple(name for name in kind.__struct_fields__ if name in _READERS)


def read_instants(entry: dict[Any, Any], kind: Any, zone: datetime.tzinfo) -> None:
    """Turn the instants of the plain data for a `kind` into epoch seconds, in place."""
    for name in instant_fields(kind):
        if entry.get(name) == "":
            entry[name] = None
        elif name == "not_before" and isinstance(dates := entry.get(name), dict):
            given = ((step, date) for step, date in dates.items() if date not in (None, ""))
            entry[name] = {step: read_instant(date, zone, "`not_before`") for step, date in given}
        elif entry.get(name) is not None:
            entry[name] = _READERS[name](entry[name], zone, f"`{name}`")


def local_time(seconds: float, zone: datetime.tzinfo) -> datetime.datetime:
    """Return an instant as the shop's clocks show it, to the second."""
    moment = datetime.datetime.fromtimestamp(round(min(max(0.0, seconds), _LATEST)), zone)
    return moment.replace(tzinfo=None)


def local_deadline(seconds: float, zone: datetime.tzinfo) -> datetime.date:
    """Like `local_time`, but midnight is the day that ends with it."""
    moment = local_time(seconds, zone)
    return moment if moment.time() != datetime.time() else moment.date() - datetime.timedelta(1)


def time_text(seconds: float, zone: datetime.tzinfo) -> str:
    return f"{local_time(seconds, zone):%Y-%m-%d %H:%M}"


def due_text(seconds: float, zone: datetime.tzinfo) -> str:
    day = local_deadline(seconds, zone)
    return time_text(seconds, zone) if isinstance(day, datetime.datetime) else day.isoformat()


def _parse(text: str, place: str) -> float | datetime.datetime:
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return datetime.datetime.fromisoformat(text.upper())
    except ValueError:
        raise InputError(
            f"{place}: {text[:60]!r} is neither epoch seconds nor an ISO 8601 time"
        ) from None


def _seconds(day: datetime.date, zone: datetime.tzinfo, place: str) -> float:
    if not isinstance(day, datetime.datetime):
        day = datetime.datetime.combine(day, datetime.time())
    try:
        return day.replace(tzinfo=day.tzinfo or zone).timestamp()
    except (OverflowError, ValueError):
        raise InputError(f"{place}: {day} is out of range") from None
