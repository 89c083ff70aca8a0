"""Coverage-guided fuzzing of the decoder, on one core. It needs `pip install atheris`.

A finding stops the run, and its payload is written to the current folder as `crash-*`.
"""

import json
import random
import sys
import tempfile
import zoneinfo
from pathlib import Path
from typing import Any

import atheris
import msgpack
import msgspec
import typer
from msgspec import inspect

with atheris.instrument_imports(include=["nextop.protocol"]):
    from nextop.protocol._decoding import EVENT_TYPES, read_payload
    from nextop.protocol._limits import MAX_NESTING
from nextop.protocol._messages import Ack, Result, encode, is_msgpack
from nextop.shop._events import Event

_ZONE = zoneinfo.ZoneInfo("Europe/Berlin")
_ODD_VALUES: list[Any] = [
    *(None, True, 0, -1, 1.5, 1e300, 2**63, 2**64 - 1, 10**400, float("nan"), float("inf")),
    *("", " 7 ", "1e999", "9" * 30, "\ud800", "a\n\x1b[2J", "x" * 201, '\\"]', b"\xff"),
    *("2030-03-31", "2030-03-31T02:30", "0001-01-01", "9999-12-31", "0001-01-01T00:00+23:59"),
    *([], {}, [[]], [None], {"": {}}, {1: 2}, {None: 1}, {1.5: 1}, {b"k": "1"}),
    *(msgpack.Timestamp(2**40), msgpack.ExtType(5, b"x"), *EVENT_TYPES),
]


def main(seconds: int = 600) -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for name, kind in EVENT_TYPES.items():
            event = _example(inspect.type_info(kind)) | {"type": name}
            Path(corpus, f"{name}.json").write_text(json.dumps(event))
            Path(corpus, f"{name}.msgpack").write_bytes(msgpack.packb([event, event]))
        Path(corpus, "long.json").write_text(json.dumps([{"id": 1, "type": "tick"}] * 40))
        options = [f"-max_total_time={seconds}", "-max_len=4096", "-timeout=10", "-seed=1"]
        options += ["-rss_limit_mb=1000", "-print_final_stats=1", "-verbosity=1"]
        atheris.Setup([sys.argv[0], corpus, *options], check, custom_mutator=_mutate)
        atheris.Fuzz()


def check(payload: bytes) -> None:
    """Whatever comes in can be answered, and an event that is let in can be journaled."""
    readings = read_payload(payload, _ZONE)
    for reading in readings:
        assert (reading.event is None) == bool(reading.problem)
        assert len(reading.problem) <= 1000
        if reading.event is not None:
            stored = msgspec.msgpack.encode(reading.event)
            assert msgspec.msgpack.encode(msgspec.msgpack.decode(stored, type=Event)) == stored
    ack = Ack([Result(reading.id, "rejected", reading.problem) for reading in readings])
    assert msgspec.json.decode(encode(ack, "json"), type=Ack) == ack
    assert msgspec.msgpack.decode(encode(ack, "msgpack"), type=Ack) == ack
    if _parsed(payload) is not None and readings:
        assert ("is nested more" in readings[0].problem) == (_depth(payload) > MAX_NESTING)


def _parsed(payload: bytes) -> Any:
    try:
        if is_msgpack(payload):
            return msgpack.unpackb(payload, strict_map_key=False)
        return json.loads(payload.decode())
    except (ValueError, TypeError, RecursionError):
        return None


def _depth(payload: bytes) -> int:
    """Parse again with maps as lists, since a key that comes twice hides its first value."""

    def flat(pairs: Any) -> list[Any]:
        return [item for pair in pairs for item in pair]

    if is_msgpack(payload):
        data = msgpack.unpackb(payload, strict_map_key=False, object_pairs_hook=flat)
    else:
        data = json.loads(payload.decode(), object_pairs_hook=flat)
    level, depth = [data], 0
    while lists := [item for item in level if isinstance(item, list)]:
        level, depth = [item for found in lists for item in found], depth + 1
    return depth


def _example(kind: inspect.Type) -> Any:
    match kind:
        case inspect.StructType():
            return {field.name: _example(field.type) for field in kind.fields}
        case inspect.UnionType():
            return _example(kind.types[0])
        case inspect.VarTupleType() | inspect.ListType():
            return [_example(kind.item_type)]
        case inspect.DictType():
            return {"saw": _example(kind.value_type)}
        case inspect.LiteralType():
            return kind.values[0]
        case inspect.StrType():
            return "a"
        case inspect.BoolType():
            return True
    return 1


def _mutate(payload: bytes, most: int, seed: int) -> bytes:
    """Half of the time change one value, because few changes of bytes leave a valid payload."""
    rng, data = random.Random(seed), _parsed(payload)
    if data is not None and rng.random() < 0.5:
        try:
            data = _changed(data, rng)
            return (msgpack.packb(data) if rng.random() < 0.5 else json.dumps(data).encode())[:most]
        except (ValueError, TypeError, OverflowError, RecursionError):
            pass
    return atheris.Mutate(payload, most)


def _changed(data: Any, rng: random.Random) -> Any:
    if isinstance(data, dict | list) and data and rng.random() < 0.9:
        key: Any = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
        if rng.random() < 0.1:
            del data[key]
        else:
            data[key] = _changed(data[key], rng)
        return data
    return rng.choice(_ODD_VALUES)


if __name__ == "__main__":
    typer.run(main)
