"""A state folder as one file, and back.

A backup is a copy of the journal. A further table in it holds the deployed models, the accounts
and what the API has told of the finishes.
"""

import contextlib
import json
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nextop._errors import InputError
from nextop._files import make_folder, put_in_place, sync_folder, write_atomically
from nextop.journal._journal import JOURNAL_FILE, DamageError, JournalReader
from nextop.journal._ledger import recover
from nextop.journal._soundness import RESTORING_FILE, require_sound_journal
from nextop.journal._state_dir import ACCOUNTS_FILE, FEED_FILE, OUTLOOK_FILE, STATUS_FILE, locked
from nextop.shop._model import Plant

_MODELS, _MODEL_INDEX = "models", "models/index.json"
_SQLITE_ENDINGS = ("", "-wal", "-shm", "-journal")
_DATABASES = ACCOUNTS_FILE, FEED_FILE
_PRIVATE = 0o600


class Contents(NamedTuple):
    open_jobs: int
    time: float  # on the shop's clock
    files: list[str]
    accounts: tuple[str, ...] = ()  # the accounts, tablets and tokens that were restored


def back_up(folder: Path, path: Path) -> Contents:
    """Copy a state folder, while its gateway runs or not. `path` changes only for a sound copy."""
    if not (folder / JOURNAL_FILE).exists():
        raise InputError(f"{folder / JOURNAL_FILE}: no journal yet; has the gateway run?")
    if folder.resolve() in path.resolve().parents:
        raise InputError(f"{path}: keep a backup outside the state folder")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file in it")
    require_sound_journal(folder)
    make_folder(path.parent)
    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
        draft = Path(scratch, JOURNAL_FILE)
        _copy_database(folder / JOURNAL_FILE, draft)
        files = dict(_other_files(folder, Path(scratch)))
        with _opened(draft) as database:
            database.execute("CREATE TABLE files (name TEXT PRIMARY KEY, content BLOB NOT NULL)")
            database.executemany("INSERT INTO files VALUES (?, ?)", files.items())
        try:
            contents = Contents(*examine(draft), list(files))
        except DamageError as error:
            raise DamageError(folder / JOURNAL_FILE, error.cause) from None
        draft.chmod(_PRIVATE)
        put_in_place(draft, path)
    return contents


def restore(
    path: Path, folder: Path, plant: Plant, with_accounts: bool = False
) -> tuple[Contents, Path | None]:
    """Put a backup, or a bare copy of a journal, in the place of a stopped gateway's state.

    Return what it holds, and the folder to which all that it replaced was moved. Accounts that
    are there are newer than the backup's, and stay unless `with_accounts` is given.
    """
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    with locked(folder), tempfile.TemporaryDirectory(prefix=".restore.", dir=folder) as scratch:
        try:
            open_jobs, shop_time = examine(path, plant)
        except DamageError as error:
            raise InputError(f"{path}: this is no sound backup ({error.cause})") from None
        draft = Path(scratch, JOURNAL_FILE)
        _copy_database(path, draft)
        files = _take_files(draft, path)
        names: tuple[str, ...] = ()
        if _names_in(folder / ACCOUNTS_FILE) and not with_accounts:
            files.pop(ACCOUNTS_FILE, None)
        elif ACCOUNTS_FILE in files:
            files[ACCOUNTS_FILE] = _signed_out(files[ACCOUNTS_FILE], Path(scratch, ACCOUNTS_FILE))
            names = _names_in(Path(scratch, ACCOUNTS_FILE))
        if (folder / FEED_FILE).exists():  # The ERP's cursor is in that one.
            files.pop(FEED_FILE, None)
        if _MODEL_INDEX in files:
            files[_MODEL_INDEX] = _with_latest_serial(files[_MODEL_INDEX], folder / _MODEL_INDEX)
        # No gateway starts while this file is there, so a power cut cannot leave half a state.
        put_in_place(draft, folder / RESTORING_FILE)
        aside = _move_aside(folder, {JOURNAL_FILE, *(name.partition("/")[0] for name in files)})
        for name, content in files.items():
            write_atomically(folder / name, content, _PRIVATE if name == ACCOUNTS_FILE else 0o666)
        _give_to_owner(folder, [RESTORING_FILE, "lock", _MODELS, *files])
        put_in_place(folder / RESTORING_FILE, folder / JOURNAL_FILE)
    return Contents(open_jobs, shop_time, list(files), names), aside


