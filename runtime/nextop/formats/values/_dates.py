"""Dates in their usual spellings. Whether 03/04 is in March is settled by the whole file."""

import contextlib
import datetime
import functools
import re
import zoneinfo
from collections.abc import Iterable

from nextop._errors import InputError
from nextop.formats.values._names import folded

_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^(mo|di|mi|do|fr|sa|so)\.?,? ")
_TIME = re.compile(
    r"(?:,? (?:at )?|t)(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?P<utc>z|utc|gmt)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"^(20\d\d)(\d\d)(\d\d)(?!\d)")
_COMPACT_TIME = re.compile(r"t(\d\d)(\d\d)(\d\d)?(?=$|z|[-+])")
_DAY = re.compile(r"(\d{1,4}|[^\W\d]{3,})[-/., ]+(\d\d?|[^\W\d]{3,})[-/., ]+(\d{1,4})\.?")
_LONGEST_SPREAD_DAYS = 5 * 366


def time_zone(name: str) -> zoneinfo.ZoneInfo:
    with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name)
    known = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if folded(name) not in known:
        raise InputError(f"unknown time zone {name!r}; use a name like Europe/Berlin")
    return zoneinfo.ZoneInfo(known[folded(name)])


@functools.lru_cache(maxsize=4096)
def _split(text: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
    """Return the matches for a text's day and its time of day."""
    written = _COMPACT.sub(r"\1-\2-\3", _WEEKDAY.sub("", folded(text)))
    written = _COMPACT_TIME.sub(lambda m: "t" + ":".join(m.groups("00")), written)
    written = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[日일]", "", re.sub("[年月년월]", "-", written))
    written = re.sub(r"^(\d\d?)([a-z]{3})(\d{2,4})\b", r"\1 \2 \3", written)
    time = _TIME.search(written)
    return _DAY.fullmatch(written[: time.start()] if time else written), time


def looks_like_date(text: str) -> bool:
    day, _ = _split(text)
    return day is not None and not re.fullmatch(
        r"\d{1,3}([., ]\d{3})+[.,]\d*|.* \d+[.,]\d+", day[0]
    )


def has_time(text: str) -> bool:
    return _split(text)[1] is not None


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else 0


def _own_order(day: re.Match[str]) -> str | None:
    first, second, _ = day.groups()
    if not first.isdecimal():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    return None if second.isdecimal() else "dmy"


@functools.lru_cache(maxsize=4096)
def _read(text: str, order: str) -> datetime.datetime | None:
    day, time = _split(text)
    if day is None:
        return None
    parts = dict(zip(_own_order(day) or order, day.groups(), strict=True))
    try:
        year = int(parts["y"]) + {2: 2000, 4: 0}[len(parts["y"])]
        midnight = datetime.datetime(year, _month(parts["m"]), int(parts["d"]))
        return midnight if time is None else _at(midnight, time)
    except (KeyError, ValueError, OverflowError):
        return None


def _at(midnight: datetime.datetime, time: re.Match[str]) -> datetime.datetime:
    hour, minute, second = (int(time[part] or 0) for part in ("hour", "minute", "second"))
    if time["half"] and hour <= 12:
        hour = hour % 12 + 12 * (time["half"] == "p")
    if (hour, minute, second) == (24, 0, 0):
        midnight, hour = midnight + datetime.timedelta(days=1), 0
    zone: datetime.tzinfo | None = datetime.UTC if time["utc"] else None
    if time["offset"]:
        zone = datetime.datetime.strptime(time["offset"].ljust(5, "0"), "%z").tzinfo
    microsecond = int((time["fraction"] or "")[:6].ljust(6, "0"))
    clock = datetime.time(hour, minute, second, microsecond, zone)
    return datetime.datetime.combine(midnight, clock)


def _spread_days(moments: Iterable[datetime.datetime | None]) -> int:
    days = [moment.toordinal() for moment in moments if moment is not None]
    return max(days, default=0) - min(days, default=0)


class DateReader:
    """Reads the dates of one file. `texts` are all of them, as evidence for their order."""

    def __init__(self, texts: Iterable[str] = (), order: str | None = None) -> None:
        days = {text: day for text in set(texts) if (day := _split(text)[0]) is not None}
        unsettled = [text for text, day in days.items() if _own_order(day) is None]
        self._orders = [order] if order in ("dmy", "mdy", "ymd") else self._likely(unsettled)

    @staticmethod
    def _likely(texts: list[str]) -> list[str]:
        readings = {
            order: [_read(text, order) for text in texts] for order in ("dmy", "mdy", "ymd")
        }
        fewest = min(readings[order].count(None) for order in ("dmy", "mdy"))
        orders = [order for order in ("dmy", "mdy") if readings[order].count(None) == fewest]
        if fewest:
            return orders[:1]  # The file contradicts itself. Reading it will say where.
        if "dmy" in orders and texts and all(re.search(r"\d\. ?\d+\.", text) for text in texts):
            orders = ["dmy"]  # Dots come with the day first wherever they are in use.
        # A year of two digits is seldom written first. Suspect it only if the other way is absurd.
        if None not in readings["ymd"] and _spread_days(readings[orders[0]]) > _LONGEST_SPREAD_DAYS:
            orders.append("ymd")
        return orders

    def read(self, text: str) -> datetime.datetime:
        """Return a date and time, with a zone only if the text has one."""
        readings = {order: moment for order in self._orders if (moment := _read(text, order))}
        if not readings:
            if any(_read(text, order) for order in ("dmy", "mdy")):
                cause = "the order of the other dates or of --date-order"
                raise InputError(f"{text!r} is not a date in {self._orders[0]}, {cause}")
            raise InputError(f"{text!r} is not a date like 2027-03-04 or 2027-03-04 14:30")
        if len(set(readings.values())) > 1:
            days = " or ".join(f"{m.day} {m:%B %Y}" for m in readings.values())
            flags = " or ".join(f"--date-order {order}" for order in readings)
            raise InputError(f"{text!r} could be {days}; say {flags}")
        moment = next(iter(readings.values()))
        if not 1970 <= moment.year <= 9998:
            raise InputError(f"{text!r} is outside the years 1970 to 9998")
        return moment

    def deadline(self, text: str) -> datetime.datetime:
        """Like `read`, but a day with no time means the end of that day."""
        return self.read(text) + datetime.timedelta(days=not has_time(text))
