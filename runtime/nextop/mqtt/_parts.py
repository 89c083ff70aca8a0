"""Cutting a list so that each part fits into a packet."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from nextop.protocol._messages import encode

T = TypeVar("T")
_BRACKETS_BYTES = 8


def parts(items: Iterable[T], room: int) -> Iterator[list[T]]:
    """Yield as few lists as fit `room` bytes in either encoding. An item over it goes alone."""
    part: list[T] = []
    size = _BRACKETS_BYTES
    for item in items:
        length = max(len(encode(item, "json")) + 1, len(encode(item, "msgpack")))
        if part and size + length > room:
            yield part
            part, size = [], _BRACKETS_BYTES
        part.append(item)
        size += length
    if part:
        yield part
