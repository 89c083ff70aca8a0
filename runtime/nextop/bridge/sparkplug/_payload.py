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

BOOLEAN, STRING, _TEMPLATE = 11, 12, 19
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
    "Template": "bytes version 1, *Metric metrics 2, bytes template_ref 4, bool is_definition 5",
    "Properties": "*bytes keys 1, *Property values 2",
    "Property": "uint32 int_value 3",
}


class Metric(NamedTuple):
    """With an alias, `name` may be empty. `slot` is the field that its value came in.

    An instance of a template has `members`, and that template's name and version.
    """

    name: str
    alias: int | None
    datatype: int
    value: Any
    members: tuple["Metric", ...] = ()
    stamp: float | None = None
    slot: str = ""
    template: tuple[bytes, bytes] = (b"", b"")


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


def decode(data: bytes) -> tuple[int | None, list[Metric], float | None]:
    """Return the sequence number, the metrics that are not history, and when it was sent."""
    try:
        payload = _Payload.FromString(data)
        if payload.uuid == _COMPRESSED:
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # deflate or gzip, by its header
            payload = _Payload.FromString(inflater.decompress(payload.body, _LARGEST_BYTES))
    except (DecodeError, zlib.error):
        raise InputError("the payload is not Sparkplug B") from None
    seq, sent = payload.seq if payload.HasField("seq") else None, payload.timestamp / 1000 or None
    return seq, list(_metrics(payload.metrics, sent)), sent


def encode(
    metrics: Iterable[Metric], now: float, seq: int | None = None, by_alias: bool = False
) -> bytes:
    """Raise `InputError` for a value that its type cannot hold. `by_alias` omits names."""
    payload = _Payload(timestamp=int(now * 1000), seq=seq)
    _add(payload, metrics, payload.timestamp, by_alias)
    return bytes(payload.SerializeToString())


def _add(holder: Any, metrics: Iterable[Metric], timestamp: int, by_alias: bool) -> None:
    """Libraries differ in where they put some types, so a value goes where its birth had it."""
    for metric in metrics:
        name = None if by_alias and metric.alias is not None else metric.name.encode() or None
        added = holder.metrics.add(
            name=name, alias=metric.alias, timestamp=timestamp, datatype=metric.datatype
        )
        if metric.members:
            instance, added.datatype = added.template_value, _TEMPLATE
            instance.template_ref, instance.is_definition = metric.template[0], False
            if metric.template[1]:
                instance.version = metric.template[1]
            _add(instance, metric.members, timestamp, by_alias)
            continue
        try:
            slot = metric.slot or _SLOTS[metric.datatype]
            setattr(added, slot, _cast(metric.value, slot))
        except (KeyError, ValueError):
            raise InputError(f"the type of {metric.name} cannot hold {metric.value!r}") from None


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


def _metrics(listed: Iterable[Any], stamp: float | None) -> Iterator[Metric]:
    for metric in listed:
        if not (metric.is_historical or (instance := metric.template_value).is_definition):
            alias = metric.alias if metric.HasField("alias") else None
            own = metric.timestamp / 1000 or stamp
            slot = next(filter(metric.HasField, dict.fromkeys(_SLOTS.values())), "")
            yield Metric(
                *(_text(metric.name), alias, metric.datatype, _value(metric, slot)),
                members=tuple(_metrics(instance.metrics, own)),
                stamp=own,
                slot=slot,
                template=(instance.template_ref, instance.version),
            )


def _value(metric: Any, slot: str) -> Any:
    for key, quality in zip(metric.properties.keys, metric.properties.values, strict=False):
        if key == b"Quality" and quality.int_value != _GOOD_QUALITY:
            return UNREADABLE
    if metric.is_null:
        return None
    value = (
        getattr(metric, slot) if slot else []
    )  # A data set, a template or bytes is no one value.
    return _text(value) if isinstance(value, bytes) else value


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")
