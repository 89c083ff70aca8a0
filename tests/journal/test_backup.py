"""`nextop backup` and `nextop restore`, and the look at the journal before each start."""

import contextlib
import json
import shutil
import sqlite3
import time

import pytest

from nextop import InputError
from nextop._cli._backup import backup, restore
from nextop._config import read_config
from nextop.board.accounts._database import Database
from nextop.board.accounts._sessions import Sessions
from nextop.board.accounts._users import Role, Users
from nextop.journal import _backup
from nextop.journal._journal import JOURNAL_FILE, Journal
from nextop.journal._soundness import require_sound_journal
from tests.gateway.bench import Bench, release
from tests.gateway.running import running, write_config
from tests.gateway.talking import Talker

MACHINES = ["saw", "mill"]


@pytest.fixture
def path(tmp_path):
    return write_config(tmp_path, MACHINES)


@pytest.fixture
def state(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state"


def work(folder, name, jobs, then=lambda bench: None):
    """Release jobs, and leave the folder as a power cut would: with its write-ahead log."""
    bench = Bench(folder)
    for number in range(jobs):
        bench.send(release(f"{name}{number}", {"saw": 10}) | {"id": f"{name}{number}"})
    then(bench)
    left = {file: file.read_bytes() for file in folder.glob(f"{JOURNAL_FILE}*")}
    bench.journal.close()
    for file, content in left.items():
        file.write_bytes(content)


def open_jobs(folder):
    require_sound_journal(folder)
    bench = Bench(folder)
    bench.journal.close()
    return set(bench.gateway.shop.job_index)


def test_a_running_gateway_is_backed_up_and_goes_on_from_there(path, tmp_path, capsys):
    config, file = read_config(path), tmp_path / "backups" / "night.db"
    with running(config), Talker(config) as erp:
        erp.release("A", {"saw": 5})
        order = erp.dispatch_of("A")
        backup(path, file)
        erp.release("B", {"mill": 5})
        with pytest.raises(InputError, match="another gateway is using"):
            restore(path, file)
    restore(path, file)
    assert "restored 1 open jobs" in capsys.readouterr().out
    with running(config), Talker(config) as erp:
        assert erp.dispatch_of("A") == order
        assert [erp.release(*job).status for job in (("A", {"saw": 5}), ("B", {"mill": 5}))] == [
            "duplicate",
            "accepted",
        ]


def test_a_restore_moves_the_old_journal_and_its_log_aside(path, state, tmp_path):
    work(state, "old", 2, lambda _: backup(path, tmp_path / "backup"))
    work(state, "new", 3)
    restore(path, tmp_path / "backup")
    assert open_jobs(state) == {"old0", "old1"}
    (aside,) = state.glob("replaced-*")
    assert len(open_jobs(aside)) == 5


def test_models_and_accounts_come_back_but_no_old_serial(path, state, tmp_path):
    work(state, "A", 1)
    index, model = state / "models" / "index.json", state / "models" / "ab.onnx"
    index.parent.mkdir()
    index.write_text('{"serial": 1, "configured": "spt"}')
    model.write_bytes(b"weights")
    with contextlib.closing(sqlite3.connect(state / "accounts.sqlite")) as accounts:
        accounts.execute("CREATE TABLE secret_hashes (name)")
    backup(path, tmp_path / "backup")
    index.write_text('{"serial": 7, "configured": "lpt"}')
    model.unlink()
    (state / "accounts.sqlite").unlink()
    restore(path, tmp_path / "backup")
    assert json.loads(index.read_text()) == {"serial": 7, "configured": "spt"}
    assert model.read_bytes() == b"weights"
    assert b"secret_hashes" in (state / "accounts.sqlite").read_bytes()
    assert b"secret_hashes" not in (state / JOURNAL_FILE).read_bytes()
    for private in (state / "accounts.sqlite", tmp_path / "backup"):
        assert private.stat().st_mode & 0o077 == 0


def vacuumed(journal, copy):
    with contextlib.closing(sqlite3.connect(journal)) as database:
        database.execute("VACUUM INTO ?", [str(copy)])


def page_by_page(journal, copy):
    with (
        contextlib.closing(sqlite3.connect(journal)) as a,
        contextlib.closing(sqlite3.connect(copy)) as b,
    ):
        a.backup(b)


@pytest.mark.parametrize("copy", [vacuumed, page_by_page])
def test_a_copy_put_beside_an_old_log_stops_the_start_and_can_be_restored(path, state, copy):
    file = state.parent / "copy"
    work(state, "old", 2, lambda bench: copy(bench.journal.path, file))
    work(state, "later", 40, lambda bench: bench.journal._run("PRAGMA wal_checkpoint(TRUNCATE)"))
    work(state, "last", 2)
    shutil.copy(file, state / JOURNAL_FILE)
    with pytest.raises(InputError, match=r"damaged.*nextop restore"), running(read_config(path)):
        pass
    assert (state / JOURNAL_FILE).read_bytes() == file.read_bytes()
    with pytest.raises(InputError, match="damaged"):
        backup(path, file)
    restore(path, file)
    assert open_jobs(state) == {"old0", "old1"}


def test_damage_that_a_start_does_not_read_is_found_too(state):
    work(state, "A", 40, lambda bench: bench.gateway.save(bench.at))
    with contextlib.closing(sqlite3.connect(state / JOURNAL_FILE)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE type = 'index'"
        (page,) = database.execute(query).fetchone()
    with (state / JOURNAL_FILE).open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    with pytest.raises(InputError, match="damaged"):
        require_sound_journal(state)


def test_a_first_start_that_was_cut_short_is_no_damage(state):
    with contextlib.closing(sqlite3.connect(state / JOURNAL_FILE)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    assert open_jobs(state) == set()


@pytest.mark.parametrize("keep", [0, 100, -4096])
def test_a_damaged_backup_replaces_nothing(path, state, tmp_path, keep):
    file = tmp_path / "backup"
    work(state, "A", 3, lambda _: backup(path, file))
    file.write_bytes(file.read_bytes()[:keep])
    with pytest.raises(InputError, match=f"{file}: this is no sound backup"):
        restore(path, file)
    assert len(open_jobs(state)) == 3


def test_a_backup_cannot_write_outside_the_state_folder(path, state, tmp_path):
    Journal(state).close()
    backup(path, tmp_path / "backup")
    with contextlib.closing(sqlite3.connect(tmp_path / "backup")) as database, database:
        database.execute("INSERT INTO files VALUES ('models/../../gateway.toml', x'00')")
    with pytest.raises(InputError, match="no part of a state folder"):
        restore(path, tmp_path / "backup")


def test_a_restore_that_was_cut_short_keeps_the_gateway_from_starting(path, state, monkeypatch):
    file = state.parent / "backup"
    work(state, "A", 1, lambda _: backup(path, file))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(_backup, "_give_to_owner", lambda *_: 1 / 0)
        restore(path, file)
    with pytest.raises(InputError, match="run `nextop restore` again"):
        require_sound_journal(state)
    restore(path, file)
    assert open_jobs(state) == {"A0"}


def test_a_restore_revives_no_account_or_sign_in_without_a_word(path, state, tmp_path, capsys):
    work(state, "A", 1)
    users, sessions = Users(database := Database(state)), Sessions(database)
    for name in ("ann", "bo"):
        users.save(name, Role.OPERATOR, {"pin": "4711"})
    token, _ = sessions.open(users.find("bo"), time.time())
    backup(path, tmp_path / "backup")
    users.remove("bo")

    restore(path, tmp_path / "backup")
    assert users.find("bo") is None and "present accounts are kept" in capsys.readouterr().out

    restore(path, tmp_path / "backup", accounts=True)
    assert users.find("bo") and "back as they were then: ann, bo" in capsys.readouterr().out
    assert sessions.find(token, time.time()) is None
