"""The plan on a live floor: arrivals, surprises, restarts and refusals."""

import msgspec
import pytest

from nextop import (
    DispatchRefused,
    Job,
    JobCancelled,
    JobReleased,
    MachineDown,
    MachineUp,
    Operation,
    OperationFinished,
    OperationStarted,
)
from nextop._errors import InputError
from nextop.policies.papers.mdrl._plan import Case
from nextop.policies.papers.mdrl._planner import Planner
from nextop.shop._model import Changeover, Downtime, Transport
from nextop_trainer.papers.mdrl._rules import COMPOSITE_RULES, at_random, composite_rule
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.trainer.papers.mdrl.shops import engine_with, job, rough, scenario, started


def in_order(free_steps=100):
    """Plan the oldest job first, to its end, in the first factory that it may go to."""
    return Planner(lambda planner, shop: int(planner.pairs(shop)["eligible"].argmax()), free_steps)


def planned(engine):
    shop = engine.shop
    return [
        (shop.jobs[slot.job].id, slot.step, shop.plant.machine_ids[slot.machine])
        for slot in engine.policy.slots()
    ]


def arrive(engine, time):
    """Release two jobs that only A1 can run. Return the cases and the masks that follow."""
    engine.policy.select = lambda planner, shop: None
    engine.policy.cases.clear()
    for name in ("new", "newer"):
        engine.apply(JobReleased(Job(name, (Operation({"A1": 1}),)), time=time))
    engine.decide()
    graph = engine.policy.observe(engine.shop)
    return list(engine.policy.cases), graph["eligible"].tolist()


def test_case_1_with_no_arrival_the_plan_is_kept_and_followed():
    engine = engine_with(in_order(), job("J0", "A3 B2"), job("J1", "A2 B4"))
    assert started(engine) == [("J0", 0, "A0")]
    assert planned(engine) == [("J0", 1, "B0"), ("J1", 0, "A0")]
    engine.policy.select = None
    engine.apply(OperationFinished("A0", "J0", 0, time=3))
    assert started(engine) == [("J1", 0, "A0"), ("J0", 1, "B0")]


def test_case_2_an_arrival_after_the_plan_takes_nothing_back():
    engine = engine_with(in_order(), job("J0", "A3"))
    started(engine)
    assert arrive(engine, 1) == ([Case.AFTER_THE_PLAN], [[0, 0], [0, 1], [0, 1]])
    assert engine.shop.assigned[0].job == "J0"


def test_case_3_later_operations_go_back_and_stay_in_their_factory():
    engine = engine_with(in_order(), job("J0", "A3 B2"), job("J1", "B1"))
    started(engine)
    assert planned(engine) == [("J0", 1, "B0")]
    cases, eligible = arrive(engine, 0.5)
    assert (cases, eligible[:2]) == ([Case.AFTER_FIRST_OPERATIONS], [[1, 0], [0, 0]])
    assert (planned(engine), engine.withdrawn) == ([], [])


def test_case_4_a_job_that_has_not_begun_may_change_its_factory():
    engine = engine_with(in_order(), job("J0", "A3 B2"), job("J1", "A2 B4"))
    started(engine)
    assert ("J1", 0, "A0") in planned(engine)
    cases, eligible = arrive(engine, 1)
    assert (cases, eligible[:2]) == ([Case.BEFORE_A_FIRST_OPERATION], [[1, 0], [1, 1]])
    assert (planned(engine), engine.withdrawn) == ([], [])


def test_the_graph_holds_open_work_only_and_counts_from_now():
    engine = engine_with(in_order(), job("J0", "A1"), job("J1", "B3 A2"))
    started(engine)
    engine.apply(OperationFinished("A0", "J0", 0, time=1))
    engine.apply(JobReleased(job("later", "A1", release=50)))
    started(engine)
    assert engine.policy.observe(engine.shop)["features"].tolist() == [[2 / 4, 1], [4 / 4, 0]]


def test_a_round_takes_few_actions_however_many_jobs_are_open():
    planner, asked = in_order(free_steps=4), []
    select = planner.select
    planner.select = lambda *given: asked.append(1) or select(*given)
    engine = engine_with(planner, *(job(f"J{n}", "A3 B2") for n in range(200)))
    assert [machine for _, _, machine in started(engine)] == ["A0", "A1"]
    assert len(asked) == 5


