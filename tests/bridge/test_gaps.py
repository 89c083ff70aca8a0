"""Killed bridges, lost connections and an absent gateway."""

import random

import pytest
from msgspec.structs import replace

from tests.bridge.floor import Floor
from tests.bridge.rig import START, TICK_S, tags


def test_events_are_kept_through_a_restart_and_count_once(saw):
    rig = saw("running")
    rig.release("A", 1, "saw", "saw")
    rig.has_gateway = False
    rig.set(running=True)
    rig.set(running=False, wait=40)
    assert "does not answer" in rig.alarms()["no_gateway"]
    rig.has_gateway = rig.loses_acks = True
    rig.start()
    rig.wait(1)
    rig.loses_acks = False
    rig.start()
    rig.wait(3)
    assert rig.story() == ["started A.0", "finished A.0"]
    assert rig.gateway.counts.duplicate == 2
    assert rig.shown() == "A"


def test_jobs_that_ran_while_the_gateway_was_away_are_told_in_order(saw):
    rig = saw("running", "count", "job")
    for job in "ABC":
        rig.release(job, 2)
    rig.has_gateway = False
    for count, job in ((2, "C"), (4, "B")):
        rig.set(job=job, running=True)
        rig.set(count=count, running=False)
    rig.has_gateway = True
    rig.wait(5)
    assert rig.story() == ["started C", "finished C.0", "started B", "finished B.0"]


@pytest.mark.parametrize("more", [(), ("job",)])
def test_an_operation_that_went_by_unseen_is_known_by_its_parts_and_not_shown_again(saw, more):
    rig = saw("running", "count", *more, at=40)
    rig.release("A", 3)
    rig.kill()
    rig.set(running=True)
    rig.set(running=False, count=43)
    rig.sent.clear()
    rig.start()
    rig.wait(3)
    assert rig.story() == ["started A.0", "finished A.0"]
    assert b"A" not in [message.payload for message in rig.sent]


@pytest.mark.parametrize(("before", "is_known"), [(2, True), (9, True), (5, False)])
def test_a_counter_that_each_job_resets_is_read_from_nought(saw, before, is_known):
    rig = saw("running", "job", count={"topic": "saw/count", "per_job": True}, at=before)
    rig.release("A", 5)
    rig.kill()
    rig.set(count=5)
    rig.start()
    rig.wait(3)
    assert rig.story() == (["started A.0", "finished A.0"] if is_known else [])
    assert ("which_job" in rig.alarms()) != is_known


def test_an_operation_that_goes_on_after_a_breakdown_has_not_reset_its_counter(make_rig):
    signals = tags("running", "down", count={"topic": "saw/count", "per_job": True})
    rig = make_rig({"saw": signals}, machines=[{"id": "saw", "on_interrupt": "resume"}])
    rig.set(running=False, down=False, count=0)
    rig.release("A", 3)
    rig.set(running=True, count=1)
    rig.set(running=False, down=True)
    rig.set(down=False)
    rig.set(running=True)
    rig.kill()
    rig.set(running=False, count=2)
    rig.start()
    rig.wait(3)
    assert rig.story(progress=True)[-1] == "progress A.0 2"


@pytest.mark.parametrize(("more", "is_known"), [({}, False), ({"job": "A"}, True)])
def test_a_run_that_the_broker_kept_needs_a_second_sign_to_be_no_chatter(saw, more, is_known):
    rig = saw("running", *more)
    rig.release("A", 1)
    rig.start()
    rig.set(running=True, wait=0, **more)
    rig.set(running=False, wait=3)
    assert rig.story() == ["started A.0", "finished A.0"][: 1 + is_known]
    assert ("unsure_finish" in rig.alarms()) != is_known


def test_parts_that_may_be_of_two_jobs_are_given_to_neither(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 5)
    rig.release("B", 5)
    rig.set(job="A", running=True, count=2)
    rig.kill()
    rig.set(job="B", count=6)
    rig.start()
    rig.wait(3)
    assert rig.story() == ["started A.0", "started B"]
    assert "2 of 5 parts" in rig.alarms()["unsure_finish"]


