"""The protocol, one behaviour at a time."""

import pytest

from tests.gateway.bench import START, release, report

EITHER = {"saw": 10, "mill": 20}


def statuses(results):
    return [result["status"] for result in results]


def test_a_release_is_acknowledged_and_dispatched(bench):
    results = bench.send(release("A", {"saw": 10}) | {"id": "e1"})
    assert results == [{"id": "e1", "status": "accepted", "reason": ""}]
    (order,) = bench.published("dispatch")
    assert order | {"dispatch": ""} == {
        "dispatch": "", "job": "A", "step": 0, "machine": "saw", "duration": 10, "setup": 0
    }  # fmt: skip


def test_a_list_is_applied_whole_before_the_decision(bench):
    bench.send(release("long", {"saw": 99}), release("short", {"saw": 1}))
    assert bench.dispatched() == [("saw", "short", 0)]


def test_a_bad_event_does_not_stop_the_rest_of_its_list(bench):
    results = bench.send(release("A", {"drill": 1}), {"type": "what"}, release("B", {"saw": 1}))
    assert statuses(results) == ["rejected", "rejected", "accepted"]


def test_a_repeat_is_a_duplicate_even_after_the_job_and_a_restart(bench):
    event = release("A", {"saw": 10}) | {"id": 1}
    bench.send(event)
    bench.send(report("operation_finished", "saw", "A"))
    bench.restart()
    assert statuses(bench.send(event | {"id": "1", "time": START})) == ["duplicate"]
    assert not bench.gateway.shop.jobs
    assert not bench.alarms()


def test_ids_are_counted_per_source(bench):
    bench.send(report("machine_down", "saw", id=1), source="saw")
    assert statuses(bench.send(report("machine_down", "mill", id=1), source="mill")) == ["accepted"]


def test_an_id_used_for_another_event_raises_an_alarm(bench):
    bench.send(report("machine_down", "saw", id=1))
    (result,) = bench.send(report("machine_up", "saw", id=1))
    assert result["status"] == "duplicate"
    assert bench.alarms()["reused_id"] == result["reason"]


def test_a_dispatch_is_repeated_under_its_id_until_it_starts(bench):
    bench.send(release("A", {"saw": 10}))
    first = bench.published("dispatch")
    bench.wait(1)
    assert not bench.out
    bench.wait(1)
    assert bench.published("dispatch") == first
    bench.send(report("operation_started", "saw", "A"))
    bench.wait(5)
    assert not bench.out


def test_silence_raises_an_alarm_and_frees_nothing(bench):
    bench.send(release("A", EITHER))
    bench.wait(3600)
    assert bench.dispatched() == [("saw", "A", 0)]
    assert "saw has neither started nor refused A" in bench.alarms()["silent_machine"]
    bench.send(report("operation_started", "saw", "A"))
    assert not bench.alarms()


def test_a_person_gets_longer_to_answer_than_a_machine(bench):
    bench.send(report("machine_up", "mill"), source="mill")
    bench.send(release("A", {"saw": 10}) | {"by": "ann"}, release("B", {"mill": 10}))
    bench.wait(600)
    bench.alarms()
    assert [alarm.subject for alarm in bench.gateway.alarms.active] == ["mill"]
    bench.wait(1800)
    bench.alarms()
    assert {alarm.subject for alarm in bench.gateway.alarms.active} == {"saw", "mill"}


def test_a_shop_with_accounts_is_patient_from_its_start(bench):
    bench.config.state_path.mkdir(exist_ok=True)
    (bench.config.state_path / "accounts.sqlite").touch()
    bench.restart()
    bench.send(release("A", {"saw": 10}))
    bench.wait(600)
    assert not bench.alarms()


def test_many_silent_machines_share_one_alarm(bench):
    machines = ["saw", "mill", "drill", "lathe"]
    bench.restart(machines=machines)
    bench.send(*(release(f"for {machine}", {machine: 10}) for machine in machines))
    bench.wait(600)
    assert "4 machines have not started" in bench.alarms()["silent_machine"]
    assert len(bench.gateway.alarms.active) == 1


def test_a_finish_implies_its_start(bench):
    bench.send(release("A", {"saw": 10}, {"mill": 5}))
    bench.send(report("operation_finished", "saw", "A"))
    assert bench.dispatched() == [("mill", "A", 1)]


def test_an_override_withdraws_the_dispatch_and_says_so_in_each_ack(bench):
    bench.send(release("A", {"saw": 1}), release("B", {"saw": 9}))
    (order,) = bench.published("dispatch")
    override = report("operation_started", "saw", "B", id="x")
    assert bench.send(override)[0]["withdrawn"] == order["dispatch"]
    assert bench.published("withdrawn") == [order]
    assert bench.send(override)[0]["withdrawn"] == order["dispatch"]


