"""Holds, labels, suppliers, batches, operators and assemblies, as the protocol carries them."""

import datetime

import pytest

from tests.gateway.bench import START, release, report

SUPPLIER = {"machines": ["saw", {"id": "plater", "outside": True}]}
OVEN = {"machines": [{"id": "oven", "batch_size": 2}]}
CREW = {
    "machines": [{"id": "saw", "skill": "cut"}],
    "operators": [{"id": name, "skills": ["cut"]} for name in ("op1", "op2")],
}


def labelled(job):
    steps = [
        {"times": {m: 60}, "label": n, "name": "Cut"}
        for m, n in (("saw", "0010"), ("mill", "0020"))
    ]
    return {"type": "job_released", "job": {"id": job, "operations": steps, "quantity": 6}}


def test_a_dispatch_has_the_travellers_words_and_a_report_may_answer_in_them(bench):
    bench.send(labelled("A"))
    (dispatch,) = bench.published("dispatch")
    assert (dispatch["label"], dispatch["name"], dispatch["quantity"]) == ("0010", "Cut", 6)

    finish = {"type": "operation_finished", "machine": "saw", "job": "A", "label": 10}
    assert bench.send(finish | {"good": "4", "by": "op1"})[0]["reason"] == ""

    (dispatch,) = bench.published("dispatch")
    assert (dispatch["label"], dispatch["quantity"], dispatch["duration"]) == ("0020", 4, 40)
    (stored,) = list(bench.journal.batches())[-1].events
    assert (stored.step, stored.by) == (0, "op1")


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"type": "job_updated", "job": "A", "priority": 3}, "none of the fields due, weight"),
        (report("operation_started", "saw", "A", 0), "step 0 is finished already"),
        ({"type": "job_resumed", "job": "A"}, "is not held"),
        ({"type": "undo", "job": "A", "what": "cancel"}, "is not cancelled"),
        (report("machine_up", "saw"), "is up already"),
    ],
)
def test_an_event_with_no_effect_says_why(bench, event, words):
    bench.send(labelled("A"), report("operation_finished", "saw", "A", 0))

    (result,) = bench.send(event)

    assert result["status"] == "accepted"
    assert result["reason"].startswith("no effect: ") and words in result["reason"]


def test_a_day_with_no_time_ends_a_due_date_and_spans_a_closure(bench):
    bench.restart(timezone="Asia/Tokyo")
    closure = {"type": "closure_added", "start": "2031-05-06", "end": "2031-05-06"}
    bench.send(release("A", {"saw": 5}, due="2031-05-06"), closure)

    midnight = datetime.datetime(2031, 5, 6, 15, tzinfo=datetime.UTC).timestamp()
    ((_, period),) = bench.gateway.shop.hours
    assert (period.start, period.end) == (midnight - 86400, midnight)
    assert bench.gateway.shop.order("A").due == midnight


def test_a_supplier_has_many_dispatches_and_each_is_sent_and_withdrawn_by_itself(bench):
    bench.restart(**SUPPLIER)
    bench.send(*(release(job, {"plater": 3600}) for job in "ABC"))
    assert len(bench.dispatched()) == 3

    bench.send(release("D", {"plater": 3600}), *({"type": "job_held", "job": j} for j in "AB"))
    assert bench.dispatched() == [("plater", "D", 0)]
    bench.send(report("operation_started", "plater", "C"))

    bench.restart(**SUPPLIER)
    assert [dispatch["job"] for dispatch in bench.published("withdrawn")] == ["A", "B"]
    assert bench.dispatched() == [("plater", "D", 0)]


def test_a_suppliers_reports_may_come_in_any_order_and_a_late_return_is_an_alarm(bench):
    bench.restart(**SUPPLIER)
    bench.send(*(release(job, {"plater": 3600}) for job in "AB"))
    bench.wait(60)
    bench.send(report("operation_started", "plater", "A", time=START + 50))
    late = report("operation_progress", "plater", "B", time=START + 10, until=START + 9000)
    assert bench.send(late)[0]["reason"] == ""

    bench.wait(4000)

    assert bench.alarms()["late_return"].startswith("A is not back from plater")
    assert [alarm.subject for alarm in bench.gateway.alarms.active] == ["A"]


def test_a_batch_is_one_dispatch_that_its_machine_may_send_back_as_it_is(bench):
    bench.restart(**OVEN)
    bench.send(*(release(job, {"oven": 60}) for job in "AB"))
    (dispatch,) = bench.published("dispatch")
    assert [member["job"] for member in dispatch["batch"]] == ["A", "B"]

    results = bench.send(
        dispatch | {"type": "operation_started"}, report("operation_finished", "oven", "B")
    )

    assert [(r["status"], r["reason"], r.get("withdrawn")) for r in results] == [
        ("accepted", "", None)
    ] * 2
    assert not bench.gateway.shop.jobs


def test_an_absence_hands_the_work_over_and_a_restart_repeats_that(bench):
    bench.restart(**CREW)
    bench.send(release("A", {"saw": 600}))
    first = bench.published("dispatch")[0]["operator"]
    bench.send(report("operation_started", "saw", "A"))

    bench.send({"type": "operator_absent", "operator": first})
    (handover,) = bench.published("handover")
    assert {first, handover["operator"]} == {"op1", "op2"}

    bench.restart(**CREW)
    assert bench.published("handover") == [handover]
    bench.send(report("operation_finished", "saw", "A"))
    bench.restart(**CREW)
    assert not bench.published("handover")


def test_paused_work_is_no_overrun(bench):
    bench.send(release("A", {"saw": 60}), report("operation_paused", "saw", "A"))
    bench.wait(3600)
    assert "overrun" not in bench.alarms()

    bench.send(report("operation_resumed", "saw", "A"))
    bench.wait(3600)
    assert "overrun" in bench.alarms()


def test_a_component_that_is_missing_or_cancelled_is_an_alarm_until_it_comes(bench):
    bench.send(release("kit", {"mill": 5}, after=["part"]))
    assert "kit waits for part, which is missing" in bench.alarms()["missing_component"]

    bench.send(release("part", {"saw": 5}))
    assert not bench.alarms()
    bench.send({"type": "job_cancelled", "job": "part"})
    assert "which is cancelled" in bench.alarms()["missing_component"]
    bench.send({"type": "undo", "job": "part", "what": "cancel"})
    assert not bench.alarms()
