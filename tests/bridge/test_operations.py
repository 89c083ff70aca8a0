"""From plain signals to starts, finishes and breakdowns, while nothing is missed."""

from tests.bridge.rig import tags


def test_a_run_starts_the_dispatch_and_its_stop_finishes_it(saw):
    rig = saw("running")
    rig.release("A", 5, "saw", "saw")
    assert rig.shown() == "A"
    rig.set(running=True)
    assert rig.shown() == ""
    rig.set(running=False)
    assert rig.story() == ["started A.0", "finished A.0"]
    assert rig.shown() == "A"


def test_events_have_the_time_of_the_change_and_not_of_the_debounce(saw):
    rig = saw("running")
    rig.release("A", 1)
    changed = rig.now
    rig.set(running=True, wait=10)
    assert rig.events[0]["time"] == changed


def test_stops_between_parts_do_not_finish_a_counted_operation(saw):
    rig = saw("running", "count", at=700)
    rig.release("A", 3)
    for count in (701, 702, 703):
        rig.set(running=True)
        rig.set(running=False, count=count)
    assert rig.story(progress=True) == [
        "started A.0", "progress A.0 1", "progress A.0 2", "finished A.0",
    ]  # fmt: skip
    assert rig.events[-1]["good"] == 3


def test_a_counter_alone_is_enough(saw):
    rig = saw("count")
    rig.release("A", 2)
    rig.set(count=1)
    rig.set(count=2)
    assert rig.story() == ["started A.0", "finished A.0"]


def test_scrap_counts_towards_the_lot_and_shrinks_the_next_step(saw):
    rig = saw("running", "count", "scrap", next={"job": "saw/next", "quantity": "saw/pieces"})
    rig.release("A", 4, "saw", "saw")
    rig.set(running=True, count=1, scrap=1)
    rig.set(count=2, running=False)
    assert rig.story() == ["started A.0"]
    rig.set(count=3)
    assert (rig.events[-1]["good"], rig.events[-1]["scrap"]) == (3, 1)
    assert rig.retained["saw/pieces"] == b"3"


def test_a_short_count_does_not_shrink_a_lot_that_finishes_on_a_stop(saw):
    rig = saw("running", "count", finish="stop", next={"quantity": "saw/pieces"})
    rig.release("A", 10, "saw", "saw")
    rig.set(running=True, count=1)
    rig.set(running=False)
    assert rig.story() == ["started A.0", "finished A.0"]
    assert rig.retained["saw/pieces"] == b"10"


def test_chatter_and_repeats_change_nothing(saw):
    rig = saw("running", "down")
    rig.release("A", 1)
    for value in (True, False, True, False, True, True):
        rig.set(running=value, wait=0.25)
    rig.wait(5)
    for _ in range(3):
        rig.set(running=False, down=True, wait=0.5)
        rig.set(running=True, down=False, wait=3)
    assert rig.story() == ["started A.0"]


def test_a_signal_that_never_rests_does_not_hold_up_the_others(saw):
    rig = saw("running", "down")
    rig.release("A", 1)
    rig.set(running=True, wait=0)
    for turn in range(20):
        rig.set(down=turn % 2, wait=0.25)
    assert rig.story() == ["started A.0"]


def test_a_stop_that_a_fault_follows_is_a_breakdown(saw):
    rig = saw("running", "down")
    rig.release("A", 1)
    rig.set(running=True)
    rig.set(running=False, wait=0.75)
    rig.set(down=True)
    rig.set(down=False, running=True)
    rig.set(running=False)
    assert rig.story() == ["started A.0", "down", "up", "started A.0", "finished A.0"]


def test_the_parts_from_before_a_breakdown_still_count(saw):
    rig = saw("running", "down", "count")
    rig.release("A", 5)
    rig.set(running=True, count=3)
    rig.set(running=False, down=True)
    rig.set(down=False)
    rig.set(running=True, count=4)
    rig.set(running=False)
    assert "finished A.0" not in rig.story()
    rig.set(count=5)
    assert rig.story()[-1] == "finished A.0"


def test_the_last_part_may_be_counted_after_the_fault(saw):
    rig = saw("running", "down", "count")
    rig.release("A", 2)
    rig.set(running=True, count=1)
    rig.set(running=False, down=True)
    rig.set(count=2)
    assert rig.story() == ["started A.0", "down", "finished A.0"]
    assert not rig.gateway.shop.job_index


