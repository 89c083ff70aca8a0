"""From weekly shifts, holidays and maintenance to spans of working time."""

import datetime
import itertools
import re
import zoneinfo
from collections.abc import Iterable
from typing import get_args

from nextop._errors import InputError
from nextop.shop._model import Calendar, Weekday

DAY = 86400.0
WEEK = 7 * DAY
Span = tuple[float, float]

_DAYS = get_args(Weekday)
_A_MONDAY = datetime.datetime(2024, 1, 1)
_CLOCK_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?|(24):(00)(?::(00))?")


class Week:
    """A checked calendar. `usual` is its working time from a week before a Monday to two after."""

    def __init__(self, calendar: Calendar) -> None:
        place = f"calendar {calendar.id!r}"
        try:
            self._zone = zoneinfo.ZoneInfo(calendar.timezone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"{place}: unknown time zone {calendar.timezone!r}; use a name like Europe/Berlin"
            ) from None
        self.pause = calendar.pause
        self._holidays = frozenset(calendar.holidays)
        self._shifts: list[list[Span]] = [[] for _ in _DAYS]
        for shift in calendar.shifts:
            start, end = _seconds(shift.start, place), _seconds(shift.end, place)
            for day in shift.days:
                if day not in _DAYS:
                    raise InputError(f"{place}: {day!r} is not one of {', '.join(_DAYS)}")
                self._shifts[_DAYS.index(day)].append((start, end if end > start else end + DAY))
        three_weeks = merged(
            (day * DAY + start, day * DAY + end)
            for day in range(-7, 14)
            for start, end in self._shifts[day % 7]
        )
        if not three_weeks:
            raise InputError(f"{place} has no working time: give it a shift with days")
        offset = self._zone.utcoffset(_A_MONDAY) or datetime.timedelta()
        self.usual = [
            (a - offset.total_seconds(), b - offset.total_seconds()) for a, b in three_weeks
        ]
        self.working_share = share_of_week(self.usual)

    def spans(self, start: float, end: float, origin: float) -> list[Span]:
        """Return the working time between two instants of a clock whose 0 is `origin`."""
        first = datetime.datetime.fromtimestamp(origin + start, self._zone).date()
        spans = []
        for offset in range(-2, int((end - start) / DAY) + 3):
            day = first + datetime.timedelta(days=offset)
            if day not in self._holidays:
                midnight = datetime.datetime.combine(day, datetime.time(), self._zone)
                for shift in self._shifts[day.weekday()]:
                    # Adding to a zoned time moves the wall clock, so shifts keep their hours
                    # when daylight saving changes.
                    begin, stop = (midnight + datetime.timedelta(seconds=s) for s in shift)
                    spans.append((begin.timestamp() - origin, stop.timestamp() - origin))
        return clipped(merged(spans), start, end)


def share_of_week(usual: list[Span]) -> float:
    return sum(end - start for start, end in clipped(usual, 0, WEEK)) / WEEK


def longest_stretch(usual: list[Span]) -> float:
    longest = max(end - start for start, end in usual)
    return longest if longest < WEEK else float("inf")


def common(spans: list[Span], others: list[Span]) -> list[Span]:
    """Return the time that two merged lists share."""
    shared, mine, theirs = [], 0, 0
    while mine < len(spans) and theirs < len(others):
        (start, end), (other_start, other_end) = spans[mine], others[theirs]
        if max(start, other_start) < min(end, other_end):
            shared.append((max(start, other_start), min(end, other_end)))
        if end < other_end:
            mine += 1
        else:
            theirs += 1
    return shared


def without(spans: list[Span], gaps: Iterable[Span]) -> list[Span]:
    for gap_start, gap_end in gaps:
        if gap_end > gap_start:
            spans = clipped(spans, -float("inf"), gap_start) + clipped(spans, gap_end, float("inf"))
    return spans


def _seconds(text: str, place: str) -> float:
    match = _CLOCK_TIME.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{place}: {text!r} is not a time of day like 06:00")
    parts = [int(part) for part in match.groups() if part is not None]
    return float(sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=False)))


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif end > start:
            joined.append((start, end))
    return joined


def clipped(spans: Iterable[Span], start: float, end: float) -> list[Span]:
    return [(max(a, start), min(b, end)) for a, b in spans if b > start and a < end]


def weeks_of(period: Span, zone: datetime.tzinfo, origin: float = 0.0) -> list[Span]:
    """Cut a period at each Monday's local midnight. The last week is whole."""
    day = datetime.datetime.fromtimestamp(origin + period[0], zone).date()
    monday = datetime.datetime.combine(day, datetime.time(), zone)
    monday -= datetime.timedelta(days=day.weekday())
    edges = [period[0]]
    while len(edges) == 1 or edges[-1] < period[1]:
        monday += datetime.timedelta(weeks=1)
        edges.append(monday.timestamp() - origin)
    return list(itertools.pairwise(edges))
