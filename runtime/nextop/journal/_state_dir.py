"""The state folder: its lock, and the two small files that other processes read."""

import contextlib
import hashlib
import socket
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from nextop._errors import InputError
from nextop._files import make_folder
from nextop.protocol._messages import decode

T = TypeVar("T")
STATUS_FILE = "status.json"
OUTLOOK_FILE = "outlook.json"
ACCOUNTS_FILE, FEED_FILE = "accounts.sqlite", "finishes.sqlite"  # the board's


@contextlib.contextmanager
def locked(folder: Path, holder: str = "gateway") -> Iterator[None]:
    """Hold the folder. SQLite's file lock works on every system, and ends with the process."""
    make_folder(folder)
    try:
        lock = sqlite3.connect(folder / "lock", timeout=1.0, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"{folder}: cannot write to the state folder: {error}") from None
    with contextlib.closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{folder}: another {holder} is using this state folder") from None
            raise InputError(f"{folder}: cannot lock the state folder: {error}") from None
        yield


def gateway_id(folder: Path, journal_id: str) -> str:
    """Stays the same over restarts, and differs for a copy of the folder."""
    place = f"{journal_id}\0{socket.gethostname()}\0{folder.resolve()}"
    return hashlib.sha256(place.encode(errors="replace")).hexdigest()[:12]


def post(folder: Path, name: str, message: object) -> None:
    """Replace a file for others to read. It is only a view: no sync, and no failure, matters."""
    draft = folder / f".{name}"
    with contextlib.suppress(OSError):
        draft.write_bytes(msgspec.json.encode(message))
        draft.replace(folder / name)


def posted(folder: Path, name: str, kind: type[T]) -> T | None:
    try:
        return decode((folder / name).read_bytes(), kind)
    except OSError:
        return None
