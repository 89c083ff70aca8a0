"""What the journal keeps of the past, and for how long."""

import contextlib
import csv
import shutil
import sqlite3
from pathlib import Path

import pytest
from msgspec.structs import replace

import nextop as nx
from nextop._cli._history import history
from nextop.journal import _journal
from nextop.journal._follower import Follower
from nextop.shop._model import Actual
from tests.gateway.bench import START, release, report
from tests.journal.journals import MONDAY, Recorder, config_for, job
from tests.journal.test_history import SAW, finished, released, started, taken


def rows(path, **period):
    history(path, path.with_name("rows.csv"), **period)
    with path.with_name("rows.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_old_orders_keep_the_steps_that_they_had(tmp_path):
    def plant(*labels):
        routing = tuple(nx.RoutingStep({"saw": 10}, label=n, name=f"Op {n}") for n in labels)
        return replace(SAW, products=(nx.Product("leg", routing),))

    with Recorder(config_for(tmp_path, plant("10", "20"))) as shop:
        shop.at(0, nx.JobReleased(nx.Job("A", product="leg")))
        shop.at(10, finished("A"))
        shop.at(20, nx.OperationFinished("saw", "A", 1))
    with Recorder(path := config_for(tmp_path, plant("5", "10", "20"))):
        found = [(row["step"], row["operation"], row["last step"]) for row in rows(path)]

    assert found == [("10", "Op 10", "no"), ("20", "Op 20", "yes")]
    assert [step.label for step in taken(path).jobs[0].operations] == ["10", "20"]


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_period_starts_with_the_work_that_was_open(tmp_path, is_saved):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        shop.at(0, released("gone"), nx.JobReleased(job("A", ("saw", 100), ("saw", 100))))
        shop.at(100, finished("gone"), started("A"))
        shop.at(200, finished("A"), nx.OperationStarted("saw", "A", 1))
        shop.at(320, nx.OperationFinished("saw", "A", 1))
        if is_saved:
            shop.restart()

    found = taken(path, since=str(MONDAY + 250))

    assert [(job.id, job.release, job.steps_done) for job in found.jobs] == [("A", 0, 1)]
    assert found.actuals == (Actual("A", 1, 0.7),)


def test_a_finish_that_is_corrected_after_a_checkpoint_is_corrected_in_the_history(tmp_path):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        shop.at(0, released("A", quantity=40))
        shop.at(100, nx.OperationFinished("saw", "A", 0, good=4))
        shop.restart()
        shop.at(110, nx.Undo("A", "finish"))
        assert rows(path) == []
        shop.at(120, nx.OperationFinished("saw", "A", 0, good=39))
        shop.restart()

    assert [(row["good"], row["scrap"]) for row in rows(path)] == [("39", "1")]


def test_counts_are_dropped_and_push_no_ended_work_away(bench, monkeypatch):
    monkeypatch.setattr(_journal, "ALWAYS_KEPT", 100)
    bench.send(release("A", {"saw": 10}), release("B", {"mill": 10}, quantity=9000))
    bench.send(report("operation_finished", "saw", "A", id="kept"))
    bench.send(report("operation_started", "mill", "B"))
    for count in range(1, 3001):
        bench.send(report("operation_progress", "mill", "B", good=count))
    bench.gateway.save(bench.at)

    assert len(list(bench.journal.batches())) == 103
    assert bench.journal._one("SELECT count(*) FROM seen WHERE brief")[0] == 100
    assert bench.journal.seen("erp", "kept")
    with contextlib.closing(Follower(bench.folder)) as follower:
        follower.refresh()
        ((_, ended),) = follower.facts.ended
        assert (ended.job, follower.batch_of[ended.dispatch.dispatch]) == ("A", 1)
        assert follower.shop.order("B").quantity_done == 3000


def test_the_facts_of_closed_jobs_age_with_their_batches(bench, monkeypatch):
    monkeypatch.setattr(_journal, "ALWAYS_KEPT", 1)
    bench.send(release("old", {"saw": 10}), release("open", {"mill": 10}))
    bench.send(report("operation_finished", "saw", "old"))
    bench.wait(80 * 86400)
    bench.send(release("new", {"saw": 10}))
    bench.send(report("operation_finished", "saw", "new"))
    bench.wait(11 * 86400)

    assert [job.job.id for job in bench.journal.facts((0, 2 * START)).jobs] == ["open", "new"]


@pytest.mark.parametrize("error_s", [-START + 5, -400 * 86400, 3650 * 86400])
def test_a_wrong_clock_prunes_no_history(bench, monkeypatch, error_s):
    monkeypatch.setattr(_journal, "ALWAYS_KEPT", 1)
    for number in range(3):
        bench.send(release(f"J{number}", {"saw": 10}))
    bench.wall += error_s
    bench.restart()
    for number in range(3):
        bench.send(report("operation_finished", "saw", f"J{number}"))
    bench.gateway.save(bench.at)

    assert next(bench.journal.batches()).seq == 1


def test_a_contradiction_raises_an_alarm_that_outlives_a_restart_until_it_is_undone(bench):
    bench.send(release("A", {"saw": 10, "mill": 10}))
    bench.send(report("operation_finished", "saw", "A"), source="saw")
    bench.wait(60)
    (result,) = bench.send(report("operation_finished", "mill", "A"), source="mill")
    bench.restart()

    assert "finished twice" in result["reason"] and "twice" in bench.alarms()["contradiction"]
    bench.send({"type": "undo", "job": "A", "what": "finish"}, source="saw")
    assert "contradiction" not in bench.alarms()
    assert bench.gateway.shop.closed["A"].time == START + 60


def test_a_machine_whose_clock_was_set_back_is_still_followed(bench):
    bench.send(release("A", {"saw": 10}), release("B", {"saw": 10}))
    bench.send(report("operation_started", "saw", "A", time=bench.wall), source="saw")
    for kind, name in (("finished", "A"), ("started", "B")):
        bench.wait(10)
        bench.send(report(f"operation_{kind}", "saw", name, time=bench.wall - 3600), source="saw")

    assert bench.gateway.shop.is_started(bench.gateway.shop.dispatch_of("B"))
    assert "-3600" in bench.alarms()["sender_clock"]


def test_an_earlier_journal_whose_beginning_was_pruned_keeps_its_finishes(tmp_path):
    site = Path(__file__).parents[1] / "upgrade/619dbfd/site.tar.gz"
    shutil.unpack_archive(site, tmp_path, filter="data")
    whole = rows(path := tmp_path / "gateway.toml")
    with contextlib.closing(sqlite3.connect(tmp_path / "state/journal.sqlite")) as db, db:
        covered = db.execute("SELECT seq FROM checkpoints").fetchone()[0]
        db.execute("DELETE FROM batches WHERE seq <= 2")

    def told(row):
        return [row[name] for name in ("job", "step", "machine", "end", "reported by")]

    assert covered > 2 and sorted(map(told, rows(path))) == sorted(map(told, whole))