@contextlib.contextmanager
def _opened(path: Path, mode: str = "rw") -> Iterator[sqlite3.Connection]:
    try:
        database = sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True)
        with contextlib.closing(database), database:
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot make a copy: {error}") from None


def _copy_database(source: Path, target: Path) -> None:
    with _opened(source, "ro") as database:
        database.execute("VACUUM INTO ?", [str(target)])


def _other_files(folder: Path, scratch: Path) -> Iterator[tuple[str, bytes]]:
    """The index goes first: a deployment stores its model before it names it there."""
    for path in (folder / _MODEL_INDEX, *sorted((folder / _MODELS).glob("*.onnx"))):
        with contextlib.suppress(FileNotFoundError):
            yield path.relative_to(folder).as_posix(), path.read_bytes()
    for name in (name for name in _DATABASES if (folder / name).exists()):
        _copy_database(folder / name, scratch / name)
        yield name, (scratch / name).read_bytes()


def examine(path: Path, plant: Plant | None = None) -> tuple[int, float]:
    """Return a sound backup's open jobs and its time, or raise `InputError`."""
    with contextlib.closing(JournalReader(path.parent, path.name)) as journal:
        journal.verify()
        ledger = recover(journal)
    if ledger is None:
        return 0, 0.0
    if plant is not None:
        ledger.move_to(plant)
    return len(ledger.shop.jobs) + len(ledger.shop.pending), ledger.shop.now


def _take_files(draft: Path, origin: Path) -> dict[str, bytes]:
    with _opened(draft) as database:
        if not database.execute("PRAGMA table_info(files)").fetchall():
            return {}
        files = dict(database.execute("SELECT name, content FROM files"))
        database.execute("PRAGMA secure_delete = ON")  # The journal is not as private as accounts.
        database.execute("DROP TABLE files")
    for name in files:
        if name not in _DATABASES and (
            Path(name).parent != Path(_MODELS) or Path(name).name == ".."
        ):
            raise InputError(f"{origin}: it holds {name!r}, which is no part of a state folder")
    return files


def _names_in(accounts: Path) -> tuple[str, ...]:
    """Return who may come in by a file, if it is sound. A tablet needs an account for that."""
    with contextlib.suppress(InputError), _opened(accounts, "ro") as database:
        users = [name for (name,) in database.execute("SELECT name FROM users ORDER BY name")]
        tablets = database.execute("SELECT name FROM tablets ORDER BY name")
        names = [*users, *(f"the tablet {name}" for (name,) in tablets if users)]
        if database.execute("PRAGMA table_info(tokens)").fetchall():
            names += [f"the token {n}" for (n,) in database.execute("SELECT name FROM tokens")]
        return tuple(names)
    return ()


def _signed_out(accounts: bytes, scratch: Path) -> bytes:
    """A sign-in that has ended since the backup must not count again."""
    scratch.write_bytes(accounts)
    with contextlib.suppress(InputError), _opened(scratch) as database:
        database.execute("UPDATE sessions SET ends = min(ends, ?)", [time.time()])
    return scratch.read_bytes()


def _with_latest_serial(index: bytes, present: Path) -> bytes:
    """A deployment that was signed after the backup must not become valid again."""
    try:
        shelf = json.loads(index)
        serial = max(shelf["serial"], json.loads(present.read_bytes())["serial"])
    except (OSError, ValueError, KeyError, TypeError):
        return index
    return json.dumps(shelf | {"serial": serial}).encode()


def _move_aside(folder: Path, names: set[str]) -> Path | None:
    for view in (STATUS_FILE, OUTLOOK_FILE):
        (folder / view).unlink(missing_ok=True)
    paths = [folder / f"{name}{ending}" for name in names for ending in _SQLITE_ENDINGS]
    if not (present := [path for path in paths if path.exists()]):
        return None
    aside = Path(tempfile.mkdtemp(prefix=time.strftime("replaced-%Y%m%d-%H%M%S-"), dir=folder))
    for path in present:
        path.rename(aside / path.name)
    sync_folder(aside)
    sync_folder(folder)
    return aside


def _give_to_owner(folder: Path, names: list[str]) -> None:
    """When root restores, the gateway's own user must still be able to write."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        owner = folder.stat()
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                os.chown(folder / name, owner.st_uid, owner.st_gid, follow_symlinks=False)
