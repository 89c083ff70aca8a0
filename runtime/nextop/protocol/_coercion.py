"""Bends an event's plain data towards its type before msgspec checks it: numeric ids, nulls."""

import functools
from typing import Any

from msgspec import inspect

_type_info = functools.cache(inspect.type_info)


def bent(value: Any, kind: type) -> Any:
    """Return `value` with the harmless differences from `kind` removed. The rest is left as is."""
    return _bend(value, _type_info(kind))


def as_text(value: Any) -> Any:
    """Spell a whole number, or msgpack's raw bytes, as the id that it stands for."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if type(value) is int or (type(value) is float and value.is_integer()):
        return str(int(value))
    return value


def _bend(value: Any, kind: inspect.Type) -> Any:
    match kind:
        case inspect.UnionType():
            return _bend(value, kind.types[0])
        case inspect.StrType():
            return as_text(value)
        case inspect.IntType() | inspect.FloatType() if isinstance(value, str):
            return _as_number(value)
        case inspect.VarTupleType() if isinstance(value, list):
            return [_bend(item, kind.item_type) for item in value]
        case inspect.DictType() if isinstance(value, dict):
            return {as_text(key): _bend(item, kind.value_type) for key, item in value.items()}
        case inspect.StructType() if isinstance(value, dict):
            value = _flattened(value)
            return {
                field.name: _bend(value[field.name], field.type)
                for field in kind.fields
                if field.name in value and (value[field.name] is not None or _keeps_null(field))
            }
    return value


def _flattened(entry: dict[Any, Any]) -> dict[Any, Any]:
    """`info` may come as an object, and a machine may send back its dispatch's own `batch`."""
    if isinstance(info := entry.get("info"), dict):
        entry = entry | {"info": ", ".join(f"{key}: {item}" for key, item in info.items())}
    if isinstance(batch := entry.get("batch"), list):
        entry = entry | {"batch": [m.get("job") if isinstance(m, dict) else m for m in batch]}
    return entry


def _keeps_null(field: inspect.Field) -> bool:
    return field.required or (
        isinstance(field.type, inspect.UnionType) and field.type.includes_none
    )


def _as_number(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text
