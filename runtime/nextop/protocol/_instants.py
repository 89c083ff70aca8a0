"""Instants as senders write them, turned into epoch seconds."""

import datetime
import math

from nextop._errors import InputError

# As seconds this is the year 5138, and as milliseconds 1973, so no real instant is ambiguous.
FIRST_MILLISECONDS = 1e11
_FIRST_MICROSECONDS = 1e14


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
