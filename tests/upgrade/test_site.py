"""A release's busy site opens whole. `record_site.py` says what happened in its shift."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from nextop.board.accounts._database import Database
from nextop.board.accounts._users import Users
from nextop.bridge._state_file import StateFile
from nextop.formats import read_scenario
from tests.gateway.running import GatewayProcess
from tests.upgrade.floor import Floor
from tests.upgrade.record_site import PASSWORD, PIN, report

# Quantity, status, step, quantity done, machine and reason, as the release listed them.
OPEN = {
    "S-2": ["18", "running", "0030", "", "furnace", ""],
    "S-3": ["30", "running", "0030", "", "furnace", ""],
    "S-4": ["9", "paused", "0010", "4", "saw", "lunch"],
    "S-5": ["12", "held", "0010", "", "", "no material"],
    "S-6": ["8", "pending", "0010", "", "", ""],
    "C-2": ["9", "outside", "0020", "", "plater", ""],
    "C-3": ["14", "dispatched", "0030", "", "wash", ""],
    "P-1": ["50", "running", "0010", "7", "lathe", ""],
}


@pytest.fixture(params=["619dbfd"])
def site(request, tmp_path):
    archive = Path(__file__).parent / request.param / "site.tar.gz"
    shutil.unpack_archive(archive, tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def floor(site, mosquitto):
    """The site's floor, once today's gateway has taken over from the killed one."""
    config = site / "gateway.toml"
    config.write_text(config.read_text().replace("1883", str(mosquitto.port)))
    with GatewayProcess(config):
        floor = Floor(mosquitto.port, json.loads((site / "floor.json").read_text()))
        yield floor
        floor.close()


@pytest.fixture(params=["as it was left", "taken over", "restored"])
def opened(request, site, nextop):
    """Each way in which today's commands can meet the site's journal."""
    if request.param == "taken over":
        request.getfixturevalue("floor")
    elif request.param == "restored":
        shutil.rmtree(site / "state")
        assert nextop("restore", "gateway.toml", "site.backup")[0] == 0
    return site


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_its_open_orders_stand_where_they_stood(opened, nextop):
    assert nextop("orders", "gateway.toml", "--out", "orders.csv")[0] == 0
    columns = "quantity", "status", "step", "quantity done", "machine", "reason"
    assert {row["job"]: [row[c] for c in columns] for row in table(opened / "orders.csv")} == OPEN


def test_its_finished_operations_are_the_same(opened, nextop):
    assert nextop("history", "gateway.toml", "--out", "again.csv")[0] == 0
    then, now = table(opened / "history.csv"), table(opened / "again.csv")
    # The release took the end of this lot for the end of its order.
    [row for row in then if row["job"] == "S-3-B"][-1]["last step"] = "no"
    assert len(then) == 18
    assert [row["end"] for row in now] == [row["end"] for row in then]
    assert sorted(now, key=str) == sorted(then, key=str)  # A batch's rows end together.


def test_its_history_is_the_same_scenario(opened, nextop):
    assert nextop("history", "gateway.toml", "--out", "again.json")[0] == 0
    now, then = (read_scenario(opened / name) for name in ("again.json", "history.json"))
    assert set(now.actuals) == set(then.actuals)
    assert replace(now, actuals=()) == replace(then, actuals=())


def test_its_split_order_matches_an_export_of_all_its_pieces(opened, nextop):
    (opened / "export.csv").write_text("Order,Product,Quantity\nS-3,shaft,45\n")
    code, said = nextop("sync", "gateway.toml", "export.csv", "--dry-run")
    assert code == 0 and "S-3: quantity 40 -> 45" in said


def test_its_accounts_sign_in(opened):
    users = Users(Database(opened / "state"))
    assert users.verify("planner", "password", PASSWORD).role == "planner"
    assert users.verify("op-1", "pin", PIN).role == "operator"
    assert users.verify("op-1", "pin", PIN[::-1]) is None


def test_its_bridge_goes_on_with_its_count(site):
    lathe = StateFile(site / "state" / "bridges" / "bridge").load().machines["lathe"]
    assert (lathe.tracker.run.job, lathe.tracker.run.totals) == ("P-1", (7, 0))
    assert lathe.signals.counters["count"].value == 107


def test_work_that_was_under_way_ends_with_its_own_start_and_counts(site, floor, nextop):
    assert floor.exchange(floor.memory["last"])["results"][0]["status"] == "duplicate"
    for event in (
        {"type": "undo", "job": "C-1", "what": "finish"},
        report("finished", "wash", "C-1", "0030", good=7, scrap=2),
        report("finished", "furnace", "S-2", "0030"),
        report("finished", "plater", "C-2", "0020"),
        report("resumed", "saw", "S-4", "0010", operator="op-1"),
        report("finished", "saw", "S-4", "0010"),
    ):
        floor.memory["now"] += 600
        assert not floor.send(event)["results"][0].get("reason"), event
    assert nextop("history", "gateway.toml", "--out", "again.csv")[0] == 0
    ended = [
        (row["job"], row["step"], row["start"][11:16], row["good"], row["scrap"])
        for row in table(site / "again.csv")[17:]
    ]
    assert sorted(ended) == [
        ("C-1", "0030", "10:26", "7", "2"),
        ("C-2", "0020", "06:21", "9", ""),
        ("S-2", "0030", "10:00", "18", ""),
        ("S-3", "0030", "10:00", "30", ""),
        ("S-4", "0010", "10:23", "9", "1"),
    ]
