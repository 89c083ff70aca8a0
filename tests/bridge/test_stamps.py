"""Values that come in batches count at their own times."""

import os
import random

import pytest

from tests.bridge.floor import Floor
from tests.bridge.rig import TICK_S

ROLES = ("running", "down", "count", "job")


def kepware(*roles, machine="saw"):
    signals = {role: {"topic": machine, "field": f"values[id={role}].v"} for role in roles}
    return signals | {"next": f"{machine}/next"}


def batch(rig, *values, behind_s=0, machine="saw"):
    """Each value is its role, what it shows, and how many seconds ago that was."""
    listed = [
        {"id": role, "v": value, "q": True, "t": round(1000 * (rig.now - ago_s - behind_s))}
        for role, value, ago_s in values
    ]
    rig.publish(machine, {"timestamp": round(1000 * (rig.now - behind_s)), "values": listed})


@pytest.fixture
def rig(make_rig):
    rig = make_rig({"saw": kepware("running", "down")})
    batch(rig, ("running", False, 0), ("down", False, 0))
    rig.wait(2)
    rig.release("A", 1)
    rig.release("B", 1)
    rig.wait(20)
    return rig


@pytest.mark.parametrize("behind_s", [0, -7200])
def test_a_run_within_a_batch_is_reported_once_even_if_the_batch_comes_again(rig, behind_s):
    batch(rig, ("running", True, 9), ("running", False, 4), behind_s=behind_s)
    rig.wait(5)
    rig.publish("saw", rig.retained["saw"])
    rig.wait(5)
    rig.kill()
    rig.start()
    rig.wait(15)
    assert (rig.story(), rig.shown(), rig.alarms()) == (["started A.0", "finished A.0"], "B", {})
    assert rig.events[1]["time"] - rig.events[0]["time"] == pytest.approx(5)


def test_a_breakdown_within_a_batch_is_reported(rig):
    batch(rig, ("running", True, 0))
    rig.wait(30)
    stop = [("running", False, 9), ("down", True, 8.8), ("down", False, 4), ("running", True, 3)]
    batch(rig, *stop)
    rig.wait(5)
    assert rig.story()[:3] == ["started A.0", "down", "up"]
    assert "finished A.0" not in rig.story()


@pytest.mark.parametrize("behind_s", [0, 3600])
def test_chatter_is_still_chatter_on_a_clock_that_is_behind(rig, behind_s):
    batch(rig, ("running", True, 5), ("running", False, 4.8), behind_s=behind_s)
    for value in (True, False) * 3:
        rig.wait(0.25)
        batch(rig, ("running", value, 0), behind_s=behind_s)
    rig.wait(5)
    assert rig.story() == []


def test_a_stamp_that_stands_still_or_goes_back_loses_no_value(rig):
    for value, behind_s in ((True, 86400), (False, 86405)):
        batch(rig, ("running", value, 0), behind_s=behind_s)
        rig.wait(5)
    assert rig.story() == ["started A.0", "finished A.0"]


@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("NEXTOP_SEEDS", "0 10").split())))
def test_a_noisy_floor_that_batches_runs_each_job_once(make_rig, seed):
    chance, waiting = random.Random(seed), []
    every_s, behind_s = chance.choice([1, 4, 15]), chance.choice([0, 0.7, 500, -500])
    rig = make_rig({"saw": kepware(*ROLES[: chance.choice([3, 4])])})

    def gather(topic, value):
        waiting.append((topic.partition("/")[2], value, rig.now))

    floor = Floor(
        gather, {"saw": chance.choice([0, 65530])}, chance, 1.5, TICK_S, ["saw"] * (seed % 2)
    )
    floor.quantities = {name: chance.randint(1, 6) for name in "ABCDE"}
    for tick in range(2400):
        if tick % (every_s / TICK_S) == 0 and waiting:
            batch(rig, *((role, x, rig.now - at) for role, x, at in waiting), behind_s=behind_s)
            waiting.clear()
        if tick == 20:
            for name, quantity in floor.quantities.items():
                rig.release(name, quantity)
        sent, rig.sent = rig.sent, []
        floor.step(rig.now, sent)
        rig.wait(TICK_S)
    finished = [(e["job"], e["good"]) for e in rig.events if e["type"] == "operation_finished"]
    assert sorted(floor.done) == list(floor.quantities)
    assert (sorted(finished), rig.alarms()) == (list(floor.quantities.items()), {})
