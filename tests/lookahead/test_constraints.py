"""The lookahead on shops with holds, suppliers, operators, tools, assemblies and batches."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from nextop import Job, JobHeld, Machine, MachineDown, Operation, Operator, Tool
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._planner import make_plan
from nextop.lookahead.search._budget import Budget, Interrupted
from nextop.policies._registry import load_policy
from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.lookahead.shops import engine_with, job

FEATURES = ("operators", "tools", "assemblies", "batches", "outside", "waits")
SHOPS = {
    "jobs": st.integers(2, 8),
    "machines": st.integers(2, 4),
    "choices": st.sampled_from([(1, 1), (1, 2)]),
    "spread": st.just(0.4),
    "unit": st.just(180.0),
    "families": st.sampled_from([0, 2]),
    "shifts": st.sampled_from([None, "two"]),
    "due_factors": st.sampled_from([None, (1.0, 1.5)]),
}
LIVELY = {"load": st.just(1.2), "noise": st.just(0.5), "downtime_share": st.sampled_from([0, 0.2])}
MIXES = st.sets(st.sampled_from(FEATURES), min_size=1)
POLICIES = st.sampled_from([None, "fifo"])


def constrained(spec, features, seed):
    scenario, rng = generate(spec, seed), np.random.default_rng(seed)
    machines, jobs = list(scenario.machines), []
    if "batches" in features:
        machines[0] = replace(machines[0], batch_size=3)
    if "outside" in features:
        machines[1] = replace(machines[1], outside=True)
    if "operators" in features:
        for index, machine in enumerate(machines):
            if not machine.outside:
                attended = "setup" if rng.random() < 0.3 else "always"
                machines[index] = replace(machine, skill=f"S{index % 2}", attended=attended)
        crew = Operator("all", ("S0", "S1")), Operator("one", ("S0",), machines[0].calendar)
        scenario = replace(scenario, operators=crew)
    for one in scenario.jobs:
        steps = []
        for step in one.operations:
            if "tools" in features and rng.random() < 0.4:
                step = replace(step, tool="jig")
            if "waits" in features and rng.random() < 0.3:
                step = replace(step, wait_after=5000.0)
            if "assemblies" in features and jobs and rng.random() < 0.25:
                step = replace(step, after=(jobs[rng.integers(len(jobs))].id,))
            steps.append(step)
        jobs.append(replace(one, operations=tuple(steps)))
    tools = (Tool("jig", 1 + seed % 2),)
    return replace(scenario, machines=tuple(machines), jobs=tuple(jobs), tools=tools)


@given(st.builds(ShopSpec, **SHOPS), MIXES, POLICIES, st.integers(0, 999))
def test_with_all_jobs_known_it_is_never_worse_than_its_policy(spec, features, policy, seed):
    scenario = constrained(spec, features, seed)
    objective = scenario.default_objective
    searched = check(scenario, play_with_lookahead(scenario, policy, iterations=400))
    assert searched[objective] <= play(scenario, policy).cost(objective) + 1e-6


@given(st.builds(ShopSpec, **SHOPS), MIXES, st.sampled_from([0, 400]), st.integers(0, 999))
def test_the_expected_finishes_come_true(spec, features, iterations, seed):
    scenario, finishes = constrained(spec, features, seed), {}
    lookahead = Lookahead(load_policy("fifo", scenario.default_objective))

    def forecast_once(engine):
        if not finishes:
            lookahead.improve(engine.shop, Budget(iterations=iterations))
            finishes.update(lookahead.outlook(engine.shop).finishes)

    schedule = play(scenario, lookahead, before_decision=forecast_once)
    last_runs = sorted(schedule.operations, key=lambda run: run.step)
    assert finishes == pytest.approx({run.job: run.end for run in last_runs}, rel=0, abs=1e-3)


@given(st.builds(ShopSpec, **SHOPS, **LIVELY), MIXES, POLICIES, st.integers(0, 999))
def test_all_work_gets_done_whatever_the_floor_does(spec, features, policy, seed):
    scenario = constrained(spec, features, seed)
    schedule = play_with_lookahead(scenario, policy, iterations=200)
    assert check(scenario, schedule)["makespan"] == schedule.makespan


def test_held_work_and_what_waits_for_it_have_no_expected_finish():
    whole = Job("whole", (Operation({"saw": 5}), Operation({"saw": 5}, after=("part",))))
    jobs = job("part", {"saw": 10}), whole, job("other", {"saw": 20})
    engine, lookahead = engine_with(Scenario(machines=(Machine("saw"),), jobs=jobs))
    engine.apply(JobHeld("part"))
    lookahead.improve(engine.shop, Budget(iterations=100))
    outlook = lookahead.outlook(engine.shop)
    assert [(one.job, one.step) for one in outlook.machines["saw"]] == [("whole", 0), ("other", 0)]
    assert outlook.finishes == {"other": 25}


def test_a_repair_is_planned_to_end_when_the_floor_says():
    scenario = Scenario(machines=(Machine("saw"),), jobs=(job("A", {"saw": 10}),))
    engine, lookahead = engine_with(scenario)
    engine.apply(MachineDown("saw", until=500))
    assert lookahead.fresh_outlook(engine.shop).finishes == {"A": 510}


def test_a_plan_counts_on_a_promised_repair_only_until_it_is_due():
    jobs = job("long", {"saw": 10, "mill": 90}), job("short", {"saw": 10, "mill": 80})
    scenario = Scenario(machines=(Machine("saw"), Machine("mill")), jobs=jobs)
    engine, lookahead = engine_with(scenario, "spt:idle")
    engine.apply(MachineDown("saw", until=5))
    lookahead.improve(engine.shop, Budget(iterations=200))
    assert max(lookahead.outlook(engine.shop).finishes.values()) == 25
    assert (engine.decide(), engine.wake_at) == ([], 5)
    assert [dispatch.machine for dispatch in engine.decide(5)] == ["mill"]
    assert lookahead.is_stale(engine.shop)


def test_a_furnace_waits_for_a_job_that_is_nearly_there():
    machines = Machine("saw"), Machine("furnace", batch_size=2)
    jobs = job("A", {"furnace": 100}), job("B", {"saw": 10}, {"furnace": 90})
    scenario = Scenario(machines=machines, jobs=jobs)
    assert play(scenario, "fifo").makespan == 190
    assert play_with_lookahead(scenario, "fifo", iterations=500).makespan == 110


def test_it_keeps_a_small_crew_busy():
    shop = generate(ShopSpec(jobs=10, machines=6), 0)
    crew = tuple(Operator(f"O{n}", ("any",)) for n in range(3))
    machines = tuple(replace(machine, skill="any") for machine in shop.machines)
    scenario = replace(shop, machines=machines, operators=crew)
    work = sum(time for one in shop.jobs for step in one.operations for time in step.times.values())
    searched = check(scenario, play_with_lookahead(scenario, "spt", iterations=20000))["makespan"]
    assert searched < 1.01 * work / 3 < play(scenario, "spt").makespan


def test_a_roll_out_stops_when_it_is_told_to():
    engine, lookahead = engine_with(generate(ShopSpec(jobs=300, machines=10), 0))
    asked = itertools.count()
    with pytest.raises(Interrupted):
        make_plan(lookahead.request(engine.shop), Budget(60, go_on=lambda: next(asked) < 1))
    assert next(asked) == 2
