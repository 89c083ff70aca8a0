"""Worked from the paper, on the shop that `staging` draws and on smaller ones."""

import dataclasses
import math
from statistics import mean

import pytest

from nextop import JobReleased, Machine, OperationFinished
from nextop.policies.papers.compound_rules._booking import book, find_starts
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._generator import generate
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.learning._evaluation import always
from nextop_trainer.papers.lu_ddqn._episode import LuEpisode
from nextop_trainer.papers.lu_ddqn._presets import preset
from nextop_trainer.simulator._play import play
from tests.trainer.papers.compound_rules.staging import (
    booked_by,
    bookings,
    engine_with,
    features,
    job,
    staged,
)

DUES = (18, 13, 21, 19)  # T_cur + T_left - E: -3, 6, 8, -4


def test_the_eight_features():
    assert features(staged(LuPicker, (5, 8, 11, 13), urgent=("X", "J0"))) == pytest.approx(
        {
            "U_ave": 25 / 36,
            "U_std": math.sqrt(98) / 36,
            "CRO": 5 / 12,
            "Etard": 4 / 5,
            "Atard": 3 / 5,
            "CUJ": 1 / 2,
            "CRJ": 1 / 5,
            "CUO": 2 / 5,
        }
    )


def test_with_no_urgent_job_the_urgent_work_counts_as_complete():
    found = features(staged(LuPicker, DUES))
    assert (found["CUJ"], found["CUO"]) == (1, 1)


@pytest.mark.parametrize(
    ("rule", "selected"),
    list(enumerate(["J1 B", "J1 A", "J2 B", "J2 A", "J0 B", "J0 A", "J2 B", "J2 A"], 1)),
)
def test_table_5(rule, selected):
    assert booked_by(staged(LuPicker, DUES), rule) == (*selected.split(), 12)


def test_job_rule_4_with_no_tardy_job_follows_line_19():
    # E - T_cur + T_left: 37, 36, 45, 39
    assert booked_by(staged(LuPicker, (40, 35, 34, 42)), 7)[0] == "J1"


def test_job_rule_4_draws_among_urgent_jobs():
    engines = (staged(LuPicker, DUES, ("J0", "J3"), seed) for seed in range(20))
    assert {booked_by(engine, 7)[0] for engine in engines} == {"J0", "J3"}


def test_rule_9_draws_job_and_machine():
    drawn = {booked_by(staged(LuPicker, DUES, seed=seed), 9) for seed in range(80)}
    assert len(drawn) == 4 * 3


@pytest.mark.parametrize("rule", range(1, 10))
def test_an_urgent_job_goes_first_under_every_rule(rule):
    assert booked_by(staged(LuPicker, DUES, urgent=("J3",)), rule)[0] == "J3"


def test_an_urgent_arrival_goes_ahead_of_what_was_booked():
    jobs = [job("N", {"A": 5}, {"A": 5}, due=1), job("other", {"B": 20}, due=99)]
    engine = engine_with(LuPicker(always(0)), jobs)
    engine.decide()
    assert bookings(engine) == [("N", "A", 5)]
    engine.apply(JobReleased(job("U", {"C": 1}, {"A": 2}, due=99, urgent=True), time=1))
    engine.decide()
    engine.apply(OperationFinished("C", "U", 0, time=2))
    engine.apply(OperationFinished("A", "N", 0, time=5))
    assert [dispatch.job for dispatch in engine.decide()] == ["U"]


@pytest.mark.parametrize(
    ("ready", "time", "start"),
    [
        pytest.param(0, 11, 25, id="lemma 1: no gap is long enough"),
        pytest.param(17, 4, 25, id="lemma 1: too little of the gap is left"),
        pytest.param(8, 5, 15, id="lemma 2: a later gap fits exactly"),
        pytest.param(3, 5, 3, id="lemma 3: inside the first gap"),
        pytest.param(16, 4, 16, id="lemma 3: inside the second gap"),
        pytest.param(30, 4, 30, id="lemma 1: the job is later than the machine"),
    ],
)
def test_the_lemmas_on_idle_gaps(ready, time, start):
    # B is booked for 10-15 and 20-25.
    jobs = [job(name, {"A": 10}, {"B": 5}) for name in "PQ"]
    engine = engine_with(LuPicker(pause), [*jobs, job("R", {"C": ready}, {"B": time})])
    shop, plan = engine.shop, engine.policy.plan
    for name, machine in ("PA", "PB", "QA", "QB", "RC"):
        find_starts(shop.tables, plan, shop.job_index[name], True)
        book(shop.tables, plan, shop.job_index[name], shop.plant.machine_index[machine])
    assert find_starts(shop.tables, plan, shop.job_index["R"], True) == start
    assert find_starts(shop.tables, plan, shop.job_index["R"], False) == max(ready, 25)


def test_the_reward_and_the_objective():
    jobs = (
        job("P", {"A": 10}, due=25),  # r1 = 0, r2 = 25 - 10
        job("Q", {"A": 60, "B": 4}, due=30),  # r1 = 10 - 4, r2 = 0 as its mean time is 32
        job("R", {"C": 3}, {"C": 45}, due=50),  # r1 = 10 - 3, r2 = 2; then r1 = 0, r2 = 2
        job("S", {"C": 12}, due=52),  # r1 = 0, r2 = 40; it ends at 60, 8 late
    )
    episode = LuEpisode(Scenario(tuple(map(Machine, "ABC")), jobs=jobs))
    assert [episode.step(0) for _ in range(5)] == [15, 6, 9, 2, 40]
    assert episode.cost() == 60 + 8 / 4


def on_paper(scenario, number):
    """Build the whole schedule at once, as Section 3.2.2 does, with none of nextop's code."""
    spans = {machine.id: [] for machine in scenario.machines}
    done, ready, runs = dict.fromkeys((j.id for j in scenario.jobs), 0), {}, set()

    def starts(j):
        found = {}
        for machine, time in j.operations[done[j.id]].times.items():
            since = ready.get(j.id, 0)
            tried = [since] + [end for _, end in spans[machine] if end > since]
            fits = (s for s in tried if all(s + time <= a or b <= s for a, b in spans[machine]))
            found[machine] = min(fits)
        return found

    def job_key(j):
        now = mean(max((end for _, end in booked), default=0) for booked in spans.values())
        left = sum(mean(step.times.values()) for step in j.operations[done[j.id] :])
        late = now + left - j.due
        by_rule_4 = (0, -late) if late > 0 else (1, j.due - now + left)
        return [j.due - now, -left, min(starts(j).values()), by_rule_4][(number - 1) // 2]

    while left := [j for j in scenario.jobs if done[j.id] < len(j.operations)]:
        j = min(left, key=job_key)
        start, times = starts(j), j.operations[done[j.id]].times
        ends = {machine: start[machine] + times[machine] for machine in times}
        loads = {machine: sum(b - a for a, b in spans[machine]) for machine in times}
        machine = min(times, key=ends.get if number % 2 else loads.get)
        spans[machine].append((start[machine], ends[machine]))
        runs.add((j.id, done[j.id], machine, start[machine]))
        done[j.id], ready[j.id] = done[j.id] + 1, ends[machine]
    return runs


@pytest.mark.parametrize("number", range(1, 9))
def test_without_arrivals_the_live_schedule_is_the_papers(number):
    kind = dataclasses.replace(preset(4, 0), initial_jobs=7, most_operations=6, urgent_share=0)
    for seed in range(3):
        scenario = generate(kind, seed)
        live = play(scenario, LuPicker(always(number - 1))).operations
        assert {(r.job, r.step, r.machine, r.start) for r in live} == on_paper(scenario, number)
