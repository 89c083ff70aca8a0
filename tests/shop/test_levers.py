"""Material dates, dated holds, nests, pins and overlapping steps, one case at a time."""

import pytest
from msgspec.structs import replace

import nextop as nx
from nextop import Job, JobPinned, JobReleased, Machine, Operation
from nextop._engine import Engine, play_out
from nextop.gateway.health._alarms import stuck_jobs
from nextop.policies._registry import load_policy
from nextop.shop._model import Actual, Downtime, Scenario
from nextop.shop._reading import gridlock
from nextop.shop.floor._floor import Floor
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import InfeasibleError, check

HOUR = 3600
SAW, MILL = Machine("saw"), Machine("mill")
MILLS = [Machine(name, work_centre="MILL") for name in ("m1", "m2")]


def release(name, *steps, **terms):
    return JobReleased(Job(name, tuple(Operation(step) for step in steps), **terms))


def places(dispatches):
    return [(d.job, d.step, d.machine) for d in dispatches]


def lots(second_s=60, **more):
    routing = (
        nx.RoutingStep({"saw": 60}, 600, label="10", transfer_quantity=25),
        nx.RoutingStep({"mill": second_s}, 600, label="20"),
    )
    job = Job("A", product="pin", quantity=100)
    return Scenario((SAW, MILL), products=(nx.Product("pin", routing),), jobs=(job,), **more)


def test_only_the_step_that_needs_material_waits_and_the_forecast_knows(cell):
    routing = (
        nx.RoutingStep({"saw": 100}, label="0010"),
        nx.RoutingStep({"mill": 100}, label="0040"),
    )
    shop = cell(SAW, MILL, products=(nx.Product("lid", routing),))
    (cut,) = shop.tell(JobReleased(Job("A", product="lid", not_before={"40": 5000})))
    shop.tell(release("box", {"saw": 10}, after=("A",)))

    assert shop.finish(cut, now=100) == []
    assert (shop.wake_at, shop.status("A").state) == (5000, "blocked")
    assert shop.outlook().finishes == {"A": 5100, "box": 5110}
    assert places(shop.tell(nx.JobUpdated("A", not_before={}))) == [("A", 1, "mill")]
    assert shop.tell(nx.JobUpdated("A", not_before={"40": 900})) == []
    assert places(shop.withdrawn) == places(shop.tell(now=900)) == [("A", 1, "mill")]


def test_a_date_for_a_step_that_the_job_lacks_is_refused(cell):
    shop = cell(SAW)
    with pytest.raises(nx.EventError, match="'A': not_before: it has no step '40', only 0"):
        shop.tell(release("A", {"saw": 10}, not_before={"40": 5}))


def test_an_orders_material_date_reaches_its_lots(cell):
    shop = cell(SAW, MILL)
    shop.tell(release("A", {"saw": 10}, {"mill": 10}, quantity=10), nx.JobSplit("A", "A-2", 4))
    shop.tell(nx.JobUpdated("A", not_before={"1": 500}))
    assert min(shop.outlook().finishes.values()) > 500


def test_a_hold_with_a_date_ends_by_itself_and_keeps_its_forecast(cell):
    shop = cell(SAW)
    shop.tell(release("A", {"saw": 10}))

    assert shop.tell(nx.JobHeld("A", "drawing", until=700)) == []
    assert (shop.status("A").state, shop.outlook().finishes) == ("held", {"A": 710})
    assert places(shop.tell(now=shop.wake_at)) == [("A", 0, "saw")]
    assert shop.status("A").job.hold_reason == ""
    shop.tell(nx.JobHeld("A", until=2000))
    assert places(shop.tell(nx.JobResumed("A"), now=800)) == [("A", 0, "saw")]


@pytest.mark.parametrize(("batch_time", "minutes"), [("longest", 82), ("sum", 164)])
def test_a_nests_times_add_up(batch_time, minutes):
    jobs = tuple(Job(name, (Operation({"laser": 82 * 60}),)) for name in "AB")
    scenario = Scenario((Machine("laser", batch_size=4, batch_time=batch_time),), jobs=jobs)
    schedule = play(scenario, "spt")
    assert [(run.end, run.batch) for run in schedule.operations] == [(60 * minutes, ("A", "B"))] * 2
    check(scenario, schedule)


