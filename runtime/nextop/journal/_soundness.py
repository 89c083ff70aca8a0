"""Examining a journal before a gateway writes to it, which would make any damage permanent."""

import contextlib
import sqlite3
from pathlib import Path

from nextop.journal._journal import JOURNAL_FILE, DamageError, JournalError, JournalReader
from nextop.journal._state_dir import STATUS_FILE

RESTORING_FILE = f"{JOURNAL_FILE}.restoring"

_HEADER = b"SQLite format 3\0"
_LOGGING = slice(18, 20)  # in the header: 1 and 1 unless the file uses a write-ahead log


def require_sound_journal(folder: Path) -> None:
    """Raise `JournalError` unless there is no journal yet, or a whole one. It changes nothing."""
    journal, log = folder / JOURNAL_FILE, folder / f"{JOURNAL_FILE}-wal"
    if (folder / RESTORING_FILE).exists():
        raise JournalError(f"{folder}: a restore was cut short; run `nextop restore` again")
    if not journal.exists():
        return
    with journal.open("rb") as file:
        header = file.read(_LOGGING.stop)
    has_served = (folder / STATUS_FILE).exists()
    if not header and has_served:  # To SQLite a new database, but here a shop forgotten.
        raise DamageError(journal, "the file is empty")
    # SQLite would lay the log's pages over a backup that was copied in beside it.
    if header.startswith(_HEADER) and header[_LOGGING] == b"\1\1" and _has_content(log):
        raise DamageError(journal, f"{log.name} is left over from another journal")
    if _has_content(folder / f"{JOURNAL_FILE}-journal"):
        return  # A power cut struck while the log was being set up. Only a writer can undo that.
    if has_served or not _is_blank(journal):
        with contextlib.closing(JournalReader(folder)) as reader:
            reader.verify()


def _is_blank(journal: Path) -> bool:
    """Tell whether the very first start was cut short before it had made the tables."""
    uri = f"{journal.absolute().as_uri()}?mode=ro"
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(uri, uri=True)) as db,
    ):
        return not db.execute("SELECT 1 FROM sqlite_master").fetchall()
    return False


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0
