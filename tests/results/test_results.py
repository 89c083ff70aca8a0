"""`nextop results`, on journals whose figures can be worked out by hand."""

import csv

import pytest
from msgspec.structs import replace

import nextop as nx
from nextop._config import read_config
from nextop.gateway._clock import Moment
from nextop.journal._promises import Promised, note_promise
from nextop.results._results import Period
from nextop.shop._calendar import DAY, WEEK
from nextop_trainer.simulator._trades import Trade, TradeSpec
from tests.journal.journals import MONDAY, Recorder, config_for

LEG = nx.Product("=leg", (nx.RoutingStep({"saw": 60}, setup=600, label="0010", name="Saw"),))
SAW = nx.Plant((nx.Machine("saw"),), products=(LEG,))


def order(name, due_s=DAY, quantity=10):
    return nx.JobReleased(nx.Job(name, product="=leg", quantity=quantity, due=MONDAY + due_s))


def make(shop, name, start, real_s=1800):
    shop.at(start, nx.OperationStarted("saw", name, 0))
    shop.at(start + real_s, nx.OperationFinished("saw", name, 0))


def results(path):
    return Period(read_config(path)).results()


def test_an_order_counts_once_in_the_week_of_its_last_lot(tmp_path):
    with Recorder(path := config_for(tmp_path, SAW)) as shop:
        shop.at(0, order("A"), order("B"), order("gone"), order("open"))
        shop.at(1, nx.JobSplit("B", "B-2", 4), nx.JobCancelled("gone"))
        make(shop, "A", 200)
        make(shop, "B", 3000)
        make(shop, "B-2", WEEK)

    first, second = results(path).weeks

    assert (first.finished, first.on_time, first.lead_time_s, first.late_s) == (1, 1, 2000, None)
    assert (second.finished, second.on_time, second.late_s) == (1, 0, WEEK + 1800 - DAY)


@pytest.mark.parametrize("mode", ["dispatch", "shadow"])
def test_it_counts_how_often_the_floor_followed_through_a_restart(tmp_path, mode):
    with Recorder(path := config_for(tmp_path, SAW, mode=mode, policy="edd")) as shop:
        shop.at(0, order("A", 1), order("B", 2), order("C", 3))
        make(shop, "A", 10)
        shop.restart()
        shop.at(1900, nx.Tick())
        make(shop, "C", 2000)
        make(shop, "B", 4000)

    found = results(path)

    assert (found.following.starts, found.following.followed) == (3, 2)
    assert found.is_shadow == (mode == "shadow")


def test_forecasts_and_promises_are_held_against_the_real_finishes(tmp_path):
    with Recorder(path := config_for(tmp_path, SAW)) as shop:
        for quantity, safe in ((10, 2500), (20, 2500), (30, 2500)):
            promised = Promised(MONDAY, "=leg", quantity, MONDAY + 1000, MONDAY + safe)
            note_promise(shop.config.state_path, promised)
        shop.at(0, order("A"), order("B", quantity=20), order("far", quantity=1))
        expected = {"A": MONDAY + 2400, "B": MONDAY + 3000, "far": MONDAY + 3 * DAY}
        shop.gateway.keep_forecast(expected, Moment.now())
        shop.restart()
        shop.gateway.keep_forecast(dict.fromkeys(expected, MONDAY), Moment.now())
        make(shop, "A", 200)
        make(shop, "B", 2200)
    with (shop.config.state_path / "promises.jsonl").open("ab") as file:
        file.write(b'\n{"at": 1')

    found = results(path)

    assert [(f.reach, f.count, f.miss_s, f.late_s) for f in found.forecasts] == [
        ("a day", 2, 700, 300)
    ]
    assert found.promises == type(found.promises)(given=3, judged=2, met_likely=0, met_safe=1)


def test_the_learned_times_stand_beside_the_erps_in_a_table_for_it(tmp_path, nextop):
    with Recorder(path := config_for(tmp_path, SAW, learn_times=True)) as shop:
        for number in range(30):
            shop.at(2000 * number, order(f"J{number}"))
            make(shop, f"J{number}", 2000 * number)

    assert nextop("results", path, "--times", "times.csv") == (
        0,
        "Wrote times.csv: the times of 1 step.\n",
    )
    with (tmp_path / "times.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    (centre,) = results(path).centres

    assert (row["product"], row["step"], row["operations timed"]) == ("'=leg", "0010", "30")
    assert (row["ERP setup (min)"], row["ERP run (min/pc)"]) == ("10", "1")
    learned = float(row["learned setup (min)"]), float(row["learned run (min/pc)"])
    assert learned == pytest.approx((15, 1.5), rel=0.02)
    assert (centre.operations, centre.planned_s, centre.real_s) == (30, 36_000, 54_000)


def test_a_busy_period_is_replayed_under_plain_rules(tmp_path, nextop):
    spec = TradeSpec(centres=3, machines=5, products=15, load=1.1, changing=1, changeover=0.6)
    period = Trade(spec, 1).period(0, 60)
    with Recorder(path := config_for(tmp_path, period, policy="tardiness")) as shop:
        shop.play(period)

    replay, (code, text) = results(path).replay, nextop("results", path)

    assert replay.jobs == len(period.jobs)
    for rival in replay.rivals[:2]:
        assert rival.change.low < replay.cost_s / rival.cost_s - 1 < rival.change.high < 0
        assert f"{rival.change.mean:+.1%}, from {rival.change.low:+.1%}" in text
    assert code == 0 and "What nextop has added: a simulation" in text
    with Recorder(config_for(tmp_path, period, policy="edd:idle")):
        assert results(path).replay.rivals[1].change.mean == 0


def test_a_gateway_with_nothing_to_show_says_so(tmp_path, nextop):
    path = config_for(tmp_path, SAW)
    assert "no journal yet" in nextop("results", path)[1]
    with Recorder(path) as shop:
        assert nextop("results", path)[0] == 0
        shop.at(0, nx.JobReleased(replace(order("A").job, held=True)))

    code, text = nextop("results", path)

    assert code == 0
    assert "No operation has been timed yet" in text
    assert "too few operations have been timed" in text