def test_the_job_signal_overrules_the_dispatch(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 2)
    rig.release("B", 3, "saw", "mill")
    rig.set(job="B", running=True)
    rig.set(count=2, running=False)
    assert rig.story() == ["started B"]
    rig.set(count=3)
    assert rig.story() == ["started B", "finished B.0"]
    assert rig.shown() == "A"


def test_a_program_may_name_the_product_of_the_dispatch(saw):
    rig = saw("running", job={"topic": "saw/job", "pattern": r"^O(.+)\.NC$"})
    for job in "AB":
        rig.release(job, 1, product="4711")
    for _ in "AB":
        rig.set(job="O4711.NC", running=True)
        rig.set(running=False)
    assert rig.story() == ["started A.0", "finished A.0", "started B.0", "finished B.0"]


def test_a_numeric_job_signal_names_a_dispatch_with_leading_noughts(saw):
    rig = saw("running", "job")
    rig.release("000417", 1)
    rig.set(job=417, running=True)
    assert rig.story() == ["started 000417.0"]


def test_the_last_part_may_come_with_the_next_job(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 2)
    rig.release("B", 2)
    rig.set(job="A", running=True, count=1)
    rig.set(job="B", count=2)
    rig.set(count=3, running=False)
    assert rig.story() == ["started A.0", "finished A.0", "started B"]


def test_an_operation_may_finish_when_the_job_signal_moves_on(saw):
    rig = saw("running", "job", finish="job")
    rig.release("A", 9)
    rig.set(job="A", running=True)
    rig.set(running=False)
    assert rig.story() == ["started A.0"]
    rig.set(job=0)
    assert rig.story() == ["started A.0", "finished A.0"]


def test_a_batch_is_finished_by_the_parts_of_all_its_jobs(make_rig):
    machines = [{"id": "saw", "batch_size": 2}, "mill"]
    rig = make_rig({"saw": tags("running", "down", "count")}, machines=machines)
    rig.set(running=False, down=True, count=0)
    rig.release("A", 2)
    rig.release("B", 3)
    rig.set(down=False)
    rig.set(running=True, count=4)
    rig.set(running=False)
    assert len(rig.gateway.shop.job_index) == 2
    rig.set(count=5)
    assert not rig.gateway.shop.job_index


def test_fields_of_one_payload_and_codes(make_rig):
    def field(path, **more):
        return {"topic": "plc", "field": path, **more}

    signals = {
        "running": field("state.mode", **{"is": ["ACTIVE", "FEED_HOLD"]}),
        "down": field("alarms[0]", is_not=0),
        "count": field("values[id=Line.Saw.Parts].v"),
    }
    rig = make_rig({"saw": signals})
    rig.release("A", 2)
    for mode, alarm, parts, good in [
        ("READY", 0, 7, True),
        ("active", 0, 8, True),
        ("FEED_HOLD", 0, 0, False),
        ("READY", 17, 9, True),
    ]:
        values = [{"id": "Other", "v": 1}, {"id": "Line.Saw.Parts", "v": parts, "q": good}]
        rig.publish("plc", {"state": {"mode": mode}, "alarms": [alarm], "values": values})
        rig.wait(2)
    assert rig.story() == ["started A.0", "finished A.0", "down"]


def test_a_value_of_the_wrong_type_raises_an_alarm_and_stops_nothing_else(make_rig):
    rig = make_rig({m: tags("running", "down", machine=m) for m in ("saw", "mill")})
    for machine in ("saw", "mill"):
        rig.set(machine, running=False, down=False)
        rig.release(machine, 1, machine)
    for wrong in ("banana", 2.5, {"a": 1}, [1], b"\xff\xfe", b'{"cut', b"nan", b"[" * 9999):
        rig.set(down=wrong, wait=0.25)
        assert rig.alarms()["bad_signal"].startswith("saw: `down` (saw/down): ")
    rig.set("saw", running=True)
    rig.set("mill", running=True)
    assert rig.story() == ["started saw.0", "started mill.0"]
    rig.set(down="off")
    assert rig.alarms() == {}
