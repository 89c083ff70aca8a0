"""From a payload, as PLCs and flow editors send it, to checked events."""

import codecs
import datetime
import json
import zlib
from typing import Any, NamedTuple, get_args

import msgpack
import msgspec

from nextop._errors import InputError
from nextop.protocol._coercion import as_text, bent
from nextop.protocol._instants import FIRST_MILLISECONDS, read_instant
from nextop.protocol._messages import is_msgpack
from nextop.protocol._topics import LONGEST_ID
from nextop.shop._checks import unknown
from nextop.shop._events import Event, JobReleased

MAX_PAYLOAD_BYTES = 4 << 20
MAX_EVENTS = 10_000
MAX_NESTING = 32
MAX_OPERATIONS = 1_000
EVENT_TYPES: dict[str, Any] = {kind.__struct_config__.tag: kind for kind in get_args(Event)}

_TOO_DEEP = f"the payload is nested more than {MAX_NESTING} deep"


class Reading(NamedTuple):
    """One entry of a message: an event, or why it is none.

    `id` is as it was sent. `digest` tells a repeat from another event under the same id.
    """

    id: str | int | None
    event: Event | None
    problem: str = ""
    digest: int = 0


def read_payload(payload: bytes, zone: datetime.tzinfo = datetime.UTC) -> list[Reading]:
    """Never raises: what cannot be read comes back as a `Reading` with a problem."""
    try:
        data = _parse(payload)
    except InputError as error:
        return [Reading(None, None, str(error))]
    return [_read_entry(entry, zone) for entry in (data if isinstance(data, list) else [data])]


def _parse(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload has {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    packed = is_msgpack(payload)
    try:
        data = _unpack(payload) if packed else json.loads(_text(payload))
    except (RecursionError, msgpack.StackError):
        raise InputError(_TOO_DEEP) from None
    except (ValueError, TypeError, OverflowError) as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"not valid {'msgpack' if packed else 'JSON'}: {cause}") from None
    if isinstance(data, list) and len(data) > MAX_EVENTS:
        raise InputError(f"the list has {len(data)} events; the limit is {MAX_EVENTS}")
    if (packed or payload.count(b"{") + payload.count(b"[") > MAX_NESTING) and _is_too_deep(data):
        raise InputError(_TOO_DEEP)
    return data


def _text(payload: bytes) -> str:
    """A PLC sends its whole string buffer: the text ends at the first NUL."""
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return payload.decode("utf-16").partition("\0")[0]
    return payload.partition(b"\0")[0].decode("utf-8-sig")


def _unpack(payload: bytes) -> Any:
    try:
        return msgpack.unpackb(payload, strict_map_key=False, timestamp=1)
    except msgpack.ExtraData as error:
        if error.extra.strip(b"\0"):
            raise
        return error.unpacked


def _is_too_deep(data: Any) -> bool:
    level = [data]
    for _ in range(MAX_NESTING + 1):
        nested = [item for item in level if isinstance(item, dict | list)]
        if not nested:
            return False
        level = [x for item in nested for x in (item.values() if isinstance(item, dict) else item)]
    return True


def _read_entry(entry: Any, zone: datetime.tzinfo) -> Reading:
    if not isinstance(entry, dict):
        return Reading(None, None, "an event must be an object with `id` and `type`")
    text = as_text(entry.get("id"))
    if not isinstance(text, str) or not 0 < len(text) <= LONGEST_ID or not text.isprintable():
        problem = f"`id` must be a whole number, or 1 to {LONGEST_ID} printable characters"
        return Reading(None, None, "the event has no `id`" if text is None else problem)
    sent = entry["id"] if type(entry["id"]) is int and abs(entry["id"]) < 1 << 63 else text
    try:
        event = _read_event(entry | {"id": text}, zone)
        digest = zlib.crc32(msgspec.msgpack.encode(msgspec.structs.replace(event, time=None)))
    except (ValueError, OverflowError, msgspec.ValidationError) as error:
        return Reading(sent, None, str(error).encode(errors="replace").decode()[:500])
    return Reading(sent, event, "", digest)


def _read_event(entry: dict[Any, Any], zone: datetime.tzinfo) -> Event:
    name = entry.pop("type", None)
    if not isinstance(name, str):
        raise InputError(f"the event needs a `type`: one of {', '.join(EVENT_TYPES)}")
    if name not in EVENT_TYPES:
        raise InputError(unknown("type", name[:60], EVENT_TYPES))
    kind = EVENT_TYPES[name]
    _read_instants(entry, ("time", "due") if name == "job_updated" else ("time",), zone)
    if isinstance(entry.get("job"), dict):
        _read_instants(entry["job"], ("release", "due"), zone)
    try:
        event = msgspec.convert(entry, kind)
    except msgspec.ValidationError:
        event = msgspec.convert(bent(entry, kind), kind, strict=False)
    if event.time is not None and event.time >= FIRST_MILLISECONDS:
        raise InputError("`time` lies thousands of years ahead")
    if isinstance(event, JobReleased):
        if len(event.job.id) > LONGEST_ID or not event.job.id.isprintable():
            raise InputError(f"a job's id must be 1 to {LONGEST_ID} printable characters")
        if len(event.job.operations) > MAX_OPERATIONS:
            raise InputError(f"a job may have at most {MAX_OPERATIONS} operations")
    return event


def _read_instants(entry: dict[Any, Any], names: tuple[str, ...], zone: datetime.tzinfo) -> None:
    for name in names:
        if entry.get(name) == "":
            entry[name] = None
        elif entry.get(name) is not None:
            entry[name] = read_instant(entry[name], zone, f"`{name}`")
