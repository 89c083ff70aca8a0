"""Where the bridge cannot tell, it asks. What a person reports wins."""

from tests.bridge.rig import tags

ON_SAW = {"machine": "saw", "job": "A", "step": 0}


def test_a_run_with_no_dispatch_is_not_given_to_a_later_one(saw):
    rig = saw("running", "count")
    rig.set(running=True, count=1)
    rig.release("A", 3)
    rig.set(running=False)
    rig.set(running=True, count=2)
    assert (rig.story(), rig.shown()) == ([], "")
    assert "cannot tell which job it runs (2 made)" in rig.alarms()["which_job"]
    rig.report("operation_started", **ON_SAW)
    assert rig.alarms() == {}
    rig.set(running=False, count=3)
    assert rig.story() == ["finished A.0"]


def test_a_machine_that_runs_before_the_bridge_does_is_asked_about(make_rig):
    rig = make_rig({"saw": tags("running")})
    rig.release("A", 1)
    rig.wait(3)
    rig.set(running=True)
    rig.set(running=False)
    assert rig.story() == []
    assert "which job it ran" in rig.alarms()["which_job"]
    rig.publish(rig.config.topics.dismiss("bridge"), b"saw", retain=False)
    rig.wait(1)
    assert (rig.alarms(), rig.shown()) == ({}, "A")


def test_a_start_by_hand_is_not_finished_by_an_earlier_stray(saw):
    rig = saw("running", "count")
    rig.set(running=True, count=9)
    rig.set(running=False)
    rig.release("A", 3)
    rig.report("operation_started", **ON_SAW)
    rig.set(running=True, count=10)
    rig.set(running=False)
    assert rig.story() == []


def test_a_warm_up_that_makes_nothing_needs_no_answer(saw):
    rig = saw("running", "count")
    rig.set(running=True)
    rig.set(running=False)
    assert rig.alarms() == {}


def test_a_run_just_after_a_change_of_dispatch_may_be_of_either(saw):
    rig = saw("running")
    rig.release("A", 1)
    rig.release("B", 1)
    rig.report("job_cancelled", job="A")
    rig.set(running=True)
    assert rig.story() == []
    assert "only just changed to B" in rig.alarms()["which_job"]


def test_a_run_after_a_repair_may_be_of_either(saw):
    rig = saw("running", "down")
    rig.release("A", 1)
    rig.set(running=True)
    rig.set(running=False, down=True)
    rig.report("job_cancelled", job="A")
    rig.release("B", 1)
    rig.set(down=False)
    rig.set(running=True)
    assert "A was on it when it broke down, and B is dispatched" in rig.alarms()["which_job"]


def test_an_unknown_job_is_asked_about_once(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 1)
    rig.set(job="X", running=True, wait=5)
    rig.set(count=1)
    assert "unknown job 'X'" in rig.alarms()["which_job"]
    assert len(rig.reported) == 1


def test_a_job_signal_that_is_left_over_starts_nothing_until_it_is_put_right(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 1, "saw", "mill", "saw")
    rig.release("B", 2)
    rig.set(job="A", running=True)
    rig.set(count=1, running=False)
    rig.set(running=True, count=2)
    assert "still says A" in rig.alarms()["which_job"]
    rig.set(job="B")
    rig.set(count=3, running=False)
    assert rig.story() == ["started A.0", "finished A.0", "started B.0", "finished B.0"]
    assert rig.alarms() == {}


def test_a_job_that_is_left_short_stays_open(saw):
    rig = saw("running", "count", "job")
    rig.release("A", 5)
    rig.release("B", 5)
    rig.set(job="A", running=True, count=4)
    rig.set(running=False)
    rig.set(job="B")
    assert "4 of 5 parts" in rig.alarms()["unsure_finish"]
    rig.set(running=True)
    assert rig.story() == ["started A.0", "started B"]
    assert "Report the finish of A" in rig.alarms()["unsure_finish"]
    rig.report("operation_finished", **ON_SAW)
    assert rig.alarms() == {}


def test_a_setup_that_a_person_starts_is_finished_by_the_signals(saw):
    rig = saw("running")
    rig.release("A", 1)
    rig.report("operation_started", **ON_SAW)
    rig.wait(5)
    assert rig.story() == []
    rig.set(running=True)
    rig.set(running=False)
    assert rig.story() == ["finished A.0"]


def test_a_finish_by_hand_does_not_give_the_rest_of_the_run_to_the_next_job(saw):
    rig = saw("running", "count")
    rig.release("A", 5)
    rig.release("B", 1)
    rig.set(running=True, count=3)
    rig.report("operation_finished", **ON_SAW)
    rig.set(count=4, running=False)
    assert (rig.story(), rig.alarms(), rig.shown()) == (["started A.0"], {}, "B")


def test_a_finish_that_is_taken_back_is_not_sent_again_until_the_machine_has_run(saw):
    rig = saw("running", "count")
    rig.release("A", 1, "saw", "mill")
    rig.set(running=True)
    rig.set(running=False, count=1)
    rig.report("undo", job="A", what="finish")
    rig.wait(5)
    assert rig.story() == ["started A.0", "finished A.0"]
    rig.set(running=True)
    rig.set(running=False, count=2)
    assert rig.story() == ["started A.0", "finished A.0", "finished A.0"]


def test_a_stop_during_a_pause_is_no_finish_and_the_next_run_resumes(saw):
    rig = saw("running")
    rig.release("A", 1)
    rig.set(running=True)
    rig.report("operation_paused", **ON_SAW)
    rig.set(running=False)
    rig.set(running=True)
    rig.set(running=False)
    assert rig.story() == ["started A.0", "resumed A.0", "finished A.0"]


def test_scrap_that_a_person_reports_counts_towards_the_lot(saw):
    rig = saw("running", "count")
    rig.release("A", 3)
    rig.set(running=True, count=1)
    rig.report("operation_progress", **ON_SAW, scrap=1)
    rig.set(running=False, count=2)
    assert (rig.events[-1]["good"], rig.events[-1]["scrap"]) == (2, 1)
