"""Limits on guessing. They are stored, so that a restart of the board lifts none."""

import math
import secrets
import sqlite3

from nextop._errors import InputError
from nextop.board.accounts._database import Database

_QUARTER_S, _DAY_S = 900.0, 86400.0
_FOR_A_SECRET = ((5, _QUARTER_S), (20, _DAY_S))  # so many wrong guesses within so long
_FROM_A_PLACE = ((20, _QUARTER_S), (200, _DAY_S))


class TooManyGuessesError(InputError):
    def __init__(self, wait_s: float) -> None:
        super().__init__(f"Too many wrong tries. Try again in {math.ceil(wait_s / 60)} min.")
        self.wait_s = wait_s


class Guess:
    """Counts as wrong from the start, so that guesses made side by side cannot pass the limit.

    `place` is an address or a tablet. A badge has no `name`.
    """

    def __init__(self, database: Database, place: str, kind: str, name: str, now: float) -> None:
        self._database = database
        self._attempt = secrets.token_hex(8)
        self._secret = _subject(kind, name)
        limits = {f"place {place}": _FROM_A_PLACE} | ({self._secret: _FOR_A_SECRET} if name else {})
        with database.changing() as db:
            db.execute("DELETE FROM guesses WHERE at < ? OR at > ?", [now - _DAY_S, now + _DAY_S])
            free_at = max(
                _guessed_at(db, subject, most) + within_s
                for subject, pairs in limits.items()
                for most, within_s in pairs
            )
            if free_at > now:
                raise TooManyGuessesError(free_at - now)
            rows = [(self._attempt, subject, now) for subject in limits]
            db.executemany("INSERT INTO guesses VALUES (?, ?, ?)", rows)

    def was_right(self) -> None:
        with self._database.changing() as db:
            query = "DELETE FROM guesses WHERE attempt = ? OR subject = ?"
            db.execute(query, [self._attempt, self._secret])


def forgive(db: sqlite3.Connection, name: str) -> None:
    subjects = [_subject(kind, name) for kind in ("password", "pin")]
    db.execute("DELETE FROM guesses WHERE subject IN (?, ?)", subjects)


def _subject(kind: str, name: str) -> str:
    return f"{kind} {name.casefold()}"


def _guessed_at(db: sqlite3.Connection, subject: str, back: int) -> float:
    query = "SELECT at FROM guesses WHERE subject = ? ORDER BY at DESC LIMIT 1 OFFSET ?"
    row = db.execute(query, [subject, back - 1]).fetchone()
    return row["at"] if row else -math.inf
