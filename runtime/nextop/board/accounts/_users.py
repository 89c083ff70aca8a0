"""The accounts and their secrets, which are kept only as Argon2 hashes."""

import enum
import threading
import time
import unicodedata
from typing import Literal, NamedTuple

import argon2

from nextop._errors import InputError
from nextop.board.accounts._database import Database
from nextop.board.accounts._guesses import forgive

Secret = Literal["password", "pin", "badge"]
LONGEST_NAME = 64
_SHORTEST = {"password": 10, "pin": 4, "badge": 4}
_LONGEST_SECRET = 200

_hasher = argon2.PasswordHasher()
_hashing = threading.Lock()  # Each hash takes 64 MB, so a crowd of sign-ins must queue.


class Role(enum.StrEnum):
    """Each may do all that the one before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    PLANNER = "planner"

    def covers(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class User(NamedTuple):
    name: str
    role: Role
    secrets: tuple[Secret, ...]


class Users:
    def __init__(self, database: Database) -> None:
        self._database = database

    def exist(self) -> bool:
        return bool(self._database.rows("SELECT 1 FROM users LIMIT 1"))

    def all(self) -> list[User]:
        kinds: tuple[Secret, ...] = ("password", "pin", "badge")
        return [
            User(row["name"], Role(row["role"]), tuple(kind for kind in kinds if row[kind]))
            for row in self._database.rows("SELECT * FROM users ORDER BY name")
        ]

    def find(self, name: str) -> User | None:
        rows = self._database.rows("SELECT name FROM users WHERE name = ?", tidy_name(name))
        return next((user for user in self.all() if rows and user.name == rows[0]["name"]), None)

    def save(self, name: str, role: Role, secrets: dict[Secret, str]) -> None:
        """Add an account, or change one. Its sessions end, and its lock-out too."""
        name = checked_name(name)
        for kind, secret in secrets.items():
            _check_secret(kind, secret)
        with self._database.changing():
            pass  # A badge's hash needs the file's salt.
        hashes = {kind: self._hash(kind, secret) for kind, secret in secrets.items()}
        with self._database.changing() as db:
            query = "SELECT name FROM users WHERE badge = ? AND name != ?"
            if holder := db.execute(query, [hashes.get("badge"), name]).fetchone():
                raise InputError(f"that badge belongs to {holder['name']!r}")
            db.execute(
                "INSERT INTO users (name, role) VALUES (?, ?) "
                "ON CONFLICT (name) DO UPDATE SET role = excluded.role",
                [name, role.value],
            )
            for kind, hashed in hashes.items():
                db.execute(f"UPDATE users SET {kind} = ? WHERE name = ?", [hashed, name])
            query = "UPDATE sessions SET ends = min(ends, ?) WHERE user = ? COLLATE NOCASE"
            db.execute(query, [time.time(), name])
            forgive(db, name)

    def remove(self, name: str) -> None:
        with self._database.changing() as db:
            db.execute("DELETE FROM users WHERE name = ?", [tidy_name(name)])

    def verify(self, name: str, kind: Literal["password", "pin"], secret: str) -> User | None:
        """An unknown name takes as long as a wrong secret."""
        rows = self._database.rows(f"SELECT {kind} FROM users WHERE name = ?", tidy_name(name))
        if not rows or not rows[0][kind]:
            self._hash(kind, secret)
            return None
        try:
            with _hashing:
                _hasher.verify(rows[0][kind], _encoded(secret))
        except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
            return None
        return self.find(name)

    def holder_of(self, badge: str) -> User | None:
        query = "SELECT name FROM users WHERE badge = ?"
        rows = self._database.rows(query, self._hash("badge", badge))
        return self.find(rows[0]["name"]) if rows else None

    def _hash(self, kind: Secret, secret: str) -> str | bytes:
        """A badge comes without a name, so all badges share one salt and can be looked up."""
        with _hashing:
            if kind != "badge":
                return _hasher.hash(_encoded(secret))
            salt = self._database.rows("SELECT salt FROM badge_salt")[0]["salt"]
            return argon2.low_level.hash_secret_raw(
                _encoded(secret.strip()), salt, 3, 65536, 4, 32, argon2.Type.ID
            )


def tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip()).encode(errors="replace").decode()


def checked_name(name: str) -> str:
    name = tidy_name(name)
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise InputError(f"a name must be 1 to {LONGEST_NAME} printable characters")
    return name


def _check_secret(kind: Secret, secret: str) -> None:
    word = "PIN" if kind == "pin" else kind
    if not _SHORTEST[kind] <= len(secret.strip()) <= _LONGEST_SECRET:
        raise InputError(f"a {word} needs {_SHORTEST[kind]} to {_LONGEST_SECRET} characters")
    if kind == "pin" and not (secret.isascii() and secret.isdigit()):
        raise InputError("a PIN has only digits")


def _encoded(secret: str) -> bytes:
    return unicodedata.normalize("NFKC", secret).encode(errors="replace")
