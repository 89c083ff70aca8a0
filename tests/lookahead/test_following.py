import threading
import time

import pytest

from nextop import (
    DispatchRefused,
    JobCancelled,
    JobReleased,
    Machine,
    MachineDown,
    OperationFinished,
)
from nextop.lookahead import _background
from nextop.lookahead._background import BackgroundSearch
from nextop.lookahead._planner import make_plan
from nextop.lookahead.search._budget import Budget
from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.lookahead.shops import engine_with, job

SEARCH = Budget(iterations=2000)


def one_machine(policy="lpt"):
    """`lpt` runs C, B, A, and the best order is A, B, C."""
    jobs = tuple(job(name, {"saw": took}) for name, took in zip("ABC", (10, 20, 30), strict=True))
    return engine_with(Scenario(machines=(Machine("saw"),), jobs=jobs), policy, "tardiness")


def dispatched(engine, now=0.0):
    return [dispatch.job for dispatch in engine.decide(now)]


def queue(engine, machine="saw"):
    return [planned.job for planned in engine.policy.outlook(engine.shop).machines[machine]]


def test_a_better_plan_is_followed():
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, SEARCH)
    assert dispatched(engine) == ["A"]
    assert queue(engine) == ["B", "C"]
    assert not lookahead.is_stale(engine.shop)


def test_the_policy_answers_when_no_plan_is_better():
    engine, lookahead = one_machine("spt")
    lookahead.improve(engine.shop, SEARCH)
    assert (dispatched(engine), lookahead.planned_picks) == (["A"], 0)


def test_with_no_search_the_outlook_is_the_policys_own():
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, Budget())
    assert queue(engine) == ["C", "B", "A"]
    assert dispatched(engine) == ["C"]
    assert not lookahead.is_stale(engine.shop)


def test_after_a_release_the_policy_answers_until_the_plan_is_repaired():
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, SEARCH)
    engine.apply(JobReleased(job("D", {"saw": 40})))
    assert dispatched(engine) == ["D"]
    lookahead.improve(engine.shop, Budget())
    assert queue(engine) == ["A", "B", "C"]


def test_a_plan_that_the_floor_overtook_is_not_followed_but_is_not_lost():
    engine, lookahead = one_machine()
    request = lookahead.request(engine.shop)
    assert dispatched(engine) == ["C"]
    assert not lookahead.offer(engine.shop, make_plan(request, SEARCH))
    assert not lookahead.is_following(engine.shop)
    lookahead.improve(engine.shop, Budget())
    assert queue(engine) == ["A", "B"]


def test_a_plan_is_taken_if_the_dispatches_since_its_request_agree_with_it():
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, SEARCH)
    request = lookahead.request(engine.shop)
    engine.decide()
    assert lookahead.offer(engine.shop, make_plan(request, SEARCH))
    assert queue(engine) == ["B", "C"]


@pytest.mark.parametrize(
    ("finish", "stale", "following"), [(12, False, True), (30, True, True), (200, True, False)]
)
def test_an_overrun_makes_a_plan_stale_and_then_void(finish, stale, following):
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, SEARCH)
    engine.decide()
    engine.apply(OperationFinished("saw", "A", 0, time=finish))
    engine.decide()
    assert lookahead.is_stale(engine.shop) == stale
    assert lookahead.is_following(engine.shop) == following


def test_a_cancelled_job_leaves_the_outlook_at_once():
    engine, lookahead = one_machine()
    lookahead.improve(engine.shop, SEARCH)
    engine.apply(JobCancelled("B"))
    assert queue(engine) == ["A", "C"]
    assert list(lookahead.outlook(engine.shop).finishes) == ["A", "C"]


def test_a_machine_that_is_down_keeps_only_what_no_other_can_do():
    jobs = (job("A", {"saw": 10, "mill": 90}), job("B", {"saw": 10}))
    engine, lookahead = engine_with(Scenario(machines=(Machine("saw"), Machine("mill")), jobs=jobs))
    engine.apply(MachineDown("saw"))
    lookahead.improve(engine.shop, SEARCH)
    assert (queue(engine), queue(engine, "mill")) == (["B"], ["A"])
    assert dispatched(engine) == ["A"]


def test_a_refused_operation_is_planned_for_after_the_pause():
    engine, lookahead = one_machine()
    engine.decide()
    engine.apply(DispatchRefused("saw", "C", 0))
    lookahead.improve(engine.shop, SEARCH)
    assert lookahead.outlook(engine.shop).finishes == {"A": 10, "B": 30, "C": 90}


def test_more_search_does_not_reshuffle_equally_good_plans():
    jobs = [job(f"J{n}", {"saw": 10}) for n in range(6)] + [job("long", {"saw": 50})]
    scenario = Scenario(machines=(Machine("saw"),), jobs=tuple(jobs))
    engine, lookahead = engine_with(scenario, "lpt", "tardiness")
    queues = set()
    for _ in range(5):
        lookahead.improve(engine.shop, SEARCH)
        queues.add(tuple(queue(engine)))
    assert [order[-1] for order in queues] == ["long"]


@pytest.fixture
def background():
    """Start a search, and return it with a function that polls it until it rests."""
    searches = []

    def start(seconds, cpu_share=1.0):
        ready = threading.Semaphore(0)
        search = BackgroundSearch(seconds, cpu_share, ready.release)
        searches.append(search)

        def settle(engine):
            search.poll(engine.shop, engine.policy)
            while search.is_busy:
                assert ready.acquire(timeout=120)
                search.poll(engine.shop, engine.policy)

        return search, settle

    yield start
    for search in searches:
        search.close()


def test_the_thread_hands_back_a_plan_and_rests_when_its_budget_is_spent(background):
    engine, _ = one_machine()
    search, settle = background(0.03)
    settle(engine)
    assert (dispatched(engine), search.rounds) == (["A"], 3)
    settle(engine)
    assert search.rounds == 3


def test_the_thread_plans_again_after_a_change(background):
    engine, _ = one_machine()
    _, settle = background(0.03)
    settle(engine)
    engine.apply(JobReleased(job("D", {"saw": 15})))
    settle(engine)
    assert queue(engine) == ["A", "D", "B", "C"]


def test_an_answer_does_not_wait_for_the_search(background, monkeypatch):
    engine, lookahead = one_machine()
    search, _ = background(1.0)
    searching, release = threading.Event(), threading.Event()

    def stalled(request, budget):
        searching.set()
        release.wait(120)
        return make_plan(request, Budget())

    monkeypatch.setattr(_background, "make_plan", stalled)
    search.poll(engine.shop, lookahead)
    assert searching.wait(120)
    assert dispatched(engine) == ["C"]
    assert not search.poll(engine.shop, lookahead)
    release.set()


def test_the_thread_sleeps_off_what_it_uses_beyond_its_share(background):
    engine, _ = engine_with(generate(ShopSpec(), 0), "spt", "tardiness")
    search, settle = background(0.15, cpu_share=0.1)
    began = time.monotonic()
    settle(engine)
    elapsed = time.monotonic() - began
    assert 0.1 < search.cpu_seconds < 0.1 * elapsed + 0.07


def test_a_failed_search_leaves_the_policy_in_charge(background, monkeypatch):
    engine, _ = one_machine()
    search, settle = background(0.03)
    monkeypatch.setattr(_background, "make_plan", lambda *_: 1 / 0)
    settle(engine)
    assert (dispatched(engine), search.rounds) == (["C"], 1)
    assert "ZeroDivisionError" in search.error
