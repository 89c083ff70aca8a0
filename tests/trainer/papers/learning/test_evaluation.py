import numpy as np
import pytest

from benchmarks.claims import report
from benchmarks.train_methods import RECIPES, SEEDS, trained
from nextop.policies._registry import load_model
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.learning._evaluation import (
    Comparison,
    always,
    at_random,
    compare,
    costs_of,
)
from nextop_trainer.papers.learning._findings import Claim, Findings
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play

SPEC = ShopSpec(jobs=12, machines=3, choices=(1, 3), load=0.9, downtime_share=0.1, noise=0.3)
CHANCE = np.array([10.0, 200, 30, 4000, 50, 60])


def against_chance(*seeds):
    rules = {"worse": CHANCE + 1, "better": CHANCE - 1}
    return Comparison(np.array(seeds), CHANCE, CHANCE / 2, rules)


@pytest.mark.parametrize("picker", [LuoPicker, LuPicker])
def test_an_episode_makes_the_schedule_that_the_simulator_makes(picker):
    scenario = generate(SPEC, 0)
    episode, select = Episode(scenario, picker(pause)), at_random(0)
    while not episode.done:
        episode.step(select(episode.picker, episode.shop))
    assert episode.schedule() == play(scenario, picker(at_random(0)))


def test_the_test_is_paired_one_sided_and_of_the_worst_seed():
    better = CHANCE - np.arange(1, 7)
    assert against_chance(better).p_value == pytest.approx(1 / 2**6)
    assert against_chance(better, CHANCE + 1).p_value == against_chance(CHANCE).p_value == 1


def test_a_comparison_has_each_model_and_each_rule():
    scenario = generate(SPEC, 1)
    found = compare([load_model("lu-ddqn")] * 2, LuPicker, [scenario])
    assert list(found.rules) == [f"rule {number}" for number in range(1, 10)]
    assert found.rules["rule 3"] == play(scenario, LuPicker(always(2))).cost("tardiness")
    assert found.models.tolist() == [[play(scenario, "lu-ddqn").cost("tardiness")]] * 2


def test_runs_are_averaged_over_policy_seeds():
    scenario = generate(SPEC, 1)
    each = [play(scenario, LuoPicker(always(3), seed)).cost("tardiness") for seed in range(3)]
    assert len(set(each)) > 1
    found = costs_of(lambda seed: LuoPicker(always(3), seed), [scenario], "tardiness", runs=3)
    assert found == pytest.approx([np.mean(each)])


def test_the_report_gives_the_spread_and_says_what_did_not_reproduce():
    claims = [Claim("wins", 0.9, [0.4, 0.6], 0.99), Claim("ends", 50, [40, 60], 30, ".0f", True)]
    findings = Findings("small", "makespan", against_chance(CHANCE, CHANCE + 2), claims)
    text = report({"mdrl": findings}, trained)
    assert "| mdrl | wins | 90.0% | 50.0% (40.0% to 60.0%) | 99.0% | **no** |" in text
    assert "| mdrl | ends | 50 | 50 (40 to 60) | 30 | 1 of 2 seeds |" in text
    assert "| 726.0 (725.0 to 727.0) | 724.0 (better) | +0.3% (+0.1% to +0.4%) |" in text


@pytest.mark.parametrize("recipe", RECIPES)
def test_each_model_of_the_claims_comes_from_its_recipe_and_seed(recipe):
    for seed, model in zip(SEEDS, trained(recipe), strict=True):
        assert model.info.command.startswith(f"nextop train {RECIPES[recipe]} --seed {seed} ")
        assert model.info.seed == seed
