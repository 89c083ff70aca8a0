"""The plan under all that a real floor does to it."""

import os
import random
import subprocess
import sys

import pytest

from nextop import (
    DispatchRefused,
    JobCancelled,
    JobReleased,
    JobUpdated,
    MachineDown,
    MachineUp,
    OperationFinished,
    OperationStarted,
    Tick,
)
from nextop.policies.papers.compound_rules._following import HISTORY_JOBS
from nextop.policies.papers.compound_rules._picker import CROWDED_JOBS, MOST_ACTIONS_AHEAD
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop_trainer.papers.learning._evaluation import always, at_random
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.trainer.papers.compound_rules.staging import bookings, engine_with, features, job

both = pytest.mark.parametrize("picker", [LuoPicker, LuPicker])


def sent(engine, *events):
    for event in events:
        engine.apply(event)
    dispatches = engine.decide()
    assert engine.fallback_count == 0
    return [(dispatch.job, dispatch.machine) for dispatch in dispatches]


@pytest.fixture
def booked_ahead():
    """P runs on A until 10. B is kept for P's second step, as Q would not be done by then."""
    jobs = [job("P", {"A": 10}, {"B": 5, "C": 9}, due=1), job("Q", {"B": 12}, due=99)]
    engine = engine_with(LuPicker(always(0)), jobs)
    assert sent(engine) == [("P", "A")]
    assert bookings(engine) == [("P", "B", 10)]
    return engine


def test_a_cancelled_job_frees_the_machine_that_was_kept_for_it(booked_ahead):
    assert sent(booked_ahead, JobCancelled("P", time=1)) == [("Q", "B")]


def test_a_breakdown_frees_the_machine_that_was_kept_for_its_job(booked_ahead):
    assert sent(booked_ahead, MachineDown("A", time=1)) == [("Q", "B")]


def test_a_booking_on_a_broken_machine_is_made_again(booked_ahead):
    events = MachineDown("B", time=1), OperationFinished("A", "P", 0, time=10)
    assert sent(booked_ahead, *events) == [("P", "C")]


def test_nothing_waits_for_ever_behind_an_overrun(booked_ahead):
    assert sent(booked_ahead, Tick(time=11)) == []
    assert sent(booked_ahead, Tick(time=booked_ahead.wake_at)) == [("Q", "B")]


def test_an_early_finish_brings_the_bookings_forward(booked_ahead):
    assert sent(booked_ahead, OperationFinished("A", "P", 0, time=4)) == [("P", "B")]


def test_an_override_moves_what_it_displaced(booked_ahead):
    assert sent(booked_ahead, OperationStarted("B", "Q", 0, time=2)) == []
    assert bookings(booked_ahead) == [("P", "B", 14)]


@pytest.mark.parametrize(("books_ahead", "booked"), [(False, 0), (True, 2)])
def test_luo_books_a_running_jobs_next_steps_only_if_it_is_offered_all(books_ahead, booked):
    jobs = [job("P", *[{"A": 1}] * 3, due=0), job("Q", {"B": 1}, due=99)]
    engine = engine_with(LuoPicker(always(1), 0, books_ahead), jobs)
    assert sent(engine) == [("P", "A"), ("Q", "B")]
    assert len(bookings(engine)) == booked


def test_a_crowded_shop_is_not_booked_out_at_one_instant():
    def booked(count):
        jobs = [job(f"J{n}", *[{"A": 1}] * 10, due=n) for n in range(count - 1)]
        engine = engine_with(LuPicker(always(0)), [*jobs, job("last", {"B": 1}, due=99)])
        assert sent(engine) == [("J0", "A"), ("last", "B")]
        return len(bookings(engine))

    assert booked(CROWDED_JOBS) == 10 * (CROWDED_JOBS - 1) - 1
    assert booked(CROWDED_JOBS + 1) < MOST_ACTIONS_AHEAD + CROWDED_JOBS


@both
def test_a_job_past_the_longest_wait_goes_first(picker):
    jobs = [job("first", {"A": 9}, due=0), job("patient", {"A": 1}, due=1e6)]
    engine = engine_with(picker(always(0)), jobs, "A")
    engine.shop.tables.totals[0].max_wait = 5
    assert sent(engine) == [("first", "A")]
    rival = JobReleased(job("rival", {"A": 1}, due=0), time=9)
    assert sent(engine, OperationFinished("A", "first", 0, time=9), rival) == [("patient", "A")]


