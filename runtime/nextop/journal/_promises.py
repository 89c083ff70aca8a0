"""The promise dates that were given, one JSON line each, to hold against what then happened.

They are made outside the gateway, which alone writes the journal, and so have a file of their own.
"""

import contextlib
from pathlib import Path

import msgspec

PROMISES_VERSION = 1
_FILE = "promises.jsonl"
_MOST_BYTES = 2 << 20  # after which the file is set aside, in the place of the one before


class Promised(msgspec.Struct, frozen=True):
    at: float
    product: str
    quantity: float
    likely: float
    safe: float
    version: int = PROMISES_VERSION


def note_promise(folder: Path, promised: Promised) -> None:
    """Someone who may only read the folder still gets their answer."""
    path = folder / _FILE
    with contextlib.suppress(OSError):
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old"))
        with path.open("ab") as file:
            file.write(b"\n" + msgspec.json.encode(promised))


def read_promises(folder: Path) -> list[Promised]:
    """Return them oldest first, without a line that a power cut has torn."""
    found = []
    for path in ((folder / _FILE).with_suffix(".old"), folder / _FILE):
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with contextlib.suppress(msgspec.DecodeError):
                found.append(msgspec.json.decode(line, type=Promised))
    return found
