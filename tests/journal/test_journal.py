import contextlib
import sqlite3

import pytest

from nextop import InputError
from nextop.journal import _journal
from nextop.journal._journal import JournalError, JournalReader
from nextop.journal._ledger import recover
from nextop.shop.saving._snapshot import take_snapshot
from tests.gateway.bench import START, release, report


def work(bench, jobs=3):
    for number in range(jobs):
        bench.send(release(f"J{number}", {"saw": 10 + number}, {"mill": 5}))
        bench.wait(1)
    bench.send(report("operation_finished", "saw", "J0"))
    bench.send(report("operation_started", "mill", "J0", 1))


def tamper(bench, statement):
    bench.journal.close()
    with contextlib.closing(sqlite3.connect(bench.journal.path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("checkpointed", [False, True])
def test_a_restart_restores_the_state_and_repeats_open_dispatches(bench, checkpointed):
    work(bench)
    bench.wait(2)
    before, orders = bench.state(), bench.published("dispatch")
    if checkpointed:
        bench.gateway.save(bench.at)
    bench.wall = before[0].now
    bench.restart(policy="lpt")
    assert orders
    assert bench.published("dispatch") == orders
    assert bench.state() == before


def test_a_restart_may_add_a_machine_but_not_drop_one_that_jobs_need(bench):
    work(bench)
    bench.restart(machines=["drill", "mill", "saw"])
    assert len(bench.gateway.shop.jobs) == 3
    with pytest.raises(InputError, match="'saw', which is no longer listed"):
        bench.restart(machines=["mill"])
    bench.restart()
    assert len(bench.gateway.shop.jobs) == 3


def test_another_process_can_read_the_state_and_the_reasons(bench):
    work(bench)
    with contextlib.closing(JournalReader(bench.folder)) as reader:
        assert take_snapshot(recover(reader).shop) == take_snapshot(bench.gateway.shop)
        batch = list(reader.batches())[-2]
    (order,) = (d for d in batch.dispatches if d.machine == "saw")
    assert [pair.job for pair in batch.rankings[order.dispatch]] == ["J1", "J2"]


def test_a_ranking_follows_its_dispatch_into_the_journal(bench):
    bench.restart(policy="tardiness")
    bench.send(release("A", {"saw": 1}, {"mill": 1}, due=START), release("B", {"saw": 9}))
    (order,) = bench.published("dispatch")
    with contextlib.closing(JournalReader(bench.folder)) as reader:
        assert list(reader.batches())[-1].rankings == {}
        bench.wait(0.5)
        first, second = list(reader.batches())[-1].rankings[order["dispatch"]]
    assert (first[:3], second[:3]) == (("A", 0, "saw"), ("B", 0, "saw"))
    assert first.score > second.score


def test_a_full_disk_stops_all_answers_until_there_is_room(bench):
    work(bench)
    pages = bench.journal._one("PRAGMA page_count")[0]
    bench.journal._run(f"PRAGMA max_page_count = {pages}")
    big = [release(f"big{number}", {"saw": 1}) for number in range(500)]
    bench.send(*big)
    bench.wait(10)
    assert not bench.out
    assert "disk is full" in bench.alarms()["journal"]
    bench.journal._run("PRAGMA max_page_count = 1000000")
    bench.wait(10)
    assert [result["status"] for result in bench.results()] == ["accepted"] * 500
    assert len(bench.gateway.shop.jobs) == 503
    assert "journal" not in bench.alarms()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("UPDATE batches SET body = zeroblob(40) WHERE seq = 2", "batch 2 fails its checksum"),
        ("DELETE FROM batches WHERE seq = 2", "batch 2 is missing"),
        ("UPDATE checkpoints SET crc = 1", "checkpoint fails its checksum"),
        ("DELETE FROM checkpoints", "no checkpoint"),
        ("DROP TABLE batches", "no such table"),
        ("PRAGMA user_version = 99", "format 99 needs a newer nextop"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused(bench, damage, cause):
    work(bench)
    tamper(bench, damage)
    with pytest.raises(JournalError, match=cause):
        bench.restart()


def test_old_history_is_pruned_and_the_state_stays(bench, monkeypatch):
    monkeypatch.setattr(_journal, "ALWAYS_KEPT", 1)
    old, recent = report("machine_up", "saw", id="old"), report("machine_up", "saw", id="recent")
    bench.send(old)
    work(bench)
    bench.wait(89 * 86400)
    bench.send(recent)
    bench.send(report("machine_up", "mill"))
    bench.wait(2 * 86400)
    assert len(list(bench.journal.batches())) == 2
    bench.restart()
    assert len(bench.gateway.shop.jobs) == 3
    assert [result["status"] for result in bench.send(old, recent)] == ["accepted", "duplicate"]


def test_a_clock_that_leaps_ahead_does_not_empty_the_journal(bench):
    work(bench)
    bench.wait(3650 * 86400)
    assert next(bench.journal.batches()).seq == 1
