"""The journal: one SQLite file that holds every batch, the latest checkpoint and the ids seen."""

import contextlib
import secrets
import sqlite3
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from nextop._errors import InputError
from nextop.policies._policy import Candidate
from nextop.shop._events import Dispatch, Event, Handover

T = TypeVar("T")
JOURNAL_VERSION = 2
JOURNAL_FILE = "journal.sqlite"
ALWAYS_KEPT = 10_000  # rows, so that a clock that leaps ahead cannot empty the journal

_RELEASED = "/"  # stands for the source in the rows that remember job ids; no source has this name
_SET_BACK = "//"  # likewise, for how far a job had come before the floor set it back
_PAGE = 500
_SCHEMA = """
CREATE TABLE identity (id TEXT NOT NULL, created REAL NOT NULL);
CREATE TABLE batches (seq INTEGER PRIMARY KEY, at REAL NOT NULL, crc INTEGER, body BLOB);
CREATE TABLE checkpoints (number INTEGER PRIMARY KEY, seq INTEGER NOT NULL, crc INTEGER, body BLOB);
CREATE TABLE seen (
    source TEXT, id TEXT, at REAL NOT NULL, digest INTEGER, withdrawn TEXT, UNIQUE (source, id)
);
"""


class JournalError(InputError):
    """The journal cannot be read or written. Nothing may be acknowledged."""


class DamageError(JournalError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path}: the journal is damaged ({cause}); put a backup in its place with `nextop "
            "restore`, or move the state folder away and release the open jobs again"
        )
        self.cause = cause


class Batch(msgspec.Struct, omit_defaults=True):
    """The events between two decisions, each with its time, and what the decision was.

    `sources` runs beside `events`. `rankings` holds, by dispatch id, the best pairs that the
    policy weighed. `reported` is the sender's time of each machine's latest report. `ineffective`
    lists the positions in `events` of those that changed nothing. `loads` holds, by the position
    of a report from a batch machine, the step of each job that this then had.
    """

    seq: int
    time: float = 0
    events: list[Event] = []
    sources: list[str] = []
    dispatches: list[Dispatch] = []
    withdrawn: list[Dispatch] = []
    policy: str = ""
    rankings: dict[str, list[Candidate]] = {}
    reported: dict[str, float] = {}
    ineffective: list[int] = []
    loads: dict[int, dict[str, int]] = {}
    handovers: list[Handover] = []


class Seen(NamedTuple):
    digest: int
    withdrawn: str | None


