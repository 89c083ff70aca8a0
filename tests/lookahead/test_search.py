import itertools
import os
import subprocess
import sys

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextop import Changeover, InputError, Machine
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._start import read_trace, rolled_out
from nextop.lookahead.search import _search
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._cost import timed
from nextop.lookahead.search._layout import new_problem
from nextop.lookahead.search._search import WINDOW
from nextop.lookahead.search.annealing._annealing import Annealing
from nextop.lookahead.search.tabu._tabu import TabuSearch
from nextop.policies._registry import load_policy
from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.lookahead.shops import engine_with, job

DUE = {"due_factors": (1.0, 1.6), "weights": (1, 2, 4)}
STILL = {
    "jobs": st.integers(1, 7),
    "machines": st.integers(1, 4),
    "factories": st.integers(1, 2),
    "routes": st.sampled_from(["random", "re-entrant"]),
    "choices": st.sampled_from([(1, 1), (1, 3)]),
    "spread": st.just(0.4),
    "unit": st.just(180.0),
    "families": st.sampled_from([0, 0, 3]),
    "transport": st.sampled_from([0, 0, 0.3]),
    "shifts": st.sampled_from([None, None, "two"]),
    "pause": st.booleans(),
    "due_factors": st.sampled_from([None, (1.0, 1.5)]),
}
LIVELY = {
    "load": st.just(1.2),
    "noise": st.sampled_from([0, 0.5]),
    "downtime_share": st.sampled_from([0, 0.2]),
    "urgent_share": st.sampled_from([0, 0.3]),
}
POLICIES = st.sampled_from([None, "fifo", "atcs:idle"])


@given(st.builds(ShopSpec, **STILL), POLICIES, st.integers(0, 999))
def test_with_all_jobs_known_it_is_never_worse_than_its_policy(spec, policy, seed):
    scenario = generate(spec, seed)
    objective = scenario.default_objective
    searched = check(scenario, play_with_lookahead(scenario, policy, iterations=300))
    assert searched[objective] <= play(scenario, policy).cost(objective)


@given(st.builds(ShopSpec, **STILL, **LIVELY), POLICIES | st.just("random"), st.integers(0, 999))
def test_schedules_are_feasible_whatever_the_floor_does(spec, policy, seed):
    scenario = generate(spec, seed)
    schedule = play_with_lookahead(scenario, policy, iterations=200)
    assert check(scenario, schedule)["makespan"] == schedule.makespan


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("seed", range(5))
def test_operations_that_take_no_time_close_no_cycle(objective, seed):
    rng = np.random.default_rng(seed)
    jobs = [
        job(
            f"J{n}",
            *(
                {m: int(rng.integers(3)) for m in rng.choice(list("abc"), 2).tolist()}
                for _ in "1234"
            ),
        )
        for n in range(6)
    ]
    scenario = Scenario(machines=tuple(map(Machine, "abc")), jobs=tuple(jobs))
    schedule = play_with_lookahead(scenario, "lpt", objective, iterations=3000)
    assert check(scenario, schedule)[objective] <= play(scenario, "lpt", objective).cost(objective)


def optimum(scenario, objective):
    """Try every interleaving of the jobs with every choice of machines."""
    turns = [n for n, one in enumerate(scenario.jobs) for _ in one.operations]
    steps = [(n, s) for n, one in enumerate(scenario.jobs) for s in range(len(one.operations))]
    costs = []
    for machines in itertools.product(*(scenario.jobs[n].operations[s].times for n, s in steps)):
        machine_of = dict(zip(steps, machines, strict=True))
        for order in set(itertools.permutations(turns)):
            done, ready, free = [0] * len(scenario.jobs), [0] * len(scenario.jobs), {}
            for n in order:
                machine = machine_of[n, done[n]]
                time = scenario.jobs[n].operations[done[n]].times[machine]
                ready[n] = free[machine] = max(ready[n], free.get(machine, 0)) + time
                done[n] += 1
            late = (j.weight * max(0, r - j.due) for j, r in zip(scenario.jobs, ready, strict=True))
            costs.append(max(ready) if objective == "makespan" else sum(late))
    return min(costs)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_optimum_of_a_tiny_shop(objective, seed):
    spec = ShopSpec(jobs=3, machines=2, choices=(1, 2), spread=None, **DUE)
    scenario = generate(spec, seed)
    schedule = play_with_lookahead(scenario, "lpt:idle", objective, iterations=5000)
    assert schedule.cost(objective) == optimum(scenario, objective)


