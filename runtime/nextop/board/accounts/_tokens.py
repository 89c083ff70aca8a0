"""The tokens with which programs use the HTTP API. Only their fingerprints are stored."""

import secrets
from typing import NamedTuple

from nextop._errors import InputError
from nextop.board.accounts._database import Database, fingerprint
from nextop.board.accounts._users import Role, checked_name, tidy_name

# A file from a release without this table gets it with its first token.
_TABLE = """CREATE TABLE IF NOT EXISTS tokens (
    name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL, token TEXT UNIQUE
)"""


class Token(NamedTuple):
    name: str
    role: Role


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Token]:
        return self._selected("ORDER BY name")

    def find(self, secret: str) -> Token | None:
        return next(iter(self._selected("WHERE token = ?", fingerprint(secret))), None)

    def add(self, name: str, role: Role) -> str:
        """Return the new token's secret."""
        name, secret = checked_name(name), f"nextop_{secrets.token_urlsafe(32)}"
        with self._database.changing() as db:
            db.execute(_TABLE)
            query = "INSERT OR IGNORE INTO tokens VALUES (?, ?, ?)"
            if not db.execute(query, [name, role.value, fingerprint(secret)]).rowcount:
                raise InputError(
                    f"the token {name!r} exists already; revoke it, or take another name"
                )
        return secret

    def revoke(self, name: str) -> None:
        if not self._selected("WHERE name = ?", tidy_name(name)):
            raise InputError(f"there is no token {name!r}")
        with self._database.changing() as db:
            db.execute("DELETE FROM tokens WHERE name = ?", [tidy_name(name)])

    def _selected(self, clause: str, *values: str) -> list[Token]:
        if not self._database.rows("PRAGMA table_info(tokens)"):
            return []
        rows = self._database.rows(f"SELECT name, role FROM tokens {clause}", *values)
        return [Token(row["name"], Role(row["role"])) for row in rows]
