"""JSON text, in and out."""

import json
import re
from collections import Counter
from typing import Any

import msgspec

from nextop._errors import InputError

_STRING = r'"(?:[^"\\\n]|\\.)*"'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?\*/|\u00a0", re.DOTALL)
_LAST_COMMA = re.compile(rf"({_STRING})|(?<=[^\s,\[{{])\s*,(?=\s*[\]}}])")


def parse_json(text: str) -> Any:
    """Parse JSON, with or without comments and trailing commas. A repeated key is an error."""
    try:
        try:
            return json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError:
            for pattern in (_COMMENT, _LAST_COMMA):
                text = pattern.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text)
            return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        values = " and ".join(json.dumps(value)[:30] for name, value in pairs if name == key)
        raise InputError(f"one object has the key {key!r} twice, with {values}")
    return found


def plain(value: Any) -> Any:
    """Return data with its whole numbers as integers, so that 120.0 is written as 120."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    return value


def encode_document(document: dict[str, Any]) -> bytes:
    """Return JSON with one line for each item of a list, which is easy to search and compare."""

    def line(value: Any) -> bytes:
        return msgspec.json.format(msgspec.json.encode(value), indent=0)

    def block(value: Any) -> bytes:
        if not (value and isinstance(value, list)):
            return line(value)
        return b"[\n" + b",\n".join(b"  " + line(item) for item in value) + b"\n ]"

    entries = (line(key) + b": " + block(value) for key, value in plain(document).items())
    return b"{" + b",\n ".join(entries) + b"}\n"
