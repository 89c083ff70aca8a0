"""What a signal's value means. Each function raises `InputError` for one of the wrong type."""

import re
from typing import Any

from nextop._errors import InputError
from nextop.bridge.mapping._settings import Signal
from nextop.protocol._topics import LONGEST_ID

UNREADABLE = object()  # in place of a value that its sender marks as of bad quality
_WORDS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_LARGEST_COUNT = 2**64


def as_flag(value: Any, signal: Signal) -> bool:
    found = _comparable(value)
    if listed := [_comparable(item) for item in signal.is_ or signal.is_not]:
        kinds = {type(item) for item in listed}
        if type(found) not in kinds and not (str in kinds and _is_word(value)):
            example = (signal.is_ or signal.is_not)[0]
            raise InputError(f"expected a value like {example}, not {_shown(value)}")
        return (found in listed) == bool(signal.is_)
    if found not in (0, 1):
        raise InputError(f"expected true or false, not {_shown(value)}; for codes, use `is`")
    return found == 1


def as_count(value: Any) -> int:
    number = None if isinstance(value, bool) or _is_word(value) else _comparable(value)
    if not (isinstance(number, float) and number.is_integer() and abs(number) <= _LARGEST_COUNT):
        raise InputError(f"expected a whole number, not {_shown(value)}")
    return value if isinstance(value, int) else int(number)


def as_job(value: Any, signal: Signal) -> str:
    """Return "" for no job, which a PLC with a numeric tag spells as 0."""
    if type(value) is int or (type(value) is float and value.is_integer()):
        value = str(int(value))
    if not isinstance(value, str | None):
        raise InputError(f"expected a job's id, not {_shown(value)}")
    text = (value or "").partition("\0")[0].strip()
    if len(text) > LONGEST_ID or not text.isprintable():
        raise InputError(f"expected a job's id, not {_shown(value)}")
    if signal.pattern:
        text = (match[1] or "") if (match := re.search(signal.pattern, text)) else ""
    return "" if text == "0" else text


def _comparable(value: Any) -> float | str:
    if isinstance(value, dict | list):
        raise InputError(f"expected one value, not {_shown(value)}; name its `field`")
    text = str(value).strip().casefold()
    try:
        return _WORDS[text] if text in _WORDS else float(text)
    except ValueError:
        return text


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and value.strip().casefold() in _WORDS


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "an object"
    return "a list" if isinstance(value, list) else repr(value)[:40]