def test_a_withdrawal_goes_out_before_the_job_is_sent_elsewhere(bench):
    bench.send(release("A", EITHER))
    bench.send(report("machine_down", "saw"))
    topics = [topic for topic, _ in bench.out]
    assert topics == ["machines/saw/withdrawn", "machines/mill/dispatch", "acks/erp"]


def test_a_cancelled_job_is_withdrawn_also_after_a_restart(bench):
    bench.send(release("A", EITHER))
    orders = bench.published("dispatch")
    bench.send({"type": "job_cancelled", "job": "A"})
    bench.restart()
    assert bench.published("withdrawn") == orders


def test_a_refused_job_goes_to_another_machine(bench):
    bench.send(release("A", EITHER))
    bench.send(report("dispatch_refused", "saw", "A", reason="no blade"))
    assert bench.dispatched() == [("mill", "A", 0)]


def test_a_job_that_no_machine_can_run_raises_an_alarm_with_the_reasons(bench):
    bench.send(report("machine_down", "mill"), release("A", EITHER))
    bench.send(report("dispatch_refused", "saw", "A", reason="no blade"))
    assert bench.alarms()["stuck_job"].endswith("saw refused it (no blade), mill is down")
    bench.wait(bench.gateway.wait_s(bench.at))
    bench.wait(60)
    assert bench.dispatched() == [("saw", "A", 0)]


def test_an_overrun_raises_an_alarm_and_the_machine_gets_nothing_new(bench):
    bench.send(release("A", {"saw": 10}), release("B", {"saw": 20}))
    bench.send(report("operation_started", "saw", "A"))
    bench.wait(600)
    assert "overrun" in bench.alarms()
    assert not bench.dispatched()


def test_a_restarted_machine_reports_its_state_and_gets_its_work_again(bench):
    bench.send(release("A", {"saw": 10}))
    orders = bench.published("dispatch")
    bench.send(report("machine_state", "saw"), source="saw")
    assert bench.published("dispatch") == orders
    bench.send(report("machine_state", "saw", "A"), source="saw")
    bench.send(report("machine_state", "saw"), source="saw")
    (again,) = bench.published("dispatch")
    assert again["dispatch"] != orders[0]["dispatch"]


def test_a_start_that_overtakes_its_release_waits_for_it(bench):
    assert bench.send(report("operation_started", "mill", "A"), source="mill") == []
    assert bench.send(report("machine_up", "mill"), source="mill") == []
    bench.send(release("A", EITHER))
    assert statuses(bench.results("mill")) == ["accepted", "accepted"]
    assert bench.gateway.shop.assigned[1].job == "A"
    assert not bench.dispatched()


def test_an_event_for_a_job_that_never_comes_is_rejected(bench):
    bench.send({"type": "job_cancelled", "job": "typo"})
    bench.wait(bench.gateway.wait_s(bench.at))
    assert "unknown job 'typo'" in bench.results()[0]["reason"]


def test_a_start_that_arrives_after_the_end_has_no_effect(bench):
    bench.send(release("A", {"saw": 10}))
    bench.send(report("operation_finished", "saw", "A"))
    before = bench.state()
    assert statuses(bench.send(report("operation_started", "saw", "A"))) == ["accepted"]
    assert bench.state()[0] == before[0]


def test_a_breakdown_that_arrives_after_its_repair_has_no_effect(bench):
    bench.send(report("machine_up", "saw", time=START - 1))
    bench.restart()
    bench.send(report("machine_down", "saw", time=START - 5), release("A", {"saw": 1}))
    assert bench.dispatched() == [("saw", "A", 0)]


def test_a_retained_event_is_rejected(bench):
    (result,) = bench.send(report("machine_down", "saw"), retained=True)
    assert result["status"] == "rejected"
    assert "retained" in result["reason"]


@pytest.mark.parametrize(
    ("event", "source", "cause"),
    [
        (report("machine_down", "sav"), "erp", "unknown machine 'sav'"),
        (report("machine_down", "saw/#"), "erp", "would change a topic"),
        (report("machine_down", "saw"), "a/b", "would change a topic"),
        (report("machine_down", "saw"), "mill", "'mill' may not report for machine 'saw'"),
        (report("operation_started", "saw", "A", 4), "saw", "not step 4"),
        (release("A", {"saw": 1}), "erp", "open already"),
        (release("B", {"saw": float("nan")}), "erp", "must be a number"),
        (release("B", {"saw": -1}), "erp", "must be a number"),
        (release("B"), "erp", "no operations"),
    ],
)
def test_a_rejected_event_names_the_cause_and_changes_nothing(bench, event, source, cause):
    bench.send(release("A", EITHER))
    before = bench.state()
    bench.wall += 1
    (result,) = bench.send(event, source=source)
    assert result["status"] == "rejected"
    assert cause in result["reason"]
    assert bench.state() == before


