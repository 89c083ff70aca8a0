import numpy as np
import pytest

from benchmarks.claims import report
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.policies.papers.luo_dqn._policy import LuoPicker
from nextop_trainer.papers.learning._episode import Episode, pause
from nextop_trainer.papers.learning._evaluation import Comparison, always, at_random, compare
from nextop_trainer.papers.learning._findings import Claim, Findings
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play

SPEC = ShopSpec(jobs=12, machines=3, choices=(1, 3), load=0.9, downtime_share=0.1, noise=0.3)
CHANCE = np.array([10.0, 200, 30, 4000, 50, 60])


def against_chance(model):
    return Comparison(model, CHANCE, CHANCE / 2, {"worse": CHANCE + 1, "better": CHANCE - 1})


@pytest.mark.parametrize("picker", [LuoPicker, LuPicker])
def test_an_episode_makes_the_schedule_that_the_simulator_makes(picker):
    scenario = generate(SPEC, 0)
    episode, select = Episode(scenario, picker(pause)), at_random(0)
    while not episode.done:
        episode.step(select(episode.picker, episode.shop))
    assert episode.schedule() == play(scenario, picker(at_random(0)))


def test_the_test_is_paired_and_one_sided():
    better, worse = against_chance(CHANCE - np.arange(1, 7)), against_chance(CHANCE + 1)
    assert better.p_value == pytest.approx(1 / 2**6)
    assert better.beats_random
    assert not worse.beats_random
    assert not against_chance(CHANCE).beats_random


def test_a_model_that_is_one_rule_costs_what_that_rule_does():
    found = compare(lambda seed: LuPicker(always(2)), LuPicker, [generate(SPEC, 1)])
    assert list(found.rules) == [f"rule {number}" for number in range(1, 10)]
    assert found.model == found.rules["rule 3"] != found.rules["rule 4"]


def test_the_report_says_what_did_not_reproduce():
    claim = Claim("wins", "90%", "40%", "99%", False)
    text = report({"m": Findings("1 s", "small", "makespan", against_chance(CHANCE), [claim])})
    assert "| m | wins | 90% | 40% | 99% | **no** |" in text
    assert "| m | makespan | 725.0 | 725.0 | 1 | **no** | 724.0 (better) | 362.5 |" in text