class JournalReader:
    """Reads a journal from any process, while a gateway writes it or not."""

    def __init__(self, state_dir: Path, name: str = JOURNAL_FILE) -> None:
        self.path = state_dir / name
        try:
            self._db = self._open()
        except sqlite3.Error as error:
            raise self._failure(error) from None
        try:
            self._prepare()
            self.id, self.created = self._one("SELECT id, created FROM identity")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    @contextlib.contextmanager
    def steady_view(self) -> Iterator[None]:
        """Read as of one instant, whatever the gateway writes or prunes meanwhile."""
        self._run("BEGIN")
        try:
            yield
        finally:
            self.rollback()

    def rollback(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            self._db.rollback()

    def last_seq(self) -> int:
        return self._one("SELECT coalesce(max(seq), 0) FROM batches")[0]

    def batches(self, after: int = 0) -> Iterator[Batch]:
        """Yield the batches that are still kept, oldest first, from the one after `after`."""
        query = f"SELECT seq, crc, body FROM batches WHERE seq > ? ORDER BY seq LIMIT {_PAGE}"
        while rows := self._run(query, after):
            for after, crc, body in rows:
                yield self._unpack(crc, body, Batch, f"batch {after}")

    def checkpoint(self, kind: type[T]) -> tuple[int, T] | None:
        """Return the latest checkpoint and the last batch in it. None for a new journal."""
        rows = self._run("SELECT seq, crc, body FROM checkpoints ORDER BY number DESC LIMIT 1")
        if not rows and self.last_seq():
            raise self.damaged("it has no checkpoint")
        if not rows:
            return None
        seq, crc, body = rows[0]
        return seq, self._unpack(crc, body, kind, "its checkpoint")

    def seen(self, source: str, event_id: str) -> Seen | None:
        query = "SELECT digest, withdrawn FROM seen WHERE source = ? AND id = ?"
        rows = self._run(query, source, event_id)
        return Seen(*rows[0]) if rows else None

    def was_released(self, job: str) -> bool:
        return self.seen(_RELEASED, job) is not None

    def furthest(self, job: str) -> int | None:
        """Return how many steps a job had done before rework or an undo, if it has had either."""
        seen = self.seen(_SET_BACK, job)
        return None if seen is None else seen.digest

    def verify(self) -> None:
        """Read the whole file: each page, and each index against its table."""
        with self.steady_view():
            found = self._one("PRAGMA integrity_check(1)")[0]
            if found != "ok":
                raise self.damaged(found.splitlines()[-1])
            covered = self._one("SELECT coalesce(max(seq), 0) FROM checkpoints")[0]
            if covered > self.last_seq():
                raise self.damaged(f"batch {covered} is missing")

    def damaged(self, cause: str) -> JournalError:
        return DamageError(self.path, cause)

    def _open(self) -> sqlite3.Connection:
        if not self.path.exists():
            raise JournalError(f"{self.path}: no journal yet; has the gateway run?")
        return sqlite3.connect(
            f"{self.path.absolute().as_uri()}?mode=ro", uri=True, check_same_thread=False
        )

    def _prepare(self) -> None:
        version = self._one("PRAGMA user_version")[0]
        if version > JOURNAL_VERSION:
            raise JournalError(f"{self.path}: journal format {version} needs a newer nextop")

    def _run(self, query: str, *values: Any) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def _one(self, query: str) -> Any:
        rows = self._run(query)
        if not rows:
            raise self.damaged("a row is missing")
        return rows[0]

    def _failure(self, error: sqlite3.Error) -> JournalError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            return self.damaged(str(error))
        return JournalError(f"{self.path}: cannot use the journal: {error}")

    def _unpack(self, crc: int, body: Any, kind: type[T], name: str) -> T:
        if not isinstance(body, bytes) or zlib.crc32(body) != crc:
            raise self.damaged(f"{name} fails its checksum")
        try:
            return msgspec.msgpack.decode(body, type=kind)
        except msgspec.DecodeError as error:
            raise self.damaged(f"{name}: {error}") from None


class Journal(JournalReader):
    """The gateway's own handle. Writes gather in one transaction until `commit`."""

    def __init__(self, state_dir: Path, sync: bool = True) -> None:
        self._sync = sync
        super().__init__(state_dir)

    def remember(self, source: str, event_id: str, at: float, seen: Seen) -> None:
        self._write("REPLACE INTO seen VALUES (?, ?, ?, ?, ?)", source, event_id, at, *seen)

    def remember_job(self, job: str, at: float) -> None:
        self.remember(_RELEASED, job, at, Seen(0, None))

    def remember_setback(self, job: str, at: float, steps_done: int) -> None:
        self.remember(_SET_BACK, job, at, Seen(max(steps_done, self.furthest(job) or 0), None))

    def append(self, batch: Batch, at: float) -> None:
        self._write("INSERT INTO batches VALUES (?, ?, ?, ?)", batch.seq, at, *_packed(batch))

    def save_checkpoint(self, seq: int, checkpoint: msgspec.Struct) -> None:
        self._write("REPLACE INTO checkpoints VALUES (1, ?, ?, ?)", seq, *_packed(checkpoint))

    def prune(self, before: float, most: int) -> None:
        """Forget up to `most` old rows of each kind. A checkpoint must cover all the batches."""
        for table in ("batches", "seen"):
            first = self._one(f"SELECT coalesce(min(rowid), 0) FROM {table}")[0]
            last = self._one(f"SELECT coalesce(max(rowid), 0) FROM {table}")[0]
            end = min(first + most, last - ALWAYS_KEPT + 1)
            # A row from the future was written under a wrong clock, and must not block the rest.
            query = f"DELETE FROM {table} WHERE rowid < ? AND (at < ? OR at > ?)"
            self._write(query, end, before, self._newest(table) + 86400)

    def commit(self) -> None:
        if self._db.in_transaction:
            self._run("COMMIT")

    def _newest(self, table: str) -> float:
        rows = self._run(f"SELECT at FROM {table} ORDER BY rowid DESC LIMIT 1")
        return rows[0][0] if rows else 0.0

    def _open(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, isolation_level=None, timeout=1.0)

    def _prepare(self) -> None:
        super()._prepare()
        self._run("PRAGMA journal_mode = WAL")
        self._run(f"PRAGMA synchronous = {'FULL' if self._sync else 'NORMAL'}")
        version = self._one("PRAGMA user_version")[0]
        if version == 0:
            for statement in _SCHEMA.split(";")[:-1]:
                self._write(statement)
            self._write("INSERT INTO identity VALUES (?, ?)", secrets.token_hex(8), time.time())
        if version < JOURNAL_VERSION:  # Version 2 only adds events and fields.
            self._write(f"PRAGMA user_version = {JOURNAL_VERSION}")
            self.commit()

    def _write(self, query: str, *values: Any) -> None:
        if not self._db.in_transaction:
            self._run("BEGIN IMMEDIATE")
        self._run(query, *values)


def _packed(record: msgspec.Struct) -> tuple[int, bytes]:
    body = msgspec.msgpack.encode(record)
    return zlib.crc32(body), body