def test_a_counter_that_was_reset_in_a_gap_leads_to_a_question(saw):
    rig = saw("running", "count", at=500)
    rig.release("A", 5)
    rig.set(running=True, count=502)
    rig.kill()
    rig.set(running=False, count=1)
    rig.start()
    rig.wait(3)
    assert "3 of 5 parts" in rig.alarms()["unsure_finish"]


def test_a_lost_connection_is_neither_a_breakdown_nor_a_finish(saw):
    rig = saw("running", "online")
    rig.release("A", 1)
    rig.set(running=True)
    rig.set(running=False, online=False, wait=40)
    assert "says that it is offline" in rig.alarms()["no_signal"]
    rig.set(online=True)
    assert rig.story() == ["started A.0"]
    assert list(rig.alarms()) == ["unsure_finish"]
    rig.publish(rig.config.topics.dismiss("bridge"), b"saw", retain=False)
    rig.wait(2)
    assert (rig.story(), rig.alarms()) == (["started A.0"], {})
    rig.set(running=True)
    rig.set(running=False)
    assert rig.story() == ["started A.0", "finished A.0"]


def test_silence_and_signals_that_never_come_are_told(make_rig):
    rig = make_rig({"saw": tags("running", stale_s=5), "mill": tags("running", machine="mill")})
    rig.set(running=False, wait=40)
    assert rig.alarms()["no_signal"].startswith("mill: its state is unknown, as there is no good")
    assert "said nothing for 5 s" in rig.bridge.alarms(rig.now)[0].message


def test_another_tag_s_count_is_no_parts(saw):
    rig = saw("running", "count", at=5)
    rig.release("A", 3)
    machine = rig.mapping.machines["saw"]
    rig.mapping.machines["saw"] = replace(machine, count=replace(machine.count, topic="new"))
    rig.publish("new", 8)
    rig.start()
    rig.wait(3)
    assert rig.story() == []


def test_the_gateway_tells_of_a_bridge_that_has_gone(saw):
    rig = saw("running")
    rig.gateway.bridges.hear("bridge", rig.bridge.status(None).payload)
    assert [alarm.kind for alarm in rig.gateway.bridges.conditions()] == ["bridge_offline"]
    rig.gateway.bridges.hear("bridge", b"")
    assert not list(rig.gateway.bridges.conditions())


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_shop_runs_each_operation_once_through_kills(make_rig, seed):
    chance = random.Random(seed)
    roles = "running", "down", "count", "job"
    saw = tags(*roles)
    mill = tags(*roles[: chance.choice((3, 4))], machine="mill")
    rig = make_rig({"saw": saw, "mill": mill})
    floor = Floor(rig.publish, {"saw": 65530, "mill": 90}, chance, 4, 0.4, faults=["saw"])
    wanted = []
    for job in "ABCDEF":
        route = chance.choices(["saw", "mill"], k=3)
        quantity = chance.randint(1, 4)
        rig.release(job, quantity, *route)
        wanted += [(job, step) for step in range(3)]
        floor.quantities[job] = quantity
    while rig.gateway.shop.job_index:
        assert rig.now < START + 3600, rig.story()
        floor.step(rig.now, rig.sent)
        rig.sent.clear()
        rig.wait(TICK_S)
        if chance.random() < (0.01 if rig.bridge else 0.05):
            rig.kill() if rig.bridge else rig.start()
        if chance.random() < 0.02:
            rig.has_gateway, rig.loses_acks = chance.random() < 0.7, chance.random() < 0.3
    finished = [(e["job"], e["step"]) for e in rig.events if e["type"] == "operation_finished"]
    assert sorted(finished) == wanted
    assert sorted(floor.done) == [job for job, _ in wanted]
