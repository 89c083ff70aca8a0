"""Who is signed in, and which tablets are enrolled. Both are stored, and outlast a restart."""

import secrets
import sqlite3
from typing import NamedTuple

from nextop._errors import InputError
from nextop.board.accounts._database import Database, fingerprint
from nextop.board.accounts._users import Role, User, checked_name, tidy_name

_SHIFT_S = 12 * 3600.0
_WALL_DISPLAY_S = 30 * 86400.0  # A viewer can change nothing.
_MARK_KEPT_S = 14 * 86400.0
# Where a password was used on a tablet. A file from a release without this table gets it here.
_PLACES = """CREATE TABLE IF NOT EXISTS places (
    token TEXT PRIMARY KEY REFERENCES sessions ON DELETE CASCADE, tablet TEXT COLLATE NOCASE
)"""
_JOINED = "SELECT * FROM sessions JOIN users ON users.name = sessions.user"


class Session(NamedTuple):
    """A page sends `csrf` with each change, and puts `mark` on each tap to say whose it is."""

    name: str
    role: Role
    csrf: str
    mark: str
    ends: float


class Sessions:
    def __init__(self, database: Database) -> None:
        self._database = database

    def open(
        self, user: User, now: float, tablet: str | None = None, by_password: bool = False
    ) -> tuple[str, float]:
        """Return the cookie's token and its life. It ends with the `tablet` that it is made on."""
        token, mark, csrf = (secrets.token_urlsafe(32) for _ in range(3))
        life_s = _WALL_DISPLAY_S if user.role == Role.VIEWER else _SHIFT_S
        with self._database.changing() as db:
            db.execute("DELETE FROM sessions WHERE ends < ?", [now - _MARK_KEPT_S])
            row = [fingerprint(token), mark, csrf, now + life_s, user.name]
            query = "INSERT INTO sessions VALUES (?, ?, ?, ?, ?, ?)"
            db.execute(query, [*row, None if by_password else tablet])
            if by_password and tablet is not None:
                db.execute(_PLACES)
                db.execute("INSERT INTO places VALUES (?, ?)", [fingerprint(token), tablet])
        return token, life_s

    def close(self, token: str, now: float) -> None:
        with self._database.changing() as db:
            query = "UPDATE sessions SET ends = min(ends, ?) WHERE token = ?"
            db.execute(query, [now, fingerprint(token)])

    def find(self, token: str, now: float) -> Session | None:
        query = f"{_JOINED} WHERE token = ? AND ends > ?"
        return _first(self._database.rows(query, fingerprint(token), now))

    def marked(self, mark: str) -> Session | None:
        """A tap that waited for the network keeps its author, though that session has ended."""
        return _first(self._database.rows(f"{_JOINED} WHERE mark = ?", mark))


def _first(rows: list[sqlite3.Row]) -> Session | None:
    for row in rows:
        role = Role(row["role"])
        if row["tablet"] is not None and role == Role.PLANNER:  # A PIN is too weak to plan with.
            role = Role.OPERATOR
        return Session(row["name"], role, row["csrf"], row["mark"], row["ends"])
    return None


class Tablets:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, str]:
        """Return who enrolled each tablet."""
        rows = self._database.rows("SELECT * FROM tablets ORDER BY name")
        return {row["name"]: row["enrolled_by"] for row in rows}

    def enrol(self, name: str, by: str, replaces: bool = False) -> str:
        """Return the cookie's token. With `replaces`, it takes an earlier tablet's name over."""
        name, token = checked_name(name), secrets.token_urlsafe(32)
        with self._database.changing() as db:
            if _remove(db, name) and not replaces:
                cure = "Choose another name, or say that this one replaces it"
                raise InputError(f"Another tablet is enrolled as {name}. {cure}.")
            db.execute("INSERT INTO tablets VALUES (?, ?, ?)", [name, fingerprint(token), by])
        return token

    def find(self, token: str) -> str | None:
        rows = self._database.rows("SELECT name FROM tablets WHERE token = ?", fingerprint(token))
        return rows[0]["name"] if rows else None

    def remove(self, name: str) -> None:
        if not self._database.rows("SELECT 1 FROM tablets WHERE name = ?", tidy_name(name)):
            raise InputError(f"no tablet is enrolled as {name!r}")
        with self._database.changing() as db:
            _remove(db, tidy_name(name))


def _remove(db: sqlite3.Connection, tablet: str) -> bool:
    """Take a tablet out with all its sign-ins. Return whether it was there."""
    db.execute(_PLACES)
    made_there = "SELECT token FROM places WHERE tablet = ?"
    db.execute(f"DELETE FROM sessions WHERE token IN ({made_there})", [tablet])
    return db.execute("DELETE FROM tablets WHERE name = ?", [tablet]).rowcount > 0
