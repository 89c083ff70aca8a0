"""JSON text, in and out."""

from typing import Any

import msgspec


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
