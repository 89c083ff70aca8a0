"""From parsed JSON or TOML, as people write it, to typed data.

Keys may come in any letter case, ids as numbers, numbers in quotes and durations with a unit. A
key that looks like a slip of the pen is refused, because dropping it would change the meaning.
"""

import datetime
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from nextop._errors import InputError
from nextop.formats.values._dates import DateReader, looks_like_date, time_zone
from nextop.formats.values._names import folded, misspelt, squeezed, trimmed
from nextop.formats.values._numbers import is_number, parse_duration, parse_flag, parse_number
from nextop.shop._model import (
    Absence,
    Calendar,
    Downtime,
    Hold,
    Job,
    Machine,
    Operation,
    Operator,
    Period,
    Shift,
    Tool,
)

Data = TypeVar("Data")

_OTHER_KEYS = {
    "workcenter": "workcentre",
    "duedate": "due",
    "duetime": "due",
    "deadline": "due",
    "releasedate": "release",
    "releasetime": "release",
    "arrival": "release",
    "qty": "quantity",
    "hold": "held",
    "onhold": "held",
    "setuptime": "setup",
    "tz": "timezone",
}
_MISPLACED = {
    Operation: ("setup", "release", "due", "weight", "urgent", "quantity"),
    Job: ("setup", "pausable", "factory", "times", "routing"),
    Machine: ("shifts", "downtime", "maintenance", "changeovers", "setup"),
    Operator: ("shifts", "machines", "absences"),
    Shift: ("holidays", "timezone", "pause"),
    Calendar: ("machines", "days", "maintenance"),
}
_INSTANTS: set[tuple[type, str]] = {(Job, key) for key in ("release", "due", "held_until")}
_INSTANTS |= {(Job, "not_before"), (Operation, "not_before")}
_INSTANTS |= {(span, key) for span in (Downtime, Period, Hold, Absence) for key in ("start", "end")}
_DURATIONS = {"time", "times", "setup", "setups", "fixed", "wait_after", "batch_wait"}
_DURATIONS |= {"release", "due", "start", "end", "not_before", "held_until"}
# Any other unknown key in a shift is about its hours, which would be wrong without it.
_SHIFT_REMARKS = {"id", "name", "label", "comment", "note", "notes", "description"}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class _PlacedError(InputError):
    pass


class Tidier:
    """Converts one document.

    `instant` turns a date's text and key into seconds, and `numeric_instant` moves an instant that
    is written as a number onto the same clock. `ignored` collects the harmless extra keys, each
    with the error that it would be if extra keys were not allowed.
    """

    def __init__(
        self,
        instant: Callable[[str, str], float],
        date: Callable[[str], datetime.datetime],
        mark: str | None = None,
        colon: str | None = None,
    ) -> None:
        self.ignored: dict[str, str] = {}
        self.strict_shifts = True
        self.numeric_instant: Callable[[float], float] = float
        self._instant, self._date, self._mark, self._colon = instant, date, mark, colon

    def convert(self, data: Any, kind: type[Data]) -> Data:
        tidy = self._value(data, inspect.type_info(kind), "", (None, ""))
        try:
            return msgspec.convert(tidy, kind)
        except msgspec.ValidationError as error:
            cause, _, place = str(error).partition(" - at `$")
            raise InputError(f"{place.strip('.`')}: {cause}" if place else cause) from None

    def _value(self, value: Any, kind: inspect.Type, place: str, field: tuple[Any, str]) -> Any:
        """`field` is the class and key that the value belongs to."""
        try:
            match kind:
                case inspect.FloatType() | inspect.IntType():
                    return self._number(value, kind, field)
                case inspect.StructType():
                    return self._struct(value, kind, place)
                case inspect.DictType() if isinstance(value, dict):
                    return self._mapping(value, kind, place, field)
                case inspect.CollectionType():
                    items = value if isinstance(value, list) else [value]
                    return [
                        self._value(item, kind.item_type, f"{place}[{position}]", field)
                        for position, item in enumerate(items)
                    ]
                case inspect.UnionType() if kind.includes_none and len(kind.types) == 2:
                    (inner,) = (t for t in kind.types if not isinstance(t, inspect.NoneType))
                    if value is None or (isinstance(value, str) and not value.strip()):
                        return None
                    return self._value(value, inner, place, field)
                case inspect.Metadata():
                    return self._value(value, kind.type, place, field)
            return self._word(value, kind, field)
        except _PlacedError:
            raise
        except InputError as error:
            raise _PlacedError(f"{place}: {error}" if place else str(error)) from None

    def _struct(self, value: Any, kind: inspect.StructType, place: str) -> Any:
        if kind.cls in (Machine, Tool) and isinstance(value, str | int):
            value = {"id": value}
        if not isinstance(value, dict):
            raise InputError(f"expected an object with keys, not {_described(value)}")
        fields = {field.encode_name: field for field in kind.fields}
        tidy, seen = {}, set()
        for written, item in value.items():
            key = written if written in fields else _meant_key(written, kind.cls, tuple(fields))
            if key is None:
                _refuse_slip(written, kind.cls, tuple(f for f in fields if f not in value))
                if kind.cls is Shift and self.strict_shifts and _changes_hours(written):
                    raise InputError(_unknown_key(written, Shift))
                if written not in self.ignored:
                    self.ignored[written] = f"{place}: {_unknown_key(written, kind.cls)}"
            elif key in seen:
                raise InputError(f"{key!r} is given twice")
            elif item is not None or fields[key].required:
                seen.add(key)
                inner = f"{place}.{key}".lstrip(".")
                tidy[key] = self._value(item, fields[key].type, inner, (kind.cls, key))
        for key, field in fields.items():
            if field.required and key not in tidy:
                raise InputError(f"{key!r} is missing")
        return tidy

    def _mapping(
        self, value: dict[str, Any], kind: inspect.DictType, place: str, field: tuple[Any, str]
    ) -> dict[str, Any]:
        tidy = {
            trimmed(key): self._value(item, kind.value_type, f"{place}.{key}", field)
            for key, item in value.items()
        }
        if len(tidy) < len(value):
            raise InputError("a name is given twice")
        return tidy

    def _number(self, value: Any, kind: inspect.Type, field: tuple[Any, str]) -> Any:
        if isinstance(value, str | datetime.date | datetime.time):
            text = trimmed(str(value))
            if field in _INSTANTS and looks_like_date(text):
                # Like a due date, a period that ends on a day includes that day.
                return self._instant(text, "due" if field == (Period, "end") else field[1])
            is_duration = field[1] in _DURATIONS or field[1].endswith("_s")
            if is_duration and not is_number(text):
                value = float(parse_duration(text, self._mark, self._colon))
            else:
                value = float(parse_number(text, self._mark or ("." if "," not in text else None)))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"expected a number, not {_described(value)}")
        if abs(value) > 1e300:
            raise InputError("this number is too large")
        if isinstance(kind, inspect.IntType) and isinstance(value, float) and value.is_integer():
            return int(value)
        return self.numeric_instant(value) if field in _INSTANTS else value

    def _word(self, value: Any, kind: inspect.Type, field: tuple[Any, str]) -> Any:
        if field == (Job, "info") and isinstance(value, dict):
            return ", ".join(f"{key}: {item}" for key, item in value.items())
        if value is None or isinstance(value, bool | list | dict):
            return value
        whole = isinstance(value, float) and value.is_integer()
        text = trimmed(str(int(value) if whole else value))
        match kind:
            case inspect.StrType() if field == (Calendar, "timezone"):
                return time_zone(text).key
            case inspect.StrType():
                return value if "password" in field[1] and isinstance(value, str) else text
            case inspect.BoolType():
                return parse_flag(text)
            case inspect.DateType():
                return self._date(text).date()
            case inspect.DateTimeType():
                return self._date(text)
            case inspect.LiteralType():
                return _choice(text, kind.values)
        return value


