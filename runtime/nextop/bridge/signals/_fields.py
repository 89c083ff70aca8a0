"""Finding a value in a plain payload: the whole text, or a field of its JSON."""

import functools
import json
import re
from typing import Any

from nextop._errors import InputError
from nextop.bridge.signals._values import UNREADABLE

_LONGEST_PAYLOAD_BYTES = 4 << 20
_PART = re.compile(r"\[([^\]=]+)=([^\]]+)\]|\[(\d+)\]|\.?([^.\[\]]+)")

Part = str | tuple[str, str]  # a key or a position, or the items of a list with key=value


@functools.cache
def parse_path(field: str) -> tuple[Part, ...]:
    """Read a path such as `state.parts`, `axes[0].load` or `values[id=Line.Lathe.Run].v`."""
    parts = list(_PART.finditer(field))
    if "".join(part[0] for part in parts) != field:
        raise InputError(f"`field` {field!r} is no path like `state.parts` or `values[id=Run].v`")
    return tuple(part[3] or part[4] or (part[1], part[2]) for part in parts)


def values_in(payload: bytes, field: str) -> list[Any]:
    """Return each value that the path finds, in order. One may be `UNREADABLE`."""
    if len(payload) > _LONGEST_PAYLOAD_BYTES:
        raise InputError(f"the payload has {len(payload)} bytes")
    try:
        text = payload.partition(b"\0")[0].decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise InputError("the payload is not text") from None
    if not text:
        return [] if field else [None]
    if not (field or text[0] in '{["' or text == "null"):
        return [text]  # As a number, the job 0042 would lose its noughts.
    try:
        found = [json.loads(text)]
    except (ValueError, RecursionError):
        raise InputError(f"{text[:40]!r} is not JSON") from None
    if field and not isinstance(found[0], dict | list):
        raise InputError(f"{text[:40]!r} has no fields")
    if isinstance(found[0], dict) and field in found[0]:  # Tags' names often hold dots.
        return _below(found[0], field)
    for part in parse_path(field):
        found = [inner for outer in found for inner in _below(outer, part)]
    return found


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
