"""Bends plain data towards a type before msgspec checks it: numeric ids, padding, nulls."""

import datetime
import functools
from typing import Any

from msgspec import inspect

from nextop._errors import InputError
from nextop.shop._checks import unknown

_type_info = functools.cache(inspect.type_info)


def bent(value: Any, kind: type, *, refuse_unknown: bool = False) -> Any:
    """Return `value` with the harmless differences from `kind` removed. The rest is left as is."""
    return _bend(value, _type_info(kind), "$" if refuse_unknown else None)


def as_text(value: Any) -> Any:
    """Spell a whole number, or msgpack's raw bytes, as the id that it stands for."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if type(value) is int or (type(value) is float and value.is_integer()):
        return str(int(value))
    return value


def _bend(value: Any, kind: inspect.Type, path: str | None) -> Any:
    match kind:
        case inspect.UnionType():
            return _bend(value, kind.types[0], path)
        case inspect.StrType():
            return value.isoformat() if isinstance(value, datetime.time) else as_text(value)
        case inspect.LiteralType() if isinstance(kind.values[0], str):
            return as_text(value)
        case inspect.IntType() | inspect.FloatType() if isinstance(value, str):
            return _as_number(value)
        case inspect.VarTupleType() | inspect.ListType() if isinstance(value, list):
            return [
                _bend(item, kind.item_type, path and f"{path}[{position}]")
                for position, item in enumerate(value)
            ]
        case inspect.DictType() if isinstance(value, dict):
            return {as_text(key): _bend(item, kind.value_type, path) for key, item in value.items()}
        case inspect.StructType() if isinstance(value, dict):
            return _bend_fields(value, kind, path)
    return value


def _bend_fields(value: dict[Any, Any], kind: inspect.StructType, path: str | None) -> Any:
    fields = {field.encode_name: field for field in kind.fields}
    result = {}
    for name, item in value.items():
        if name in fields:
            field = fields[name]
            if item is not None or field.required or _allows_none(field.type):
                result[name] = _bend(item, field.type, path and f"{path}.{name}")
        elif path is not None:
            raise InputError(f"{unknown('key', name, fields)} - at `{path}`")
    return result


def _allows_none(kind: inspect.Type) -> bool:
    return isinstance(kind, inspect.UnionType) and kind.includes_none


def _as_number(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text