def _choice(text: str, choices: tuple[Any, ...]) -> Any:
    word = folded(text).rstrip(".")
    if len(word) >= 3 and any(day.startswith(word) for day in _WEEKDAYS):
        word = word[:3]
    for choice in choices:
        if folded(str(choice)) == word:
            return choice
    raise InputError(f"{text!r} is not one of {', '.join(map(str, choices))}")


@functools.lru_cache(maxsize=1024)
def _meant_key(written: str, owner: Any, keys: tuple[str, ...]) -> str | None:
    known = {squeezed(key): key for key in keys}
    word = squeezed(written)
    key = None if _is_remark(written) else known.get(word) or known.get(_OTHER_KEYS.get(word, ""))
    if not (key or _is_remark(written)) and _OTHER_KEYS.get(word, word) in _MISPLACED.get(
        owner, ()
    ):
        raise InputError(f"{written!r} does not belong here; the keys are {', '.join(keys)}")
    return key


@functools.lru_cache(maxsize=1024)
def _refuse_slip(written: str, owner: Any, absent: tuple[str, ...]) -> None:
    """Refuse an unknown key that is close to one that its object lacks."""
    known = {squeezed(key): key for key in absent}
    word = squeezed(written)
    close = misspelt(word[:100], known, 0.8)
    if close and word != "height" and not _is_remark(written):
        raise InputError(f"unknown key {written!r} (did you mean {known[close]!r}?)")
    if owner.__struct_config__.forbid_unknown_fields:
        raise InputError(_unknown_key(written, owner))


def _changes_hours(written: str) -> bool:
    return not (squeezed(written) in _SHIFT_REMARKS or _is_remark(written))


def _unknown_key(written: str, owner: Any) -> str:
    return f"unknown key {written!r}; the keys are {', '.join(owner.__struct_encode_fields__)}"


def _is_remark(key: str) -> bool:
    return key.startswith(("_", "$", "x-"))


def _described(value: Any) -> str:
    names: dict[type, str] = {dict: "an object", list: "a list"}
    return names.get(type(value)) or msgspec.json.encode(value).decode()[:40]


def convert(data: Any, kind: type[Data], zone: datetime.tzinfo = datetime.UTC) -> Data:
    """Return typed data whose instants are epoch seconds. A date with no offset is in `zone`.

    A key that `kind` does not know is refused if its struct forbids unknown fields.
    """
    dates = DateReader()

    def instant(text: str, key: str) -> float:
        moment = dates.deadline(text) if key == "due" else dates.read(text)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()

    return Tidier(instant, dates.read).convert(data, kind)