@pytest.mark.parametrize("choices", [(1, 1), (1, 4)])
def test_the_graphs_updated_heads_equal_those_timed_afresh(choices):
    scenario = generate(ShopSpec(jobs=9, machines=7, choices=choices, spread=0.3), 3)
    engine, lookahead = engine_with(scenario)
    tables = engine.shop.tables
    trace = rolled_out(tables, lookahead.policy, engine.shop.store.widest, Budget())
    problem = new_problem(tables, trace)
    order, _ = read_trace(tables, problem, trace)
    search = TabuSearch(tables, problem, order, np.array([1]))
    graph, seen = search._graph, set()
    for _ in range(60):
        search.run(1, 0.0)
        times = timed(tables, problem, graph.choice[graph.sequence])[1]
        nodes = graph.nodes[: len(order)]
        assert nodes["head"].tolist() == times.start.tolist()
        assert (nodes["head"] + nodes["tail"]).max() == times.finish.max()
        seen.add(times.start.tobytes())
    assert len(seen) > 30


@pytest.mark.parametrize("span", [range(150), range(50, 150), range(120, 200)])
def test_a_search_within_a_span_leaves_the_rest_and_gains(span):
    engine, lookahead = engine_with(generate(ShopSpec(jobs=20, machines=10), 0))
    tables = engine.shop.tables
    trace = rolled_out(tables, lookahead.policy, engine.shop.store.widest, Budget())
    problem = new_problem(tables, trace)
    order, before = read_trace(tables, problem, trace)
    search = TabuSearch(tables, problem, order, np.array([1]), span)
    search.run(500, 0.0)
    assert np.array_equal(np.delete(search.best, span), np.delete(order, span))
    makespan = timed(tables, problem, search.best)[1].finish.max()
    assert search._memory.ballot[0].record <= makespan < before.finish.max()


def test_it_moves_jobs_between_factories():
    machines = (Machine("a", "north"), Machine("b", "south"))
    jobs = tuple(job(f"J{n}", {"a": 10, "b": 11}, {"a": 10, "b": 11}) for n in range(4))
    scenario = Scenario(machines=machines, jobs=jobs)
    assert play(scenario, "spt:fastest").makespan == 80
    schedule = play_with_lookahead(scenario, "spt:fastest", iterations=2000)
    assert check(scenario, schedule)["makespan"] == 44


def test_it_groups_families_to_save_changeovers():
    jobs = tuple(job(f"J{n}", {"a": 10}, family="xyz"[n % 3]) for n in range(9))
    scenario = Scenario(machines=(Machine("a"),), changeovers=(Changeover(7),), jobs=jobs)
    assert play_with_lookahead(scenario, "fifo", iterations=5000).makespan == 90 + 2 * 7


def test_an_urgent_job_goes_first_whatever_it_costs():
    jobs = (job("dear", {"a": 1}, weight=1000), job("rush", {"a": 50}, urgent=True, weight=0))
    engine, lookahead = engine_with(
        Scenario(machines=(Machine("a"),), jobs=jobs), "spt", "tardiness"
    )
    lookahead.improve(engine.shop, Budget(iterations=500))
    assert lookahead.outlook(engine.shop).finishes == {"rush": 50, "dear": 51}


def test_a_plan_passes_no_job_over_beyond_the_longest_wait():
    jobs = [job("long", {"a": 50})] + [job(f"J{n}", {"b": 10}, {"a": 10}) for n in range(6)]
    scenario = Scenario(machines=(Machine("a"), Machine("b")), jobs=tuple(jobs))
    starts = []
    for max_wait in (float("inf"), 25):
        engine, lookahead = engine_with(scenario, "lpt", "tardiness")
        engine.shop.tables.totals[0].max_wait = max_wait
        lookahead.improve(engine.shop, Budget(iterations=20000))
        starts.append(lookahead.outlook(engine.shop).finishes["long"] - 50)
    assert starts == [70, 30]