def waiting_for_j0():
    """B0 waits for J0 from 3 to 5, since J1 would not be done by then."""
    jobs = job("J0", "A3 B2", 1), job("J1", "B9", 1)
    engine = engine_with(in_order(), *jobs, factories=1)
    assert started(engine) == [("J0", 0, "A0")]
    engine.apply(OperationStarted("A0", "J0", 0))
    return engine


def test_a_machine_stops_waiting_for_an_operation_that_overruns():
    engine = waiting_for_j0()
    assert started(engine, 3.5) == []
    assert started(engine, engine.wake_at) == [("J1", 0, "B0")]


@pytest.mark.parametrize("event", [JobCancelled("J0"), MachineDown("A0")])
def test_a_machine_stops_waiting_for_an_operation_that_will_not_come(event):
    engine = waiting_for_j0()
    engine.apply(event)
    assert started(engine, 1) == [("J1", 0, "B0")]


def test_an_operators_choice_is_accepted_and_planned_around():
    engine = waiting_for_j0()
    engine.apply(OperationStarted("B0", "J1", 0, time=1))
    engine.apply(OperationFinished("A0", "J0", 0, time=3))
    assert started(engine) == []
    engine.apply(OperationFinished("B0", "J1", 0, time=10))
    assert started(engine) == [("J0", 1, "B0")]


def test_a_job_that_has_waited_too_long_is_not_held_back():
    engine = waiting_for_j0()
    engine.shop.tables.totals[0].max_wait = 1
    assert started(engine, 2) == [("J1", 0, "B0")]


def test_an_urgent_job_is_planned_first():
    jobs = job("J0", "A3", 1), job("rush", "A3 B1", 1, urgent=True)
    assert started(engine_with(in_order(), *jobs, factories=1)) == [("rush", 0, "A0")]


def test_a_new_job_avoids_a_factory_where_it_would_meet_a_breakdown():
    engine = engine_with(in_order(), job("J0", "A3 B2"))
    engine.apply(MachineDown("B0"))
    assert started(engine) == [("J0", 0, "A1")]


def test_a_job_starts_when_every_factory_has_a_breakdown_further_on():
    engine = engine_with(in_order(), job("J0", "A3 B2"))
    for event in (MachineDown("B0"), MachineDown("B1")):
        engine.apply(event)
    assert started(engine) == [("J0", 0, "A0")]
    engine.apply(OperationFinished("A0", "J0", 0, time=3))
    engine.apply(MachineUp("B1"))
    assert started(engine) == []
    engine.apply(MachineUp("B0"))
    assert started(engine) == [("J0", 1, "B0")]


def test_a_refused_operation_goes_elsewhere_or_is_offered_again_later():
    engine = engine_with(in_order(), job("J0", "A3"))
    started(engine)
    engine.apply(DispatchRefused("A0", "J0", 0))
    assert started(engine) == [("J0", 0, "A1")]
    engine.apply(DispatchRefused("A1", "J0", 0))
    assert started(engine) == []
    assert started(engine, engine.wake_at) == [("J0", 0, "A0")]


@pytest.mark.parametrize("number", range(len(COMPOSITE_RULES)))
def test_any_actions_give_a_feasible_schedule_on_a_rough_floor(number):
    shop = rough(number)
    unbounded = Planner(at_random(number).select, free_steps=10_000)
    for policy in (at_random(number), unbounded, composite_rule(COMPOSITE_RULES[number])):
        check(shop, play(shop, policy))


@pytest.mark.parametrize("number", range(3))
def test_a_fresh_policy_can_take_over_at_any_decision(number):
    shop = rough(number)
    schedule = play(shop, at_random(0), before_decision=lambda engine: engine.use(at_random(1)))
    check(shop, schedule)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"changeovers": (Changeover(5),)}, "cannot model changeovers"),
        ({"transport": (Transport(5),)}, "cannot model transport"),
        ({"maintenance": (Downtime("A0", 1, 2),)}, "cannot model maintenance"),
        (
            {"jobs": (Job("J9", (Operation({"A0": 1, "B0": 2}),)),)},
            "job 'J9' step 0 can run on 'A0' or 'B0', but mdrl needs one machine",
        ),
    ],
)
def test_what_the_paper_has_no_model_of_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        play(msgspec.structs.replace(scenario("A3"), **change), at_random(0))
