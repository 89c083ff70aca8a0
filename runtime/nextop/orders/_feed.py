"""The floor's finishes as a list that only grows, for an ERP that follows it with a cursor.

The journal holds each finish as it now stands. The feed is a file of its own, which remembers what
it has told, and adds a change wherever the journal differs from that. A change is stored before
anyone sees it, so a cursor gives the same changes after any kill.
"""

import contextlib
import re
import secrets
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeVar

import msgspec

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.journal._journal import JOURNAL_FILE, JournalError, JournalReader
from nextop.journal._ledger import recover
from nextop.journal._state_dir import FEED_FILE
from nextop.orders._finishes import Finish, finishes_of
from nextop.shop._calendar import DAY
from nextop.shop.record._facts import Facts

T = TypeVar("T")
Kind = Literal["finished", "corrected", "undone"]

FEED_VERSION = 1
_START = "0-0"
_CURSOR = re.compile(r"([0-9]{1,15})-([0-9a-f]{1,8})")
_ORDERS_AT_ONCE = 200
# A told finish has the `number` of its job, or none if a restore has taken that from the journal.
_SCHEMA = f"""
CREATE TABLE changes (seq INTEGER PRIMARY KEY AUTOINCREMENT, tag TEXT, at REAL, body BLOB);
CREATE TABLE told (id TEXT PRIMARY KEY, number INTEGER, ended REAL, body BLOB);
CREATE INDEX told_by_job ON told (number);
CREATE TABLE reading (journal TEXT, seq INTEGER, mark INTEGER, checkpoint INTEGER);
INSERT INTO reading VALUES ('', 0, NULL, -1);
PRAGMA user_version = {FEED_VERSION}
"""


class LostCursorError(InputError):
    pass


class Change(msgspec.Struct, frozen=True):
    id: str
    now: Finish | None
    before: Finish | None

    @property
    def kind(self) -> Kind:
        return "undone" if self.now is None else "finished" if self.before is None else "corrected"


class Page(NamedTuple):
    changes: list[tuple[str, Change]]  # each with the cursor that follows it
    cursor: str
    has_more: bool


class Feed:
    def __init__(self, config: GatewayConfig) -> None:
        self._folder, self._kept_s = config.state_path, config.journal.retention_days * DAY
        self._turn = threading.Lock()

    def after(self, cursor: str, limit: int) -> Page:
        """With no cursor, start at the oldest change that is kept."""
        if not (found := _CURSOR.fullmatch(cursor or _START)):
            raise InputError("`cursor` is not one that this API has given")
        if not (self._folder / JOURNAL_FILE).exists():
            raise JournalError("There is no journal yet: the gateway has not run.")
        with self._turn, self._changing() as db:
            with contextlib.closing(JournalReader(self._folder)) as journal, journal.steady_view():
                _catch_up(db, journal)
            if cursor:
                _require_known(db, int(found[1]), found[2])
            query = "SELECT seq, tag, body FROM changes WHERE seq > ? ORDER BY seq LIMIT ?"
            rows = db.execute(query, [int(found[1]), limit + 1]).fetchall()
            # What this client has yet to fetch stays, however old it is.
            query = "DELETE FROM changes WHERE seq < ? AND at < ?"
            db.execute(query, [int(found[1]), time.time() - self._kept_s])
        changes = [(f"{seq}-{tag}", _decoded(body, Change)) for seq, tag, body in rows[:limit]]
        return Page(changes, changes[-1][0] if changes else found[0], len(rows) > limit)

    @contextlib.contextmanager
    def _changing(self) -> Iterator[sqlite3.Connection]:
        path = self._folder / FEED_FILE
        try:
            with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db, db:
                db.execute("BEGIN IMMEDIATE")
                (version,) = db.execute("PRAGMA user_version").fetchone()
                if version > FEED_VERSION:
                    raise JournalError(f"{path}: format {version} needs a newer nextop")
                for statement in _SCHEMA.split(";") if version == 0 else ():
                    db.execute(statement)
                yield db
        except sqlite3.Error as error:
            raise JournalError(f"{path}: cannot use the list of finishes: {error}") from None