def test_only_trusted_sources_speak_for_jobs_and_for_other_machines(bench):
    bench.restart(trusted_sources=["erp"])
    assert statuses(bench.send(release("A", EITHER), source="saw")) == ["rejected"]
    assert statuses(bench.send(report("machine_up", "saw"), source="guest")) == ["rejected"]
    assert statuses(bench.send(report("machine_up", "saw"), source="saw")) == ["accepted"]
    assert (
        statuses(bench.send(report("machine_up", "saw"), release("A", EITHER))) == ["accepted"] * 2
    )


def test_open_jobs_are_limited(bench):
    bench.restart(max_open_jobs=1)
    assert "max_open_jobs" in bench.send(release("A", EITHER), release("B", EITHER))[1]["reason"]


def test_a_future_release_is_dispatched_when_its_time_comes(bench):
    bench.send(release("A", EITHER, release=START + 50))
    assert bench.gateway.wait_s(bench.at) == 50
    bench.wait(50)
    assert bench.dispatched() == [("saw", "A", 0)]


def test_a_senders_wrong_clock_does_not_move_the_shops(bench):
    bench.send(report("machine_up", "saw", time=START + 1e8))
    assert bench.gateway.shop.now == START
    assert "sender_clock" in bench.alarms()


@pytest.mark.parametrize("jump_s", [-365 * 86400, -3600, 86400])
def test_the_shop_goes_on_after_the_gateways_clock_jumps(bench, jump_s):
    bench.restart(transport=[{"time": 30}])
    bench.send(release("A", {"saw": 10}, {"mill": 10}))
    bench.send(report("operation_finished", "saw", "A"))
    bench.wall += jump_s
    bench.wait(0)
    bench.wait(30)
    assert bench.dispatched() == [("mill", "A", 1)]
    assert "clock_jump" in bench.alarms()


def test_the_events_clock_tells_the_floor_when_to_tick(bench):
    bench.wall = 0
    bench.restart(clock="events", transport=[{"time": 30}])
    bench.send(release("A", {"saw": 10}, {"mill": 10}))
    bench.send(report("operation_finished", "saw", "A", time=START + 10))
    assert bench.out[-1][1]["wake_at"] == START + 40
    bench.send({"type": "tick", "time": START + 40})
    assert bench.out[-1][1]["open"] == [bench.published("dispatch")[0]["dispatch"]]


def test_a_message_that_trips_the_gateway_is_rejected_alone(bench, monkeypatch):
    def check_job(job):
        if job.id == "poison":
            raise ZeroDivisionError

    monkeypatch.setattr(bench.gateway.decider.policy, "check_job", check_job)
    bench.gateway.receive("other", b'{"id": 1, "type": "machine_down", "machine": "saw"}', bench.at)
    assert statuses(bench.send(release("poison", EITHER))) == ["rejected"]
    assert statuses(bench.results("other")) == ["accepted"]
    assert "internal_error" in bench.alarms()


def test_a_rule_answers_for_a_policy_that_breaks(bench, monkeypatch):
    monkeypatch.setattr(bench.gateway.decider.policy, "choose", lambda shop: 1 / 0)
    assert statuses(bench.send(release("A", EITHER))) == ["accepted"]
    assert bench.dispatched() == [("saw", "A", 0)]
    assert "ZeroDivisionError" in bench.alarms()["fallback"]


def test_a_shadow_gateway_advises_and_dispatches_nothing(bench):
    bench.restart(mode="shadow")
    bench.send(release("A", {"saw": 1}), release("B", {"saw": 9}))
    assert [advice["job"] for advice in bench.published("advice")] == ["A"]
    bench.wait(600)
    assert not (bench.out or bench.alarms() or bench.gateway.shop.unstarted)
    bench.send(report("operation_started", "saw", "B"))
    assert bench.published("advice") == [None]
    bench.send(report("operation_finished", "saw", "B"))
    bench.send(report("operation_started", "saw", "A"))
    agreement = bench.gateway.decider.adviser.agreement
    assert (agreement.agreed, agreement.compared) == (1, 2)