def test_much_open_work_is_improved_a_window_at_a_time():
    scenario = generate(ShopSpec(jobs=WINDOW // 3, machines=5, **DUE), 0)
    schedule = play_with_lookahead(scenario, "fifo", iterations=20000)
    assert check(scenario, schedule)["tardiness"] < play(scenario, "fifo").tardiness


def test_one_budget_covers_all_the_windows(monkeypatch):
    scenario = generate(ShopSpec(jobs=WINDOW // 2, machines=5, **DUE), 0)
    spent = []
    monkeypatch.setattr(Annealing, "run", lambda self, iterations, _: spent.append(iterations))
    play_with_lookahead(scenario, "fifo", iterations=20000)
    assert sum(spent) == 20000


def test_breeding_beats_annealing_alone_on_tight_due_dates(monkeypatch):
    spec = ShopSpec(jobs=12, machines=8, due_factors=(1.3, 1.3), weights=(1, 2, 4))
    scenarios = [generate(spec, seed) for seed in range(3)]
    bred = sum(play_with_lookahead(s, "atc", iterations=40000).tardiness for s in scenarios)
    monkeypatch.setattr(_search, "_MOST_BRED_JOBS", 0)
    assert bred < sum(play_with_lookahead(s, "atc", iterations=160000).tardiness for s in scenarios)


def test_with_arrivals_it_betters_the_policy():
    spec = ShopSpec(jobs=40, machines=5, load=1.0, initial_jobs=8, choices=(1, 2), **DUE)
    scenarios = [generate(spec, seed) for seed in range(4)]
    searched = sum(play_with_lookahead(s, iterations=3000).tardiness for s in scenarios)
    assert searched < 0.98 * sum(play(s).tardiness for s in scenarios)


def test_the_budget_is_spent_only_when_the_shop_changes(monkeypatch):
    scenario = generate(ShopSpec(jobs=12, machines=4, load=1.0, initial_jobs=5, **DUE), 0)
    times, improve = [], Lookahead.improve

    def noting(self, shop, budget):
        times.append(shop.now)
        improve(self, shop, budget)

    monkeypatch.setattr(Lookahead, "improve", noting)
    play_with_lookahead(scenario, iterations=500)
    assert times == sorted({one.release for one in scenario.jobs})


def test_a_time_budget_ends_by_its_clock():
    ticks = itertools.count()
    budget = Budget(seconds=10, clock=lambda: next(ticks))
    progress = [share for _, share in budget.slices(0, 0.0, 1.0)]
    assert progress == [tick / 10 for tick in range(10)]


def test_an_iteration_budget_is_spent_exactly():
    parts = (0.0, 0.7), (0.7, 1.0)
    budget = Budget(iterations=1001)
    assert sum(size for part in parts for size, _ in budget.slices(0, *part)) == 1001


@pytest.mark.parametrize(
    "budget", [{"seconds": -1}, {"seconds": float("nan")}, {"iterations": -1}, {"iterations": 0.5}]
)
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(InputError, match=next(iter(budget))):
        Budget(**budget)


def test_an_iteration_budget_gives_the_same_schedules_with_jit_off():
    scenario = generate(ShopSpec(jobs=4, machines=3, choices=(1, 2), **DUE), 2)
    script = (
        "import sys, msgspec\n"
        "from nextop.shop._model import Scenario\n"
        "from nextop_trainer.simulator._lookahead import play_with_lookahead as play\n"
        "scenario = msgspec.json.decode(sys.stdin.read(), type=Scenario)\n"
        "runs = [play(scenario, 'lpt', o, iterations=150) for o in ('makespan', 'tardiness')]\n"
        "assert 'numba' not in sys.modules\n"
        "print(msgspec.json.encode(runs).decode())"
    )
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", script],
        input=msgspec.json.encode(scenario),
        env={**os.environ, "NEXTOP_JIT": "0"},
    )
    policies = [load_policy("lpt", objective) for objective in ("makespan", "tardiness")]
    compiled = [play_with_lookahead(scenario, p, p.objective, iterations=150) for p in policies]
    assert msgspec.json.decode(printed) == msgspec.json.decode(msgspec.json.encode(compiled))
    assert compiled[1].tardiness < play(scenario, "lpt").tardiness


@pytest.mark.parametrize("method", ["luo-dqn", "lu-ddqn", "d3qpn", "etdqn", "mdrl"])
def test_it_works_beside_a_papers_method(method):
    spec = ShopSpec(jobs=8, machines=3, load=1.2, initial_jobs=3, noise=0.3, **DUE)
    scenario = generate(spec, 1)
    schedule = play_with_lookahead(scenario, method, iterations=500)
    assert check(scenario, schedule)["makespan"] == schedule.makespan
