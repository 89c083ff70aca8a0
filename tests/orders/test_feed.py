"""A client that books each change ends up with the journal's own finishes."""

import contextlib
import math
import os
import random
import shutil
import time

import pytest
from msgspec.structs import replace

from nextop.journal._backup import back_up, restore
from nextop.journal._journal import JournalReader
from nextop.journal._ledger import recover
from nextop.orders._feed import Feed, LostCursorError
from nextop.orders._finishes import finishes_of
from nextop.shop import _events as events
from nextop.shop._model import Machine, Plant
from tests.journal.journals import MONDAY, Recorder, config_for, job

PLANT = Plant((Machine("saw"), Machine("mill"), Machine("oven", batch_size=2)))
MACHINES = [machine.id for machine in PLANT.machines]


class Erp:
    def __init__(self, config):
        self.config, self.cursor, self.booked = config, "", {}

    def poll(self, limit=1000):
        """Return the kinds of the changes. Each must follow from what is booked."""
        kinds = []
        while True:
            page = Feed(self.config).after(self.cursor, limit)
            for _, change in page.changes:
                assert self.booked.pop(change.id, None) == change.before != change.now
                self.booked |= {change.id: change.now} if change.now else {}
                kinds.append(change.kind)
            self.cursor = page.cursor
            if not page.has_more:
                return kinds


def recorded(config):
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        return finishes_of(recover(journal).facts(journal, (-math.inf, math.inf))).values()


def order(name):
    return events.JobReleased(job(name, *((m, 60) for m in MACHINES), product="p", quantity=10))


def any_event(rng):
    name, step = rng.choice(["A", "B", "C", "A-2"]), rng.randrange(3)
    where, scrap = (MACHINES[step], name, step), rng.randrange(2)
    return rng.choice(
        [
            order(name[0]),
            events.OperationStarted(*where),
            *[events.OperationFinished(*where, scrap=scrap or None)] * 4,
            events.OperationProgress(*where, good=rng.randrange(5), scrap=scrap),
            *[events.Undo(name, rng.choice(["finish", "finish", "start", "cancel", "split"]))] * 2,
            events.JobSplit("A", "A-2", 2),
            events.JobReworked(name, step),
            events.JobCancelled(name),
        ]
    )


@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("NEXTOP_SEEDS", "0 12").split())))
def test_the_changes_add_up_to_the_history(tmp_path, seed):
    rng = random.Random(seed)
    with Recorder(config_for(tmp_path, PLANT, reorder_wait_s=0)) as gateway:
        erp = Erp(gateway.config)
        gateway.at(0, *map(order, "ABC"))
        for number in range(1, 120):
            made_at = MONDAY + 100 * number - rng.choice([0, 0, 0, 250])
            gateway.exchange([replace(any_event(rng), time=made_at)])
            if rng.random() < 0.1:
                gateway.restart()
            if rng.random() < 0.3:
                erp.poll(limit=rng.choice([1, 1000]))
                expected = sorted(recorded(erp.config), key=repr)
                assert sorted(erp.booked.values(), key=repr) == expected
    assert erp.booked


@pytest.fixture
def path(tmp_path):
    path = config_for(tmp_path, PLANT)
    with Recorder(path) as gateway:
        gateway.at(0, order("A"))
        gateway.at(60, events.OperationFinished("saw", "A", 0))
    return path


def test_a_finish_comes_again_when_it_is_corrected_or_undone(path):
    with Recorder(path) as gateway:
        erp = Erp(gateway.config)
        assert (erp.poll(), erp.poll()) == (["finished"], [])
        gateway.at(70, events.OperationFinished("saw", "A", 0, good=8, scrap=2, by="Bo"))
        assert (erp.poll(), erp.booked["A#0"].scrap) == (["corrected"], 2)
        gateway.at(80, events.Undo("A", "finish"))
        assert (erp.poll(), erp.booked) == (["undone"], {})


def test_what_a_restore_has_lost_is_not_taken_back_or_told_twice(path, tmp_path):
    finish = events.OperationFinished("mill", "A", 1)
    with Recorder(path) as gateway:
        erp, state = Erp(gateway.config), gateway.config.state_path
        back_up(state, tmp_path / "backup")
        gateway.at(120, finish)
        assert erp.poll() == ["finished"] * 2
    restore(tmp_path / "backup", state, PLANT)
    with Recorder(path) as gateway:
        gateway.at(100, order("B"))
        gateway.at(110, order("C"))
        assert erp.poll() == []
        gateway.at(120, replace(finish, good=9, scrap=1))
        assert erp.poll() == ["corrected"]


def test_a_cursor_outlives_its_box_only_if_the_backup_holds_it(path, tmp_path):
    with Recorder(path) as gateway:
        early, late, state = Erp(gateway.config), Erp(gateway.config), gateway.config.state_path
        early.poll()
        back_up(state, tmp_path / "backup")
        gateway.at(120, events.OperationFinished("mill", "A", 1))
        late.poll()
    shutil.rmtree(state)
    restore(tmp_path / "backup", state, PLANT)
    with Recorder(path) as gateway:
        gateway.at(130, events.OperationFinished("mill", "A", 1))
    assert early.poll() == ["finished"]
    with pytest.raises(LostCursorError):
        late.poll()


def test_old_changes_go_once_a_client_has_passed_them(path, monkeypatch):
    with Recorder(path) as gateway:
        slow, quick = Erp(gateway.config), Erp(gateway.config)
        slow.poll()
        for step in (1, 2):
            gateway.at(100 * step, events.OperationFinished(MACHINES[step], "A", step))
        quick.poll()
    later = time.time() + 100 * 86400
    monkeypatch.setattr(time, "time", lambda: later)
    assert quick.poll() == []
    with pytest.raises(LostCursorError):
        slow.poll()
