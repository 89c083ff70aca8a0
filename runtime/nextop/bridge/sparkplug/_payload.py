"""Sparkplug's protobuf payload. The fields that a host needs are declared here, by their numbers.

No generated code is shipped, as that would tie the package to one release of protobuf.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from nextop._errors import InputError
from nextop.bridge.signals._values import UNREADABLE

BOOLEAN, STRING = 11, 12
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type
_SLOTS = {
    **dict.fromkeys((1, 2, 3, 5, 6, 7), "int_value"),
    **dict.fromkeys((4, 8), "long_value"),
    9: "float_value",
    10: "double_value",
    BOOLEAN: "boolean_value",
    **dict.fromkeys((STRING, 14), "string_value"),
}
_GOOD_QUALITY = 192
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_LARGEST_BYTES = 64 << 20
_SCHEMA = {
    "Payload": "uint64 timestamp 1, *Metric metrics 2, uint64 seq 3, bytes uuid 4, bytes body 5",
    "Metric": "bytes name 1, uint64 alias 2, uint64 timestamp 3, uint32 datatype 4, "
    "bool is_historical 5, bool is_null 7, Properties properties 9, uint32 int_value 10, "
    "uint64 long_value 11, float float_value 12, double double_value 13, bool boolean_value 14, "
    "bytes string_value 15, Template template_value 18",
    "Template": "*Metric metrics 2, bool is_definition 5",
    "Properties": "*bytes keys 1, *Property values 2",
    "Property": "uint32 int_value 3",
}


class Metric(NamedTuple):
    """A member of a template is named `instance/member`. In data, `name` may be empty."""

    name: str
    alias: int | None
    datatype: int
    value: Any
    members: tuple["Metric", ...] = ()


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for kind, key, number in map(str.split, fields.split(", ")):
            field = message.field.add(name=key, number=int(number))
            field.label = field.LABEL_REPEATED if kind[0] == "*" else field.LABEL_OPTIONAL
            if (kind := kind.lstrip("*")) in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def decode(data: bytes) -> tuple[int | None, list[Metric]]:
    """Return the sequence number and the metrics that are not history."""
    try:
        payload = _Payload.FromString(data)
        if payload.uuid == _COMPRESSED:
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # deflate or gzip, by its header
            payload = _Payload.FromString(inflater.decompress(payload.body, _LARGEST_BYTES))
    except (DecodeError, zlib.error):
        raise InputError("the payload is not Sparkplug B") from None
    return payload.seq if payload.HasField("seq") else None, list(_metrics(payload.metrics))


def encode(metrics: Iterable[Metric], now: float, seq: int | None = None) -> bytes:
    """Raise `InputError` for a value that its metric's type cannot hold."""
    payload = _Payload(timestamp=int(now * 1000), seq=seq)
    for name, alias, datatype, value, _ in metrics:
        try:
            slot = _SLOTS[datatype]
            fields = {"name": name.encode() or None, "alias": alias, slot: _cast(value, slot)}
            payload.metrics.add(timestamp=payload.timestamp, datatype=datatype, **fields)
        except (KeyError, ValueError):
            raise InputError(f"the type of {name} cannot hold {value!r}") from None
    return bytes(payload.SerializeToString())


def signed(value: Any, datatype: int) -> Any:
    """Whole numbers travel without their sign, and only a birth need state their type."""
    bits = _SIGNED_BITS.get(datatype)
    if bits is None or type(value) is not int:
        return value
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def _cast(value: Any, slot: str) -> Any:
    if slot == "string_value":
        return str(value).encode()
    if slot == "boolean_value":
        return bool(value)
    return int(value or 0) if slot in ("int_value", "long_value") else float(value or 0)


def _metrics(listed: Iterable[Any]) -> Iterator[Metric]:
    for metric in listed:
        if not (metric.is_historical or metric.template_value.is_definition):
            alias = metric.alias if metric.HasField("alias") else None
            members = tuple(_metrics(metric.template_value.metrics))
            yield Metric(_text(metric.name), alias, metric.datatype, _value(metric), members)


def _value(metric: Any) -> Any:
    for key, quality in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key == b"Quality" and quality.int_value != _GOOD_QUALITY:
            return UNREADABLE
    if metric.is_null:
        return None
    for slot in dict.fromkeys(_SLOTS.values()):
        if metric.HasField(slot):
            value = getattr(metric, slot)
            return _text(value) if isinstance(value, bytes) else value
    return []  # a data set, a template or bytes: no one value


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")
