"""The accounts' SQLite file, which `nextop users` and a running board share."""

import contextlib
import hashlib
import secrets
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from nextop._errors import InputError
from nextop.journal._state_dir import ACCOUNTS_FILE

ACCOUNTS_VERSION = 1
_SCHEMA = """
CREATE TABLE badge_salt (salt BLOB NOT NULL);
CREATE TABLE users (
    name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL,
    password TEXT, pin TEXT, badge BLOB UNIQUE
);
CREATE TABLE tablets (name TEXT PRIMARY KEY COLLATE NOCASE, token TEXT UNIQUE, enrolled_by TEXT);
CREATE TABLE sessions (
    token TEXT PRIMARY KEY, mark TEXT UNIQUE, csrf TEXT NOT NULL, ends REAL NOT NULL,
    user TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    tablet TEXT REFERENCES tablets ON DELETE CASCADE
);
CREATE TABLE guesses (attempt TEXT NOT NULL, subject TEXT NOT NULL, at REAL NOT NULL);
"""


class AccountsError(InputError):
    """The accounts cannot be read or written. Nobody may be let in."""


class Database:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / ACCOUNTS_FILE

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        """Reading creates no file: with none there, every table is empty."""
        if not self.path.exists():
            return []
        with self._connected() as connection:
            return connection.execute(query, values).fetchall()

    @contextlib.contextmanager
    def changing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, which no other writer overlaps."""
        if not self.path.exists():
            self._create()
        with self._connected() as connection, connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def _create(self) -> None:
        """The file appears whole, and only its owner can read it."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(f".{ACCOUNTS_FILE}.{secrets.token_hex(4)}")
        draft.touch(0o600)
        try:
            with contextlib.closing(sqlite3.connect(draft)) as connection, connection:
                connection.executescript(f"{_SCHEMA} PRAGMA user_version = {ACCOUNTS_VERSION};")
                connection.execute("INSERT INTO badge_salt VALUES (?)", [secrets.token_bytes(16)])
            with contextlib.suppress(FileExistsError):
                self.path.hardlink_to(draft)
        finally:
            draft.unlink()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(sqlite3.connect(self.path, isolation_level=None)) as connection:
                connection.row_factory = sqlite3.Row
                connection.execute("PRAGMA foreign_keys = ON")
                version = connection.execute("PRAGMA user_version").fetchone()[0]
                if version > ACCOUNTS_VERSION:
                    raise AccountsError(f"{self.path}: format {version} needs a newer nextop")
                yield connection
        except sqlite3.Error as error:
            raise AccountsError(f"{self.path}: cannot use the accounts: {error}") from None


def fingerprint(token: str) -> str:
    """What is stored of a random token, so that a copy of the file signs nobody in."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