@both
def test_the_ratios_count_from_the_first_decision_not_from_the_epoch(picker):
    engine = engine_with(picker(always(0)), [], "A")
    start = 1.7e9
    engine.apply(JobReleased(job("J", {"A": 10}, {"A": 10}), time=start))
    engine.use(picker(always(0)))
    sent(engine)
    sent(engine, OperationFinished("A", "J", 0, time=start + 30))
    assert features(engine)["U_ave"] == pytest.approx(20 / 40)


def test_the_history_begins_again_so_that_the_ratios_stay_alive():
    engine = engine_with(LuPicker(always(0)), [], "A")
    completed = []
    for number in range(HISTORY_JOBS + 2):
        engine.apply(JobReleased(job(f"J{number}", {"A": 1}), time=number))
        engine.policy.at_decision(engine.shop)
        completed.append(features(engine)["CRJ"])
        sent(engine)
        sent(engine, OperationFinished("A", f"J{number}", 0, time=number + 1))
    assert completed[-3:] == pytest.approx([1 - 1 / HISTORY_JOBS, 0, 1 / 2])


@both
@pytest.mark.parametrize("seed", range(4))
def test_schedules_are_feasible_with_breakdowns_rush_orders_and_wrong_times(picker, seed):
    spec = ShopSpec(
        jobs=90,
        machines=4,
        steps=(1, 4),
        times=(0, 9),
        choices=(1, 3),
        spread=None,
        load=1.0,
        initial_jobs=70 * (seed % 2),
        due_factors=(1, 3),
        urgent_share=0.1,
        downtime_share=0.15,
        noise=0.6,
    )
    scenario = generate(spec, seed)
    check(scenario, play(scenario, picker(at_random(seed), seed)))


def mischief(engine, rng, picker):
    """Return something that the floor might do now, or restart the policy."""
    shop = engine.shop
    name, machine = rng.choice(list(shop.job_index)), rng.choice("ABC")
    row = shop.job_index[name]
    events = [JobCancelled(name), JobUpdated(name, urgent=rng.random() < 0.5)]
    events += [MachineDown(machine), MachineUp(machine), MachineUp(machine), Tick()]
    events += [DispatchRefused(d.machine, d.job, d.step) for d in shop.unstarted.values()][:1]
    steps = shop.jobs[row].operations
    if row not in shop.cancelled and (step := shop.next_step(row)) < len(steps):
        events.append(OperationStarted(rng.choice(list(steps[step].times)), name, step))
    if rng.random() < 0.1:
        engine.use(picker(engine.policy.select))
    return rng.choice(events)


@both
@pytest.mark.parametrize("seed", range(15))
def test_all_work_gets_done_whatever_the_floor_did_before(picker, seed):
    rng = random.Random(seed)

    def times():
        return {machine: rng.randint(0, 9) for machine in rng.sample("ABC", rng.randint(1, 3))}

    engine = engine_with(picker(at_random(seed), seed), [])
    shop = engine.shop
    for turn in range(1000):
        if turn < 60 and turn % 3 == 0:
            sent(engine, JobReleased(job(f"J{turn}", times(), times(), times(), due=turn)))
        if turn == 60:
            sent(engine, *map(MachineUp, "ABC"))
        if turn < 60 and shop.jobs and rng.random() < 0.6:
            sent(engine, mischief(engine, rng, picker))
        elif running := [dispatch for dispatch in shop.assigned if dispatch]:
            ended = rng.choice(running)
            time = shop.now + rng.randint(0, 5)
            sent(engine, OperationFinished(ended.machine, ended.job, ended.step, time=time))
        elif engine.wake_at is not None:
            sent(engine, Tick(time=engine.wake_at))
    assert not shop.jobs


def test_uncompiled_kernels_make_the_same_schedules():
    script = """
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop_trainer.papers.learning._evaluation import at_random
from nextop_trainer.papers.lu_ddqn._presets import preset
from nextop_trainer.papers.compound_rules._generator import generate
from nextop_trainer.simulator._play import play
import dataclasses
scenario = generate(dataclasses.replace(preset(3, 3), most_operations=3, urgent_share=0.3), 1)
for picker in (LuoPicker, LuPicker):
    def select(picker, shop, draw=at_random(0)):
        print(picker.observe(shop))
        return draw(picker, shop)
    print(play(scenario, picker(select)))
"""
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    compiled, plain = (
        subprocess.check_output(command, env=os.environ | {"NEXTOP_JIT": jit}) for jit in "10"
    )
    assert compiled == plain
