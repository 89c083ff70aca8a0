"""Numbers, durations and yes-or-no answers as people write them."""

import functools
import re
from collections.abc import Iterable
from decimal import Decimal

from nextop._errors import InputError
from nextop.formats.values._names import folded

SECONDS = {
    word: Decimal(seconds)
    for seconds, words in {
        "0.001": "ms msec millisecond milliseconds",
        "1": "s sec secs second seconds sek sekunden segundos secondes secondi",
        "60": "m mn min mins minute minutes minuten minutos minuti",
        "3600": "h hr hrs hour hours std stunden hora horas heures ore",
        "86400": "d day days tag tage días dias jours giorni",
        "604800": "wk week weeks",
    }.items()
    for word in words.split()
}
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "on", "urgent", "rush", "ja", "j", "wahr", "oui"}
_YES |= {"sí", "si", "sì", "sim"}
_NO = {"0", "0.0", "false", "f", "no", "n", "off", "normal", "nein", "falsch", "non", "não"}

_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}([{group} '\u2019]\d{{3}})+)([{mark}]\d*)?"
        r"(e[-+]?\d{1,2})?"
    )
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_ISO_DURATION = re.compile(r"p(\d+d)?t((?:[\d.]+[hms])+)")
_AMOUNT = re.compile(r"([\d.,][\d.,' ]*?) ?([a-z]+)\.? ?")


class Exact(str):
    """A number from a spreadsheet's number cell, which has a decimal point in every country."""


@functools.lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, Decimal]:
    """Return a number's value under each decimal mark that it could be written with."""
    written = folded(text).replace("\u2212", "-")
    return {
        mark: Decimal(re.sub(rf"[^-+\de{mark}]", "", written).replace(",", "."))
        for mark, pattern in _WRITTEN_WITH.items()
        if pattern.fullmatch(written)
    }


def is_number(text: str) -> bool:
    return bool(_readings(text))


def shown_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that some of these numbers prove, if none proves the other."""
    typed = {text for text in texts if not isinstance(text, Exact)}
    readings = (_readings(re.sub(r"\s*[^\W\d]+\.?$", "", text)) for text in typed)
    marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None) -> Decimal:
    """`mark` is the decimal mark for a number like 1,234, which could be read either way."""
    readings = _readings(text)
    mark = "." if isinstance(text, Exact) else mark
    if not readings:
        raise InputError(f"{text!r} is not a number")
    if mark is not None and mark in readings:
        return readings[mark]
    if len(set(readings.values())) > 1:
        values = " or ".join(f"{value.normalize():f}" for value in readings.values())
        raise InputError(f"{text!r} could be {values}; say --decimal point or --decimal comma")
    return next(iter(readings.values()))


def has_one_colon(text: str) -> bool:
    return text.count(":") == 1 and _CLOCK.fullmatch(folded(text)) is not None


def parse_duration(text: str, mark: str | None, colon: str | None = None) -> Decimal:
    """Return the seconds in a duration that has its unit with it: 1:30, 90 min, 1h 30m, PT90M."""
    written = folded(text)
    if clock := _CLOCK.fullmatch(written.removesuffix("h").strip()):
        days, first, second, third = (Decimal(part.replace(",", ".")) for part in clock.groups("0"))
        if colon == "m:ss" and clock[1] is None and clock[4] is None and "h" not in written:
            return 60 * first + second
        return 86400 * days + 3600 * first + 60 * second + third
    if iso := _ISO_DURATION.fullmatch(written):
        written = "".join(iso.groups(""))
    written = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1m", written)
    amounts = _AMOUNT.findall(written)
    if not amounts or _AMOUNT.sub("", written) or any(unit not in SECONDS for _, unit in amounts):
        raise InputError(f"{text!r} is not a duration like 90, 1.5 h or 1:30")
    return sum((parse_number(count, mark) * SECONDS[unit] for count, unit in amounts), Decimal())


def is_duration(text: str) -> bool:
    try:
        parse_duration(text, ".")
    except InputError:
        return False
    return True


def is_flag(text: str) -> bool:
    return folded(text).rstrip(".") in _YES | _NO


def parse_flag(text: str) -> bool:
    if not is_flag(text):
        raise InputError(f"{text!r} is neither yes nor no")
    return folded(text).rstrip(".") in _YES
