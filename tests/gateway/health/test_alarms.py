from tests.gateway.bench import release, report


def test_a_job_that_waits_to_resume_blames_only_its_own_machine(bench):
    bench.restart(machines=[{"id": "saw", "on_interrupt": "resume"}, "mill"])
    bench.send(release("A", {"saw": 600, "mill": 6000}))
    bench.send(report("operation_started", "saw", "A"))
    bench.wait(60)
    bench.send(report("machine_down", "saw"))
    assert bench.alarms()["stuck_job"].endswith("step 0: saw is down")


def test_an_overrun_is_told_in_hours_and_minutes(bench):
    bench.send(release("A", {"saw": 23_400}))
    bench.send(report("operation_started", "saw", "A"))
    bench.wait(40_000)
    assert bench.alarms()["overrun"].endswith("should take 6 h 30 min")
