"""The search for order books, and the comparison with rules."""

import time

import pytest

from nextop import JobReleased
from nextop._engine import Engine
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._planner import make_plan, request_for
from nextop.lookahead._policy_check import IN_A_ROW, PolicyCheck
from nextop.lookahead.search._budget import Budget, Interrupted
from nextop.policies._registry import load_policy
from nextop.shop._shop import Shop
from nextop_trainer.scorer._equipment import Equipment, equipped
from nextop_trainer.scorer._order_books import BookSpec, order_book
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from tests.checker import check

STILL = BookSpec(orders=120, arrival_horizons=0, due=(0, 1.2))


def opened(scenario, policy):
    engine = Engine(Shop(scenario, scenario.origin), policy)
    for job in scenario.jobs:
        engine.apply(JobReleased(job))
    return engine


def test_advice_lowers_the_lateness_of_a_book_with_arrivals():
    books = [order_book(BookSpec(orders=120, arrival_horizons=0.4), seed) for seed in range(3)]
    searched = [play_with_lookahead(book, iterations=12_000) for book in books]
    for book, schedule in zip(books, searched, strict=True):
        check(book, schedule)
    assert sum(s.tardiness for s in searched) < 0.95 * sum(play(book).tardiness for book in books)


def test_a_book_with_a_crew_a_supplier_and_assemblies_is_advised_too():
    equipment = Equipment(crew=0.5, component_share=0.4, outside_share=0.2, tools=2)
    book = equipped(order_book(STILL, 0), equipment, 0)
    searched = play_with_lookahead(book, iterations=12_000)
    check(book, searched)
    assert searched.tardiness < play(book).tardiness


def test_the_outlook_is_what_the_advised_policy_then_does():
    book = order_book(STILL, 1)
    lookahead = Lookahead(load_policy("tardiness"))
    lookahead.improve(opened(book, lookahead).shop, Budget(iterations=8000))
    assert lookahead.policy.advice.pull > 0
    finishes = {run.job: run.end for run in play(book, lookahead.policy).operations}
    assert finishes == pytest.approx(lookahead.plan.finishes)


@pytest.mark.parametrize("calls", [0, 5, 40])
def test_a_search_stops_as_soon_as_it_is_told_to(calls):
    policy = load_policy("tardiness")
    shop, asked = opened(order_book(STILL, 2), policy).shop, []
    budget = Budget(seconds=1000, go_on=lambda: asked.append(1) or len(asked) <= calls)
    try:
        make_plan(request_for(shop, policy), budget)
    except Interrupted:
        assert len(asked) == calls + 1
    assert len(asked) <= calls + 3


def findings(name):
    """Return the finding after each of a few checks."""
    policy, watch, found = load_policy(name), PolicyCheck(), []
    shop = opened(order_book(STILL, 3), policy).shop
    watch.use(policy)
    for _ in range(IN_A_ROW):
        assert shop.dispatch(*policy.choose(shop))
        for _again in range(2):  # The same shop is no new evidence.
            watch.start(shop)
            while watch.is_busy:
                time.sleep(0.01)
        found.append(watch.finding)
    watch.use(load_policy("edd"))
    assert watch.finding is None
    return found


def test_a_rule_is_named_once_it_has_been_clearly_better_several_times():
    *earlier, last = findings("lpt")
    assert earlier == [None] * (IN_A_ROW - 1)
    assert last.rule.startswith("atcs") and last.gain > 0.15 and last.rule in last.message


def test_no_rule_is_named_against_the_default_policy():
    assert findings("tardiness") == [None] * IN_A_ROW


@pytest.mark.parametrize(("noise", "is_exact"), [(0.0, True), (0.3, False)])
def test_a_floor_with_wrong_durations_is_not_trusted_with_fine_timing(noise, is_exact):
    book = order_book(BookSpec(orders=80, arrival_horizons=0.3, noise=noise), 0)
    lookahead, shops = Lookahead(load_policy("tardiness")), []

    def keep_up(engine):
        shops.append(engine.shop)
        if lookahead.is_stale(engine.shop):
            lookahead.improve(engine.shop, Budget(iterations=4000))

    play(book, lookahead, before_decision=keep_up)
    assert lookahead.request(shops[-1]).is_exact == is_exact
