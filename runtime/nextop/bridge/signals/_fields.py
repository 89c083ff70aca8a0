"""Finding a value in a plain payload: the whole text, or a field of its JSON."""

import contextlib
import datetime
import functools
import json
import re
from typing import Any

from nextop._errors import InputError
from nextop.bridge.signals._values import UNREADABLE

_LONGEST_PAYLOAD_BYTES = 4 << 20
_PART = re.compile(r"\[([^\]=]+)=([^\]]+)\]|\[(\d+)\]|\.?([^.\[\]]+)")
_STAMPS = ("t", "ts", "time", "timestamp", "timestamp_ms", "sourcetimestamp")

Stamped = tuple[Any, float | None]
Part = str | tuple[str, str]  # a key or a position, or the items of a list with key=value


@functools.cache
def parse_path(field: str) -> tuple[Part, ...]:
    """Read a path such as `state.parts`, `axes[0].load` or `values[id=Line.Lathe.Run].v`."""
    parts = list(_PART.finditer(field))
    if "".join(part[0] for part in parts) != field:
        raise InputError(f"`field` {field!r} is no path like `state.parts` or `values[id=Run].v`")
    return tuple(part[3] or part[4] or (part[1], part[2]) for part in parts)


def values_in(payload: bytes, field: str) -> tuple[list[Stamped], float | None]:
    """Return each value that the path finds, in order, and the stamp of the whole payload.

    A value has the stamp that stands nearest to it. One may be `UNREADABLE`.
    """
    if len(payload) > _LONGEST_PAYLOAD_BYTES:
        raise InputError(f"the payload has {len(payload)} bytes")
    try:
        text = payload.partition(b"\0")[0].decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise InputError("the payload is not text") from None
    if not text:
        return [] if field else [(None, None)], None
    if not (field or text[0] in '{["' or text == "null"):
        return [(text, None)], None  # As a number, the job 0042 would lose its noughts.
    try:
        whole = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{text[:40]!r} is not JSON") from None
    if field and not isinstance(whole, dict | list):
        raise InputError(f"{text[:40]!r} has no fields")
    is_one_key = isinstance(whole, dict) and field in whole  # Tags' names often hold dots.
    found: list[Stamped] = [(whole, None)]
    for part in (field,) if is_one_key else parse_path(field):
        found = [(x, _stamp_of(outer) or at) for outer, at in found for x in _below(outer, part)]
    return found, _stamp_of(whole)


def _stamp_of(holder: Any) -> float | None:
    """Read ISO 8601, or a count since 1970 of seconds or of their thousandths, and so on."""
    for key, stamp in holder.items() if isinstance(holder, dict) else ():
        if key.lower() in _STAMPS:
            with contextlib.suppress(ValueError, TypeError, OverflowError):
                if isinstance(stamp, str) and "-" in stamp:
                    moment = datetime.datetime.fromisoformat(stamp)
                    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
                readings = (float(stamp) / 1000**power for power in range(4))
                if seconds := next((x for x in readings if 1e9 < x < 1e10), None):
                    return seconds
    return None


def _below(outer: Any, part: Part) -> list[Any]:
    if isinstance(part, tuple):
        items = outer if isinstance(outer, list) else []
        return [x for x in items if isinstance(x, dict) and str(x.get(part[0])) == part[1]]
    if isinstance(outer, list):
        return outer[int(part) : int(part) + 1] if part.isdecimal() else []
    if not isinstance(outer, dict) or part not in outer:
        return []
    if part == "v" and outer.get("q") is False:  # Kepware's mark of a tag that it cannot read
        return [UNREADABLE]
    return [outer[part]]