def _require_known(db: sqlite3.Connection, seq: int, tag: str) -> None:
    row = db.execute("SELECT tag FROM changes WHERE seq = ?", [seq]).fetchone()
    (first,) = db.execute("SELECT coalesce(min(seq), 1) FROM changes").fetchone()
    if row != (tag,) and seq != first - 1:
        raise LostCursorError(
            "This cursor is too old, or the gateway was restored from before it. Start again with "
            "none, and skip what you have by its `id`."
        )


def _catch_up(db: sqlite3.Connection, journal: JournalReader) -> None:
    known, seq, mark, checkpoint = db.execute("SELECT * FROM reading").fetchone()
    last = journal.last_seq()
    if known != journal.id or last < seq or _mark(journal, seq) not in (mark, None):
        # The floor did finish what a restore has lost, so that is not taken back.
        db.execute("UPDATE told SET number = NULL")
        checkpoint = -1
    elif last == seq:
        return
    if (ledger := recover(journal)) is None:
        return
    unsaved = ledger.take_facts()
    orders = journal.orders_changed(checkpoint) | {job.order for job in unsaved.jobs}
    names = sorted(orders)
    news: list[Change] = []
    for first in range(0, len(names), _ORDERS_AT_ONCE):
        part = set(names[first : first + _ORDERS_AT_ONCE])
        lots = journal.lots_of(part)
        lots |= {n: j for n, j in unsaved.arrivals.items() if n in lots or (j and j.order in part)}
        news += _differences(db, Facts(lots))
    present = journal.job_numbers() | unsaved.arrivals.keys()
    news += _vanished(db, present, next((batch.time for batch in journal.batches()), 0.0))
    news.sort(key=lambda change: (change.now is not None, change.now.end if change.now else 0))
    rows = ((secrets.token_hex(4), time.time(), msgspec.msgpack.encode(one)) for one in news)
    db.executemany("INSERT INTO changes (tag, at, body) VALUES (?, ?, ?)", rows)
    reading = journal.id, last, _mark(journal, last), journal.checkpoint_seq()
    db.execute("UPDATE reading SET (journal, seq, mark, checkpoint) = (?, ?, ?, ?)", reading)


def _mark(journal: JournalReader, seq: int) -> int | None:
    """Tells a batch from another of its number, in a journal that has gone on from a backup."""
    if (batch := journal.batch(seq)) is None:
        return None
    return zlib.crc32(msgspec.msgpack.encode((batch.time, [e.id for e in batch.events])))


def _differences(db: sqlite3.Connection, facts: Facts) -> Iterator[Change]:
    """Tell the finishes of these jobs as they stand, and yield what is new in that."""
    query = "SELECT id, body FROM told WHERE number = ?"
    told = dict(row for number in facts.arrivals for row in db.execute(query, [number]))
    for (number, position), finish in finishes_of(facts).items():
        name = f"{finish.job}#{position}"
        row = db.execute("SELECT number FROM told WHERE id = ?", [name]).fetchone()
        if f"{name}#{number}" in told or (row and row[0] not in (number, None)):
            name += f"#{number}"  # An earlier job has had the same id.
        row = db.execute("SELECT body FROM told WHERE id = ?", [name]).fetchone()
        told.pop(name, None)
        values = name, number, finish.end, msgspec.msgpack.encode(finish)
        db.execute("REPLACE INTO told VALUES (?, ?, ?, ?)", values)
        if (before := row and _decoded(row[0], Finish)) != finish:
            yield Change(name, finish, before)
    for name, body in told.items():
        db.execute("DELETE FROM told WHERE id = ?", [name])
        yield Change(name, None, _decoded(body, Finish))


def _vanished(db: sqlite3.Connection, present: set[int], kept_since: float) -> Iterator[Change]:
    """A job leaves the journal with age, or as a lot whose split was taken back."""
    numbers = {number for (number,) in db.execute("SELECT DISTINCT number FROM told")}
    for number in numbers - present - {None}:
        query = "SELECT id, body FROM told WHERE number = ? AND ended > ?"
        for name, body in db.execute(query, [number, kept_since]).fetchall():
            yield Change(name, None, _decoded(body, Finish))
        db.execute("DELETE FROM told WHERE number = ?", [number])


def _decoded(body: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(body, type=kind)
