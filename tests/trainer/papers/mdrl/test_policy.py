"""The shipped model."""

import numpy as np
import pytest

from nextop._errors import InputError
from nextop.formats import read_scenario
from nextop.policies._policy import ModelError
from nextop.policies._registry import load_model, load_policy
from nextop.policies.papers.mdrl._policy import greedy_action, make_policy
from nextop_trainer.papers.mdrl._claims import unseen_scenarios
from nextop_trainer.papers.mdrl._exportable import example_graph
from nextop_trainer.papers.mdrl._rules import at_random
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.trainer.papers.mdrl.shops import engine_with, job, rough, scenario


@pytest.mark.parametrize("name", ["engine-plant/scenario1.json", "orlib/ft06.txt"])
def test_it_schedules_two_factories_and_a_plain_job_shop(shared, name):
    shop = read_scenario(shared / "benchmarks" / name)
    check(shop, play(shop, "mdrl"))


@pytest.mark.parametrize("shop", [rough(0), rough(1), scenario("A0 B0", "A0 A0"), scenario("A1")])
def test_it_copes_with_a_rough_floor_and_with_hardly_any_work(shop):
    check(shop, play(shop, "mdrl"))


def test_it_does_better_than_chance():
    shops = unseen_scenarios()[:30:4]
    ours = sum(play(shop, "mdrl").makespan for shop in shops)
    assert ours < sum(play(shop, at_random(0)).makespan for shop in shops)


def test_the_ranking_starts_with_the_pick_and_goes_on_with_the_plan():
    engine = engine_with(load_policy("mdrl"), *(job(f"J{n}", "A3 B2") for n in range(4)))
    rankings = []
    engine.on_pick = lambda policy, pick: rankings.append(policy.ranking(engine.shop, 2))
    dispatches = engine.decide()
    assert [(first.job, first.machine, first.can_start) for first, *_ in rankings] == [
        (dispatch.job, dispatch.machine, True) for dispatch in dispatches
    ]
    assert len(rankings[0]) == 2


def test_an_answer_of_the_wrong_shape_is_an_error_and_not_a_choice():
    model = load_model("mdrl")
    model.run_unchecked = lambda inputs: [np.zeros(1), np.zeros(1)]
    with pytest.raises(ModelError, match="did not score each operation"):
        greedy_action(model, example_graph(10))


def test_a_model_with_a_damaged_setting_is_refused():
    model = load_model("mdrl")
    model.info.settings["free_steps"] = "many"
    with pytest.raises(InputError, match="free_steps"):
        make_policy(model)
