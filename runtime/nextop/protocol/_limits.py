"""The limits on a message, checked before anything is built from it.

One byte of msgpack can ask for a list of 60 bytes, and five for one of gigabytes.
"""

import msgpack
import numpy as np

from nextop._errors import InputError

MAX_PAYLOAD_BYTES = 4 << 20
MAX_EVENTS = 10_000
MAX_NESTING = 32
MAX_VALUES = 1_000_000  # keys too
MAX_CONTAINERS = 250_000

_ARRAYS = frozenset((*range(0x90, 0xA0), 0xDC, 0xDD))
_MAPS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},:'))


def check_msgpack(payload: bytes) -> int:
    """Walk the first value in a payload, and return where it ends."""
    reader = msgpack.Unpacker(max_buffer_size=len(payload))
    reader.feed(payload)
    values = containers = 0
    left = 1  # the values still to come in the open container,
    outer: list[int] = []  # and in those around it
    while left or outer:
        if not left:
            left = outer.pop()
            continue
        left -= 1
        if (position := reader.tell()) == len(payload):
            raise ValueError("it ends too early")
        if (kind := payload[position]) in _ARRAYS or kind in _MAPS:
            outer.append(left)
            left = reader.read_array_header() if kind in _ARRAYS else 2 * reader.read_map_header()
            values, containers = values + left, containers + 1
            events = left if position == 0 and kind in _ARRAYS else 1
            _require(events, len(outer), values, containers)
        else:
            reader.skip()
    return reader.tell()


def check_json(text: str) -> None:
    """Count the brackets, commas and colons that stand outside strings."""
    if len(text) < MAX_EVENTS and text.count("{") + text.count("[") <= MAX_NESTING:
        return
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = np.frombuffer(unescaped.translate(None, _NO_STRUCTURE), np.uint8)
    signs = signs[~np.logical_xor.accumulate(signs == ord('"'))]
    opens = (signs == ord("[")) | (signs == ord("{"))
    closes = (signs == ord("]")) | (signs == ord("}"))
    commas = signs == ord(",")
    # One byte is enough: the depth passes the limit before it can wrap.
    depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int8)
    is_list = signs[:1].tobytes() == b"["
    events = 1 + int(np.count_nonzero(commas & (depths == 1))) if is_list else 1
    containers = int(np.count_nonzero(opens))
    values = containers + int(np.count_nonzero(commas | (signs == ord(":"))))
    _require(events, int(depths.max(initial=0)), values, containers)


def _require(events: int, depth: int, values: int, containers: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the payload is nested more than {MAX_NESTING} deep")
    if events > MAX_EVENTS:
        raise InputError(f"the list has {events} events; the limit is {MAX_EVENTS}")
    if values > MAX_VALUES:
        raise InputError(f"the payload has too many keys and values; the limit is {MAX_VALUES}")
    if containers > MAX_CONTAINERS:
        raise InputError(
            f"the payload has too many lists and objects; the limit is {MAX_CONTAINERS}"
        )
