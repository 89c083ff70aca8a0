"""Everything that counts orders, on one shop with held, split and overdue ones."""

import contextlib
import csv
import datetime
import json
import re
import time

import pytest
from msgspec.structs import replace

from nextop._config import read_config
from nextop.board._live import Live
from nextop.board.views._orders import order_list, order_page
from nextop.board.views._overview import overview_of
from nextop.board.views._tasks import scanned
from nextop.formats import write_scenario
from nextop.journal._models import ModelFiles
from nextop.orders._futures import Futures
from nextop.orders._promise import promise
from nextop.policies._registry import load_model
from nextop.shop import _events as events
from nextop.shop._calendar import DAY
from nextop.shop._model import Job, Scenario
from nextop.shop._orders import Tally
from nextop.shop._reading import open_lots
from tests.journal.journals import MONDAY
from tests.orders.conftest import MACHINES, VALVE

HOUR = 3600
LATE = {"held-overdue", "overdue", "split-late", "lot-held"}
TALLY = Tally(open=9, late=4, on_time=4, overdue=3, held=3, urgent=1)


def valves(name, due_s, quantity=10, **terms):
    job = Job(name, product="valve", quantity=quantity, due=MONDAY + due_s, **terms)
    return events.JobReleased(job)


@pytest.fixture
def mixed(office):
    """Of `gone-on`, ten pieces are made and thirty are a lot. `split-late` is late by its lot."""
    office.config = replace(office.config, policy="edd")
    office.path.write_text(office.path.read_text().replace("spt:idle", "edd"))
    office.report(valves("gone-on", 9 * DAY, 40), events.JobSplit("gone-on", "gone-on-2", 30))
    for step, machine in enumerate(("saw", "lathe", "mill")):
        office.report(events.OperationFinished(machine, "gone-on", step))
    office.report(
        valves("held-overdue", -DAY, held=True),
        valves("held", 20 * DAY, held=True),
        valves("overdue", -HOUR),
        valves("lot-held", -2 * HOUR),
        events.JobSplit("lot-held", "lot-held-2", 5),
        events.JobHeld("lot-held-2"),
        valves("split-late", 6 * HOUR, 201),
        events.JobSplit("split-late", "split-late-2", 200),
        valves("split-tight", 20 * HOUR, 21, release=MONDAY + 15 * HOUR),
        events.JobSplit("split-tight", "split-tight-2", 20),
        valves("plain", 9 * DAY),
        valves("unreleased", 9 * DAY, release=MONDAY + 5 * DAY),
        events.JobUpdated("gone-on-2", urgent=True),
    )
    return office


@pytest.fixture
def picture(mixed):
    """The board's, once it has played its forecast."""
    with contextlib.closing(Live(read_config(mixed.path))) as live:
        for _ in range(2400):
            with live.picture() as picture:
                if picture.foreseen:
                    return picture
            time.sleep(0.05)
    pytest.fail("the board made no forecast")


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_board_orders_history_promise_and_the_reports_agree(mixed, picture, nextop, tmp_path):
    board = overview_of(picture)
    assert (board.tally, {order.id for order in board.late}) == (TALLY, LATE)
    matches = [
        order_list(picture, "", only, "late", 0).matches for only in ("", "late", "held", "rush")
    ]
    assert matches == [TALLY.open, TALLY.late, TALLY.held, TALLY.urgent]

    said = nextop("orders", mixed.path, "--out", "orders.csv")[1]
    assert "9 open orders, 3 held, 4 expected late" in said
    rows = table(tmp_path / "orders.csv")
    listed = {row["job"]: row for row in rows if not row["lot of"]}
    assert {name for name, row in listed.items() if row["days late"]} == LATE
    for name, order in picture.orders.items():
        finish = order.finish and datetime.datetime.fromtimestamp(order.finish, datetime.UTC)
        assert listed[name]["expected finish"] == (f"{finish:%F %H:%M}:00" if finish else "")

    assert nextop("history", mixed.path, "--out", "history.json")[0] == 0
    assert nextop("history", mixed.path, "--out", "history.csv")[0] == 0
    recorded = json.loads((tmp_path / "history.json").read_text())["jobs"]
    rows = [row for row in rows if row["status"] != "pending"]  # They have no history yet.
    assert {job["id"] for job in recorded} == {row["job"] for row in rows}
    last = table(tmp_path / "history.csv")[-1]
    assert (last["job"], last["step"], last["last step"]) == ("gone-on", "30", "no")
    made = int(last["good"])
    ordered = sum(job["quantity"] for job in recorded if "split_from" not in job)
    assert made + sum(int(row["quantity"] or 0) for row in rows) == ordered

    quote = promise(mixed.config, mixed.shop, "valve", 400, mixed.shop.now, due=MONDAY + 7 * HOUR)
    assert quote.makes_late == ("split-tight",)

    now = picture.now
    jobs = (picture.shop.order(name) for name in open_lots(picture.shop))
    jobs = tuple(replace(j, release=max(0, j.release - now), due=j.due - now) for j in jobs)
    write_scenario(tmp_path / "open.json", Scenario(MACHINES, jobs=jobs, products=(VALVE,)))
    said = nextop("simulate", "open.json", "--policy", "edd", "--report", "simulated.html")[1]
    assert "Orders late:  4 of 8" in said and "Not planned:  3 held" in said
    compared = "--baseline", "edd", "--policy", "fifo", "--report", "evaluated.html"
    assert nextop("evaluate", "open.json", *compared)[0] == 0
    for name in "simulated.html", "evaluated.html":
        data = re.search('application/json">(.*?)</script>', (tmp_path / name).read_text())[1]
        result = json.loads(data)["results"][0]
        assert (Tally(**result["tally"]), {o["id"] for o in result["late"]}) == (TALLY, LATE)


def test_an_order_lasts_as_long_as_its_last_lot(picture):
    finishes, page = picture.finishes, order_page(picture, "split-late")
    assert finishes["split-late"] < page.job.due < page.finish == finishes["split-late-2"]
    assert [row.job for row in page.rows] == ["split-late", "split-late-2"]
    assert order_page(picture, "lot-held").finish is None

    page = order_page(picture, "gone-on")
    assert (page.state, page.job.urgent, page.finish) == ("split", True, finishes["gone-on-2"])
    assert scanned(picture, "saw", "gone-on") == "gone-on goes on as gone-on-2."
    found = order_list(picture, "gone-on", "", "late", 0)
    assert ([row.job for row in found.orders], found.closed) == (["gone-on", "gone-on-2"], [])


def test_forecasts_are_played_with_the_deployed_model_while_it_is_usable(mixed):
    def finishes(policy="fifo"):
        config = replace(mixed.config, policy=policy)
        return Futures(config, mixed.shop, mixed.shop.now).as_planned()

    by_rule, by_model = finishes(), finishes("tardiness")
    files = ModelFiles(replace(mixed.config, policy="fifo"))
    files.change(deployed=(files.keep("tuned.onnx", load_model("tardiness").content),))
    assert finishes() == by_model != by_rule

    next((mixed.config.state_path / "models").glob("*.onnx")).write_bytes(b"damaged")
    assert finishes() == by_rule


def test_a_forecast_keeps_the_gateways_bound_on_waiting(office):
    """Shortest first would leave the long order to the end."""
    office.report(valves("first", DAY), valves("long", DAY, 100))
    office.report(*(valves(f"short-{number}", DAY) for number in range(3)))
    office.config = replace(office.config, max_wait_s=600)
    office.restart()

    finishes = Futures(office.config, office.shop.fork(), office.shop.now).as_planned()

    assert finishes["long"] < finishes["short-2"]
