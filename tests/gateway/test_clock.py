"""A gateway whose own clock is wrong."""

import pytest

from nextop.shop._calendar import DAY
from nextop.shop._shop import Shop
from tests.gateway.bench import START, release, report

YEAR = 365 * DAY
CREWED = {
    "machines": [{"id": "saw", "skill": "saw"}, {"id": "mill"}],
    "operators": [{"id": "op-1", "skills": ["saw"], "calendar": "day"}],
    "calendars": [{"id": "day", "shifts": [{"start": "00:00", "end": "22:00"}]}],
}


def set_clock(bench, wall):
    bench.wall = wall
    bench.wait(0)


def test_the_shop_keeps_its_own_time_while_the_clock_is_unset(bench):
    bench.restart(transport=[{"time": 30}])
    bench.send(release("A", {"saw": 10}, {"mill": 10}))
    bench.wall = 12
    bench.restart(transport=[{"time": 30}])
    bench.wait(5)
    bench.send(report("operation_finished", "saw", "A"))
    assert bench.gateway.shop.now == START + 5
    assert "clock_unset" in bench.alarms()

    bench.wait(29)
    assert (bench.dispatched(), bench.gateway.wait_s(bench.at)) == ([], 1)
    bench.wait(1)
    assert bench.dispatched() == [("mill", "A", 1)]

    set_clock(bench, START + 600)
    assert bench.gateway.now(bench.at) == START + 600
    assert "clock_unset" not in bench.alarms()


def test_a_shop_that_began_in_1970_does_not_live_through_every_shift_since(bench, monkeypatch):
    bench.wall = 3600
    bench.restart(**CREWED)
    bench.send(release("A", {"saw": 600}), release("B", {"saw": 900}))
    bench.send(report("operation_started", "saw", "A"))
    changes, staff = [], Shop.staff
    monkeypatch.setattr(Shop, "staff", lambda shop: (changes.append(shop.now), staff(shop)))

    set_clock(bench, START + DAY)  # a Monday
    bench.send(report("operation_finished", "saw", "A"))

    assert bench.dispatched() == [("saw", "B", 0)]
    assert len(changes) < 100


@pytest.mark.parametrize("restarts", [False, True])
def test_work_that_a_jump_ahead_released_waits_again(bench, restarts):
    later = {"release": START + DAY}
    bench.send(release("A", {"saw": 10}, **later), release("begun", {"mill": 10}, **later))
    set_clock(bench, START + YEAR)
    assert sorted(bench.dispatched()) == [("mill", "begun", 0), ("saw", "A", 0)]
    bench.send(report("operation_started", "mill", "begun"), release("new", {"mill": 10}))

    bench.wall = START + 60
    bench.restart() if restarts else bench.wait(0)

    assert [dispatch["job"] for dispatch in bench.published("withdrawn")] == ["A"]
    bench.restart()
    shop = bench.gateway.shop
    assert (list(shop.job_index), shop.pending["A"].release) == (["begun", "new"], START + DAY)
    bench.wait(DAY - 60)
    assert bench.dispatched() == [("saw", "A", 0)]


def test_a_lot_whose_split_is_heard_late_has_its_order_s_present_release_and_terms(bench):
    set_clock(bench, START + 3600)
    bench.send(release("A", {"saw": 10}, {"mill": 10}, quantity=10))
    bench.send({"type": "job_updated", "job": "A", "quantity": 12})
    bench.send(report("operation_started", "saw", "A"))
    set_clock(bench, START + 60)
    bench.send({"type": "job_updated", "job": "A", "urgent": True})
    bench.send({"type": "job_split", "job": "A", "new_job": "B", "quantity": 4, "time": START + 50})

    shop = bench.gateway.shop
    assert (list(shop.job_index), shop.order("B").urgent) == (["A", "B"], True)