@pytest.mark.parametrize("policy", ["spt", "tardiness", "makespan"])
@pytest.mark.parametrize(("second_s", "span"), [(60, (2100, 8700)), (12, (5100, 6900))])
def test_the_next_step_begins_early_and_is_never_ahead_of_its_supply(policy, second_s, span):
    scenario = lots(second_s)
    for schedule in (play(scenario, policy), play_with_lookahead(scenario, policy, iterations=99)):
        assert [(run.start, run.end) for run in schedule.operations] == [(0, 6600), span]
        check(scenario, schedule)


def test_a_step_whose_supply_breaks_down_or_is_slow_waits_for_its_last_pieces():
    slow = lots(actuals=(Actual("A", 0, 2),))
    broken = lots(downtime=(Downtime("saw", 3000, 20_000),))
    for scenario in (slow, broken):
        schedule = play(scenario, "spt")
        ends = {run.step: run.end for run in schedule.operations}
        assert ends[1] == ends[0] + 25 * 60
        check(scenario, schedule)


@pytest.mark.parametrize(
    ("second_s", "shift", "words"), [(60, -1, "no pieces yet"), (12, -1, "ahead of its supply")]
)
def test_the_checker_knows_supply(second_s, shift, words):
    schedule = play(lots(second_s), "spt")
    first, second = schedule.operations
    early = replace(second, start=second.start + shift, end=second.end + shift)
    with pytest.raises(InfeasibleError, match=words):
        check(lots(second_s), replace(schedule, operations=(first, early)))


def test_the_checker_knows_material_and_pins():
    job = Job("A", (Operation({"MILL": 10}),))
    schedule = play(Scenario(tuple(MILLS), jobs=(job,)), "spt")
    for terms, words in (
        ({"not_before": {"0": 5}}, "material"),
        ({"pins": (nx.Pin("m2", 0),)}, "pin"),
    ):
        with pytest.raises(InfeasibleError, match=words):
            check(Scenario(tuple(MILLS), jobs=(replace(job, **terms),)), schedule)


@pytest.fixture
def overlapped(cell):
    """The saw has counted 25 of 100, and the mill has begun on them."""
    plant = lots()
    shop = cell(SAW, MILL, products=plant.products)
    shop.start(*shop.tell(JobReleased(plant.jobs[0])))
    assert shop.tell(nx.OperationProgress("saw", "A", 0, good=24), now=3000) == []
    (second,) = shop.tell(nx.OperationProgress("saw", "A", 0, good=25), now=3060)
    assert (second.step, second.quantity, second.quantity_done) == (1, 100, 0)
    shop.start(second)
    return shop


def test_counts_release_pieces_and_the_order_stays_one(overlapped):
    shop = overlapped
    shop.tell(nx.OperationProgress("saw", "A", 0, good=60, scrap=4), now=5000)
    shop.tell(nx.OperationProgress("mill", "A", 1, good=20))
    status = shop.status("A")
    assert (shop.open_jobs, shop.ignored) == (["A"], {})
    assert (status.feeders, status.job.quantity_done, status.job.lot) == ({0: (60, 4)}, 20, 96)

    shop.tell(nx.OperationFinished("saw", "A", 0), now=7000)
    assert (shop.status("A").feeders, shop.status("A").state) == ({}, "running")
    shop.tell(nx.OperationFinished("mill", "A", 1), now=9000)
    assert (shop.open_jobs, shop.contradictions) == ([], {})


def test_the_rest_of_an_interrupted_supply_is_dispatched_again(overlapped):
    shop = overlapped
    assert shop.tell(nx.MachineDown("saw"), release("B", {"saw": 1}), now=3100) == []
    (rest,) = shop.tell(nx.MachineUp("saw"), now=4000)
    assert (rest.job, rest.step, rest.quantity_done, rest.duration) == ("A", 0, 25, 600 + 75 * 60)
    assert shop.status("A").work.machine == "mill"


