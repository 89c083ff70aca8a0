"""The journal: one SQLite file that holds the batches, a checkpoint, the facts and the ids seen."""

import contextlib
import math
import secrets
import sqlite3
import time
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from nextop._errors import InputError
from nextop.policies._policy import Candidate
from nextop.shop._breaks import HoursKind
from nextop.shop._calendar import DAY, Span
from nextop.shop._events import Dispatch, Event, Handover, OperationProgress
from nextop.shop._model import Period
from nextop.shop.record._facts import Arrival, Facts

T = TypeVar("T")
JOURNAL_VERSION = 3
JOURNAL_FILE = "journal.sqlite"
ALWAYS_KEPT = 10_000  # rows, so that a clock that leaps ahead cannot empty the journal

_RELEASED = "/"  # stands for the source in the rows that remember job ids; no source has this name
_SET_BACK = "//"  # likewise, for how far a job had come before the floor set it back
_PAGE = 500
_HOUR = 3600
_SCHEMA = """
CREATE TABLE identity (id TEXT NOT NULL, created REAL NOT NULL);
CREATE TABLE batches (seq INTEGER PRIMARY KEY, at REAL NOT NULL, crc INTEGER, body BLOB);
CREATE TABLE checkpoints (number INTEGER PRIMARY KEY, seq INTEGER NOT NULL, crc INTEGER, body BLOB);
CREATE TABLE seen (
    source TEXT, id TEXT, at REAL NOT NULL, digest INTEGER, withdrawn TEXT, UNIQUE (source, id)
);
"""
_SCHEMA_3 = """
ALTER TABLE batches ADD COLUMN brief INTEGER;
ALTER TABLE seen ADD COLUMN brief INTEGER;
CREATE TABLE arrivals (
    number INTEGER PRIMARY KEY, seq INTEGER, since REAL, until REAL, job TEXT, attempts INTEGER,
    crc INTEGER, body BLOB
);
CREATE INDEX arrivals_by_time ON arrivals (until, since, seq, attempts);
CREATE INDEX arrivals_by_order ON arrivals (job);
CREATE TABLE spans (
    kind TEXT, name TEXT, since REAL, until REAL, seq INTEGER, PRIMARY KEY (kind, name, since)
) WITHOUT ROWID;
CREATE TABLE hours (seq INTEGER, since REAL, until REAL, crc INTEGER, body BLOB);
CREATE TABLE forecasts (at REAL PRIMARY KEY, crc INTEGER, body BLOB);
CREATE TABLE advice (at REAL PRIMARY KEY, starts INTEGER, followed INTEGER);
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
    policy weighed, and is added once the answers are out. `reported` is the time of the latest
    report, by source and machine. `ineffective` lists the positions in `events` of those that
    changed nothing of the present.
    Version 2 wrote `loads`: by the position of a report, what its batch machine then had.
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

    @property
    def is_brief(self) -> bool:
        """Whether it only holds counts. The facts have the latest, so it need not be kept long."""
        is_decision = self.dispatches or self.withdrawn or self.handovers
        return not is_decision and all(type(event) is OperationProgress for event in self.events)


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
        if self._db.in_transaction:
            yield
            return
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

    def batch(self, seq: int) -> Batch | None:
        rows = self._run("SELECT crc, body FROM batches WHERE seq = ?", seq)
        return self._unpack(rows[0][0], rows[0][1], Batch, f"batch {seq}") if rows else None

    def checkpoint_seq(self) -> int:
        return self._one("SELECT coalesce(max(seq), 0) FROM checkpoints")[0]

    def seq_before(self, count: int) -> int:
        """Return the number after which the latest `count` batches that are kept come."""
        rows = self._run("SELECT seq FROM batches ORDER BY seq DESC LIMIT 1 OFFSET ?", count)
        return rows[0][0] if rows else 0

    def facts(self, period: Span) -> Facts:
        """Return the stored facts that reach into a period, with their orders' other lots."""
        facts, within = Facts(), "WHERE until >= ? AND since < ?"
        if not self._has_facts():
            return facts
        orders = "SELECT job FROM arrivals WHERE until >= ? AND (since < ? OR until = 9e999)"
        facts.arrivals = self._arrivals(orders, *period)
        for *key, until in self._run(
            f"SELECT kind, name, since, until FROM spans {within}", *period
        ):
            facts.spans[key[0], key[1], key[2]] = until
        for crc, body in self._run(f"SELECT crc, body FROM hours {within} ORDER BY rowid", *period):
            facts.hours.append(self._unpack(crc, body, tuple[HoursKind, Period], "its hours"))
        return facts

    def orders_changed(self, seq: int) -> set[str]:
        """Return the orders whose facts were stored by the checkpoint at `seq`, or a later one."""
        query = (
            "SELECT job FROM arrivals WHERE number IN (SELECT number FROM arrivals WHERE seq >= ?)"
        )
        return {name for (name,) in self._run(query, seq)} if self._has_facts() else set()

    def lots_of(self, orders: Collection[str]) -> dict[int, Arrival | None]:
        return self._arrivals(",".join("?" * len(orders)), *orders) if self._has_facts() else {}

    def job_numbers(self) -> set[int]:
        rows = self._run("SELECT number FROM arrivals") if self._has_facts() else ()
        return {number for (number,) in rows}

    def forecasts(self, since: float) -> list[tuple[float, dict[str, float]]]:
        """Return each day's forecast from an instant on: when it was made, and the finishes."""
        query = "SELECT at, crc, body FROM forecasts WHERE at >= ? ORDER BY at"
        rows = self._run(query, since) if self._has_facts() else ()
        return [
            (at, self._unpack(crc, body, dict[str, float], "a forecast")) for at, crc, body in rows
        ]

    def advice(self, since: float) -> tuple[int, int]:
        """Count the starts for which there was advice, and those that followed it."""
        query = "SELECT total(starts), total(followed) FROM advice WHERE at >= ?"
        starts, followed = self._run(query, since)[0] if self._has_facts() else (0, 0)
        return int(starts), int(followed)

    def time_before(self, count: int) -> float:
        """Return since when closed jobs have had `count` attempts, or as many have been closed."""
        query = (
            "SELECT until, attempts FROM arrivals WHERE until < 9e999 ORDER BY until DESC LIMIT ?"
        )
        for until, attempts in self._run(query, count) if self._has_facts() else ():
            if (count := count - max(1, attempts)) <= 0:
                return until
        return -math.inf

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
            if (covered := self.checkpoint_seq()) > self.last_seq():
                raise self.damaged(f"batch {covered} is missing")

    def damaged(self, cause: str) -> JournalError:
        return DamageError(self.path, cause)

    def _open(self) -> sqlite3.Connection:
        if not self.path.exists():
            raise JournalError(f"{self.path}: no journal yet; has the gateway run?")
        return sqlite3.connect(
            f"{self.path.absolute().as_uri()}?mode=ro", uri=True, check_same_thread=False
        )

    def _arrivals(self, orders: str, *values: object) -> dict[int, Arrival | None]:
        rows = self._run(f"SELECT number, crc, body FROM arrivals WHERE job IN ({orders})", *values)
        return {n: self._unpack(crc, body, Arrival, f"job number {n}") for n, crc, body in rows}

    def _has_facts(self) -> bool:
        return self._one("PRAGMA user_version")[0] >= 3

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

    def remember(
        self, source: str, event_id: str, at: float, seen: Seen, is_brief: bool = False
    ) -> None:
        query = "REPLACE INTO seen VALUES (?, ?, ?, ?, ?, ?)"
        self._write(query, source, event_id, at, *seen, is_brief)

    def remember_job(self, job: str, at: float) -> None:
        self.remember(_RELEASED, job, at, Seen(0, None))

    def remember_setback(self, job: str, at: float, steps_done: int) -> None:
        self.remember(_SET_BACK, job, at, Seen(max(steps_done, self.furthest(job) or 0), None))

    def append(self, batch: Batch, at: float) -> None:
        query = "INSERT INTO batches VALUES (?, ?, ?, ?, ?)"
        self._write(query, batch.seq, at, *_packed(batch), batch.is_brief)

    def amend(self, batch: Batch) -> None:
        self._write(
            "UPDATE batches SET crc = ?, body = ? WHERE seq = ?", *_packed(batch), batch.seq
        )

    def keep_forecast(self, at: float, finishes: dict[str, float]) -> None:
        self._write("REPLACE INTO forecasts VALUES (?, ?, ?)", at, *_packed(finishes))

    def count_advice(self, at: float, starts: int, followed: int) -> None:
        adding = "starts = starts + excluded.starts, followed = followed + excluded.followed"
        query = f"INSERT INTO advice VALUES (?, ?, ?) ON CONFLICT (at) DO UPDATE SET {adding}"
        self._write(query, at - at % _HOUR, starts, followed)

    def save_checkpoint(self, seq: int, checkpoint: msgspec.Struct, changes: Facts) -> None:
        """`changes` holds the facts that have changed since the checkpoint before."""
        self._write("REPLACE INTO checkpoints VALUES (1, ?, ?, ?)", seq, *_packed(checkpoint))
        for number, arrival in changes.arrivals.items():
            if arrival is None:
                self._write("DELETE FROM arrivals WHERE number = ?", number)
                continue
            values = number, seq, *arrival.span, arrival.order, len(arrival.attempts)
            query = "REPLACE INTO arrivals VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            self._write(query, *values, *_packed(arrival))
        for key, until in changes.spans.items():
            if until is None:
                self._write("DELETE FROM spans WHERE (kind, name, since) = (?, ?, ?)", *key)
            else:
                self._write("REPLACE INTO spans VALUES (?, ?, ?, ?, ?)", *key, until, seq)
        for kind, period in changes.hours:
            query = "INSERT INTO hours VALUES (?, ?, ?, ?, ?)"
            self._write(query, seq, period.start, period.end, *_packed((kind, period)))

    def prune(self, now: float, before: float, most: int) -> None:
        """Forget old counts, and up to `most` rows of each kind from `before` then.

        A checkpoint must cover all the batches. Rows that a wrong clock has dated ahead stay.
        """
        for table in ("seen", "batches"):
            end = self._one(f"SELECT coalesce(max(rowid), 0) FROM {table}")[0] - ALWAYS_KEPT + 1
            query = f"DELETE FROM {table} WHERE rowid >= ? AND rowid < ? AND brief"
            self._write(query, end - 2 * most, end)
            first = (
                f"SELECT rowid, at FROM {table} WHERE rowid < ? AND at < ? ORDER BY rowid LIMIT ?"
            )
            query = f"SELECT max(rowid) FROM ({first}) WHERE at < ?"
            ((last,),) = self._run(query, end, now + DAY, most, before)
            self._write(f"DELETE FROM {table} WHERE rowid <= ? AND at < ?", last, before)
        for table in ("arrivals", "spans", "hours") if last else ():
            query = f"DELETE FROM {table} WHERE until < ? AND seq <= ?"
            self._write(query, before, last)
        for table in ("forecasts", "advice") if last else ():
            self._write(f"DELETE FROM {table} WHERE at < ?", before)

    def commit(self) -> None:
        if self._db.in_transaction:
            self._run("COMMIT")

    def _open(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, isolation_level=None, timeout=1.0)

    def _prepare(self) -> None:
        super()._prepare()
        self._run("PRAGMA journal_mode = WAL")
        self._run(f"PRAGMA synchronous = {'FULL' if self._sync else 'NORMAL'}")
        version = self._one("PRAGMA user_version")[0]
        if version < JOURNAL_VERSION:  # Version 2 only added events and fields.
            for statement in (_SCHEMA * (version == 0) + _SCHEMA_3).split(";")[:-1]:
                self._write(statement)
            if version == 0:
                self._write("INSERT INTO identity VALUES (?, ?)", secrets.token_hex(8), time.time())
            self._write(f"PRAGMA user_version = {JOURNAL_VERSION}")
            self.commit()

    def _write(self, query: str, *values: Any) -> None:
        if not self._db.in_transaction:
            self._run("BEGIN IMMEDIATE")
        self._run(query, *values)


def _packed(record: object) -> tuple[int, bytes]:
    body = msgspec.msgpack.encode(record)
    return zlib.crc32(body), body
