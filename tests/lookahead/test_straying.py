"""The lookahead on a floor whose work does not take its planned time."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from nextop._records import columns
from nextop.lookahead._habits import Habits
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._planner import make_plan
from nextop.lookahead.book._sampled import Findings
from nextop.lookahead.search._budget import Budget
from nextop.policies._registry import load_policy
from nextop.policies.scorer.books._rule import SETUP_RATE
from nextop.policies.scorer.books._workspace import RULE
from nextop.shop._calendar import WEEK
from nextop.shop._model import Actual
from nextop.shop._routing import routed
from nextop.shop._shop import Shop
from nextop.shop.times import _fitting
from nextop.shop.times._errors import drawn_errors
from nextop.shop.times._learning import set_learning
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play
from nextop_trainer.simulator._trades import Trade, TradeSpec
from tests.checker import check
from tests.shop.full_plants import full_scenario

SPEC = TradeSpec(centres=3, machines=6, products=20, daily_orders=8, changing=1, changeover=0.8)


class _Reached(Exception):
    pass


def shop_at(time, scenario, policy="tardiness"):
    def watch(engine):
        set_learning(engine.shop, corrects=False, times=True)
        if engine.shop.now > time:
            raise _Reached(engine.shop)

    with pytest.raises(_Reached) as caught:
        play(scenario, policy, before_decision=watch)
    return caught.value.args[0]


def test_a_floor_that_keeps_to_its_times_has_no_habits():
    period = replace(Trade(SPEC, 0).period(0, 100), actuals=())

    shop = shop_at(WEEK, period)

    assert Habits.of(shop, None) is None
    assert shop.dispatch_count > 100 and not shop.learning.timed


@pytest.mark.parametrize("weeks", [0.5, 2.5])
def test_futures_bring_orders_as_they_have_come_and_none_that_is_still_hidden(weeks):
    period = Trade(SPEC, 0).period(0, 200)
    shop = shop_at(weeks * WEEK, period)
    futures = Habits.of(shop, None).futures(shop.tables, np.random.default_rng(0))

    drawn = list(itertools.islice(futures, 0, 180, 6))

    spans = [columns(future.changes)["time"] - shop.now for _, future, _ in drawn]
    ahead = max(span.max() for span in spans)
    assert min(span.min() for span in spans) >= 0
    assert np.mean([len(span) for span in spans]) / ahead * WEEK == pytest.approx(40, rel=0.3)
    for tables, future, _ in drawn:
        assert not columns(tables.jobs)["is_open"][columns(future.changes)["job"]].any()
        assert tables.totals[0].open_jobs == len(shop.jobs)
        assert future.factors.std() > 0.3


def test_a_policy_that_misjudges_changeovers_is_tilted_once_that_clearly_wins():
    policy = load_policy("tardiness")
    policy.networks.books[RULE, SETUP_RATE] -= 1
    policy.networks.books[:RULE] = 0
    busy = Trade(dataclasses.replace(SPEC, load=1.15, allowed_days=(2, 5)), 0)
    shop, lookahead = shop_at(2 * WEEK, busy.period(0, 200)), Lookahead(policy)

    lookahead.offer(shop, plan := _planned(lookahead, shop, 1500))
    assert not plan.findings.tilt_in_force.any() and not plan.advice.pull
    lookahead.offer(shop, plan := _planned(lookahead, shop, 150_000))

    assert plan.findings.tilt_in_force[SETUP_RATE] > 0.1
    assert policy._books[RULE, SETUP_RATE] > policy.networks.books[RULE, SETUP_RATE]


def _planned(lookahead, shop, iterations):
    return make_plan(lookahead.request(shop), Budget(iterations=iterations))


@pytest.mark.parametrize(
    ("changes", "is_followed"),
    [((-0.2, -0.1, -0.3, -0.1), True), ((-0.5, -0.4), False), ((-0.3, 0.2, -0.2, 0.1), False)],
)
def test_advice_is_followed_only_on_clear_evidence(changes, is_followed):
    assert Findings(tilt=np.ones(14), by_tilt=changes).tilt_in_force.any() == is_followed


def test_no_fixed_order_is_followed_where_times_stray_widely():
    shop, lookahead = (
        shop_at(WEEK, Trade(SPEC, 0).period(0, 100), "fifo"),
        Lookahead(load_policy("fifo")),
    )

    lookahead.improve(shop, Budget(iterations=20_000))
    assert not lookahead.is_following(shop) and lookahead.outlook(shop).finishes

    set_learning(shop, corrects=False)
    lookahead.improve(shop, Budget(iterations=20_000))
    assert lookahead.is_following(shop)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans())
def test_any_plant_is_run_to_its_end_with_learned_times_and_a_lookahead(seed, learns):
    scenario = full_scenario(seed)
    plant = Shop(scenario).plant
    steps = [(j.id, n) for j in scenario.jobs for n in range(len(routed(plant, j).operations))]
    errors = drawn_errors(0.5, len(steps), np.random.default_rng(seed)).round(3).tolist()
    actuals = tuple(Actual(*step, error) for step, error in zip(steps, errors, strict=True))
    scenario = replace(scenario, actuals=actuals)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fitting, "LEAST_TIMED", 1)
        past = replace(scenario, actuals=()) if learns else None
        schedule = play_with_lookahead(scenario, "tardiness", iterations=300, past=past)

    check(scenario, schedule)
