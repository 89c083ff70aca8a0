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
from nextop.protocol._instants import FIRST_MILLISECONDS, read_instants
from nextop.protocol._limits import MAX_PAYLOAD_BYTES, check_json, check_msgpack
from nextop.protocol._messages import is_msgpack
from nextop.protocol._topics import LONGEST_ID
from nextop.shop._checks import unknown
from nextop.shop._events import Event, JobReleased, JobSplit, JobUpdated
from nextop.shop._model import Job, Operation

MAX_OPERATIONS = 1_000
MAX_TEXT = 500
EVENT_TYPES: dict[str, Any] = {kind.__struct_config__.tag: kind for kind in get_args(Event)}

_EXTENSION = msgpack.ExtType(0, b"")  # stands for each of msgpack's, since no field takes one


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
    entries = data if isinstance(data, list) else [data]
    entries.reverse()  # Each is freed as soon as it is read.
    return [_read_entry(entries.pop(), zone) for _ in range(len(entries))]


def id_problem(text: object) -> str | None:
    """Say why an event cannot have this id, or return None."""
    if isinstance(text, str) and 0 < len(text) <= LONGEST_ID and text.isprintable():
        return None
    if text is None:
        return "the event has no `id`"
    return f"`id` must be a whole number, or 1 to {LONGEST_ID} printable characters"


def _parse(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload has {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    packed = is_msgpack(payload)
    try:
        return _unpack(payload) if packed else _load(_text(payload))
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"not valid {'msgpack' if packed else 'JSON'}: {cause}") from None


def _text(payload: bytes) -> str:
    """A PLC sends its whole string buffer: the text ends at the first NUL."""
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return payload.decode("utf-16").partition("\0")[0]
    return payload.partition(b"\0")[0].decode().removeprefix("\ufeff")


def _load(text: str) -> Any:
    check_json(text)
    return json.loads(text)


def _unpack(payload: bytes) -> Any:
    end = check_msgpack(payload)
    if payload[end:].strip(b"\0"):
        raise ValueError("more data follows its end")
    return msgpack.unpackb(
        payload[:end], strict_map_key=False, timestamp=1, ext_hook=lambda *_: _EXTENSION
    )


def _read_entry(entry: Any, zone: datetime.tzinfo) -> Reading:
    if not isinstance(entry, dict):
        return Reading(None, None, "an event must be an object with `id` and `type`")
    text = as_text(entry.get("id"))
    if problem := id_problem(text):
        return Reading(None, None, problem)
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
    read_instants(entry, kind, zone)
    if isinstance(terms := entry.get("job"), dict):
        read_instants(terms, Job, zone)
    steps = (terms if isinstance(terms, dict) else entry).get("operations")
    for step in steps if isinstance(steps, list) else ():
        if isinstance(step, dict) and "not_before" in step:
            read_instants(step, Operation, zone)
    try:
        event = msgspec.convert(entry, kind)
    except msgspec.ValidationError:
        event = msgspec.convert(bent(entry, kind), kind, strict=False)
    if event.time is not None and event.time >= FIRST_MILLISECONDS:
        raise InputError("`time` lies thousands of years ahead")
    _check_sizes(event)
    return event


def _check_sizes(event: Event) -> None:
    """What a dispatch repeats must stay small enough for any broker and any PLC."""
    ids: list[str] = []
    terms: Job | JobUpdated | None = event if isinstance(event, JobUpdated) else None
    if isinstance(event, JobReleased):
        ids, terms = [event.job.id], event.job
    elif isinstance(event, JobSplit):
        ids = [event.new_job]
    if any(len(name) > LONGEST_ID or not name.isprintable() for name in ids):
        raise InputError(f"a job's id must be 1 to {LONGEST_ID} printable characters")
    if terms is None:
        return
    operations = terms.operations or ()
    if len(operations) > MAX_OPERATIONS:
        raise InputError(f"a job may have at most {MAX_OPERATIONS} operations")
    texts = [terms.product, *(text for step in operations for text in (step.label, step.name))]
    if any(text and len(text) > MAX_TEXT for text in texts):
        raise InputError(f"a product, label or name may have at most {MAX_TEXT} characters")
