import numpy as np
import pytest

from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop_trainer.papers.etdqn import _learner
from nextop_trainer.papers.etdqn._genetic import rule_gains
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.etdqn._presets import PAPER
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.learning._replay import Transition
from tests.trainer.papers.graph_methods.shops import job, scenario

SHOP = scenario(job("X", {"A": 1}, {"B": 9}), job("Y", {"A": 3}), job("Z", {"A": 5}))
SPT, LPT = 2, 3


@pytest.fixture
def learner():
    return _learner.EtdqnLearner(EtdqnNetwork(), PAPER, seed=0)


def first_transition(learner, action, shop=SHOP):
    episode = UtilisationEpisode(shop, EtdqnPolicy(pause))
    transition = Transition(episode.observe(), action, episode.step(action), None)
    learner.remember(episode, transition)
    return transition


def test_a_target_is_equation_3_for_the_best_schedule_after_the_action(learner):
    # Either action fills A until the next decision, so r = 1 / 3. P = 18 and M = 3.
    # After X the shop can end at 10. After Z, at 15 if X is next; at 18 if Y is.
    targets = learner.targets([first_transition(learner, action) for action in (SPT, LPT)])
    assert targets.tolist() == pytest.approx([1 / 3 + 0.95 * 18 / (3 * end) for end in (10, 15)])


def test_the_reward_can_be_left_out():
    learner = _learner.EtdqnLearner(EtdqnNetwork(), PAPER, seed=0, reward=False)
    assert learner.targets([first_transition(learner, SPT)]) == pytest.approx(0.95 * 18 / 30)


def test_each_rule_is_valued_by_the_best_schedule_after_its_pick():
    shop = scenario(*SHOP.jobs, job("late", {"C": 50}, release=8))
    episode = UtilisationEpisode(shop, EtdqnPolicy(pause))
    gains = rule_gains(episode.picker, episode.shop, np.random.default_rng(0))
    shares = 1 - gains[:-1]  # The last rule is random.
    assert shares / shares[SPT] * 10 == pytest.approx([13, 10, 10, 15, 13, 10])
    assert gains.sum() == pytest.approx(0, abs=1e-6)


def test_a_target_does_not_know_a_job_before_its_release(learner):
    shop = scenario(*SHOP.jobs, job("late", {"C": 50}, release=8))
    targets = learner.targets([first_transition(learner, SPT, shop)])
    assert targets.tolist() == pytest.approx([1 / 3 + 0.95 * 18 / 30])


def test_a_state_is_searched_once(learner):
    for _ in range(3):
        learner.targets([first_transition(learner, action) for action in (SPT, LPT)])
    assert learner.searches == 2


def test_a_full_cache_forgets_a_state(learner, monkeypatch):
    monkeypatch.setattr(_learner, "CACHE_SIZE", 1)
    learner.targets([first_transition(learner, action) for action in (SPT, LPT, SPT)])
    assert learner.searches == 3
