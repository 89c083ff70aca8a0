"""A cell's typed value as text."""

import datetime
import re
from typing import Any

from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, to_excel

from nextop.formats.values._names import trimmed
from nextop.formats.values._numbers import SECONDS, Exact

_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[\$[^\]]*\]|;.*')


def value_text(value: Any, number_format: str) -> str:
    """A date in the first years of a workbook's calendar is a duration."""
    if value is None or isinstance(value, str | bool):
        return "" if value is None else trimmed(str(value))
    shown = _FORMAT_LITERALS.sub("", number_format)
    if isinstance(value, int | float):
        unit = "".join(_FORMAT_LITERALS.findall(number_format.partition(";")[0]))
        if (unit := re.sub(r"\W", "", unit)) in SECONDS:
            return f"{value:.9f} {unit}"
        if value == int(value) and re.fullmatch("00+", shown):
            return Exact(f"{int(value):0{len(shown)}d}")
        return Exact(value if isinstance(value, int) else f"{value:.15g}")
    if isinstance(value, datetime.datetime) and value.year > 1904:
        value = (value + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return str(value.date() if value.time() == datetime.time() and "h" not in shown else value)
    if isinstance(value, datetime.date) and value.year > 1904:
        return str(value)
    epoch = MAC_EPOCH if getattr(value, "year", 0) == MAC_EPOCH.year else WINDOWS_EPOCH
    return _clock_text(round(86400 * to_excel(value, epoch), 3), shown)


def _clock_text(seconds: float, shown: str) -> str:
    minutes, rest = divmod(seconds, 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return text if not rest and "s" not in shown else f"{text}:{rest:06.3f}".removesuffix(".000")