def test_a_gridlock_of_the_floors_making_raises_an_alarm_and_is_forecast_to_end(cell):
    shop = cell(SAW, MILL)
    steps = Operation({"saw": 6000}, transfer_quantity=25), Operation({"mill": 6000, "saw": 6000})
    shop.start(*shop.tell(JobReleased(Job("A", steps, quantity=100))))
    shop.tell(nx.OperationProgress("saw", "A", 0, good=25), now=1500)
    shop.tell(nx.OperationStarted("mill", "A", 1), nx.MachineDown("saw"), now=1600)
    assert not gridlock(shop.shop)

    shop.tell(nx.MachineUp("saw"), nx.OperationStarted("saw", "A", 1), now=1700)

    (alarm,) = stuck_jobs(shop.shop, {})
    assert "A step 0 needs saw, whose work waits for the pieces" in alarm.message
    fork = shop.shop.fork()
    play_out(Engine(fork, load_policy("spt")), floor := Floor.of_shop(fork))
    assert floor.done and floor.finishes["A"] > 1700 + 4500


def test_the_later_steps_finish_frees_the_machine_that_fed_it(overlapped):
    shop = overlapped
    shop.tell(release("B", {"saw": 1}))
    assert places(shop.tell(nx.OperationFinished("mill", "A", 1), now=9000)) == [("B", 0, "saw")]


def test_a_pin_fixes_the_machine_until_it_is_lifted(cell):
    shop = cell(*MILLS)
    shop.start(*shop.tell(release("long", {"m2": 5000})))
    shop.tell(release("A", {"MILL": 100}))

    assert shop.tell(JobPinned("A", "m2", 0, by="pat")) == []
    assert (places(shop.withdrawn), shop.broken_pins) == ([("A", 0, "m1")], [])
    assert shop.tell(nx.MachineDown("m2")) == []
    assert "A step 0 was pinned to m2 by pat, but m2 is down" in dict(shop.broken_pins)["A"]
    assert (places(shop.tell(nx.JobUnpinned("A"))), shop.broken_pins) == ([("A", 0, "m1")], [])


@pytest.mark.parametrize("policy", ["spt", "tardiness"])
def test_a_machine_waits_for_the_job_that_is_pinned_as_its_next_but_not_for_ever(cell, policy):
    shop = cell(SAW, MILL, policy=policy)
    shop.start(*shop.tell(release("A", {"saw": 600}, {"mill": 900})))
    shop.tell(release("rush", {"mill": 10}, urgent=True), release("B", {"mill": 10}))

    assert shop.tell(JobPinned("A", "mill", next=True)) == []
    assert (places(shop.withdrawn), shop.broken_pins) == ([("rush", 0, "mill")], [])
    while not (given := shop.tell(now=shop.wake_at)):  # The saw never finishes.
        pass
    assert places(given) == [("rush", 0, "mill")]
    assert shop.shop.now < HOUR and "mill has been given rush" in shop.broken_pins[0][1]

    shop.tell(nx.OperationFinished("saw", "A", 0))
    assert places(shop.finish(*given)) == [("A", 1, "mill")]


def test_pins_that_wait_for_each_other_halt_nothing():
    def crossing(name, first, second):
        steps = Operation({first: 60}), Operation({second: 60})
        return Job(name, steps, pins=(nx.Pin(second, 1, next=True),))

    scenario = Scenario(
        (SAW, MILL), jobs=(crossing("A", "saw", "mill"), crossing("B", "mill", "saw"))
    )
    assert check(scenario, play(scenario, "tardiness"))["makespan"] == 4 * 60


def test_a_pin_follows_its_label_and_says_when_the_floor_or_a_routing_breaks_it(cell):
    shop = cell(SAW, *MILLS)
    steps = Operation({"saw": 9}, label="10"), Operation({"MILL": 9}, label="20")
    for name in "AB":
        shop.tell(JobReleased(Job(name, steps)), JobPinned(name, "m2", label="20"))
    shop.tell(nx.JobUpdated("A", operations=(replace(steps[0], label="5"), *steps)))
    assert [planned.step for planned in shop.outlook().machines["m2"] if planned.job == "A"] == [2]

    shop.tell(nx.JobUpdated("A", operations=steps[:1]), nx.OperationFinished("m1", "B", 1))
    assert [text.partition("but ")[2] for _, text in shop.broken_pins] == [
        "its routing no longer has that step; lift the pin",
        "the floor has run it on m1",
    ]
