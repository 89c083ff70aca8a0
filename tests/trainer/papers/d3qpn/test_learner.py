from collections import Counter

import pytest
import torch

from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.policies.papers.graph_methods._open_graph import example_graph
from nextop_trainer.papers.d3qpn._learner import D3qpnLearner
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.d3qpn._presets import PAPER
from nextop_trainer.papers.d3qpn._rainbow import SUPPORT, NoisyLinear, projected
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.learning._replay import Transition
from tests.trainer.papers.graph_methods.shops import job, scenario

# Starting with X ends at 7, so L = 12 / (3 x 7). Starting with Y ends at 11.
SHOP = scenario(job("X", {"A": 1}, {"B": 5}), job("Y", {"A": 5}, {"B": 1}))
SPT, LPT, GREEDY = range(3)


def new_episode(shop=SHOP):
    return UtilisationEpisode(shop, D3qpnPolicy(pause, ["SPT", "LPT", "MOR", "LOR"]))


def learner_after(*actions):
    learner = D3qpnLearner(D3qpnNetwork(4), PAPER, seed=0)
    learner.greedy = lambda state: GREEDY
    for action in actions:
        episode = new_episode()
        learner.episode_ended(episode, [Transition({}, action, episode.step(action), None)])
    return learner


def shares(learner, episode):
    counts = Counter(learner.explore(episode, {}) for _ in range(8000))
    return [counts[action] / 8000 for action in range(4)]


def test_the_elite_is_the_best_episode_so_far():
    assert learner_after(LPT, SPT, LPT).elite(SHOP) == (pytest.approx(4 / 7), (SPT,))


def test_exploration_follows_equation_15():
    chance = (1 - 4 / 7) / 4
    expected = [2 / 7 + chance, chance, 2 / 7 + chance, chance]
    assert shares(learner_after(SPT), new_episode()) == pytest.approx(expected, abs=0.02)


def test_a_new_scenario_is_explored_at_random():
    other = new_episode(scenario(*SHOP.jobs[::-1]))
    assert shares(learner_after(SPT), other) == pytest.approx([1 / 4] * 4, abs=0.02)


@torch.no_grad()
def test_the_mean_of_the_q_values_is_the_value_stream():
    network = D3qpnNetwork(14)
    network.value[-1].weight.zero_()
    network.value[-1].bias.fill_(0.7)
    values = network(*map(torch.from_numpy, example_graph(12, 7).values()))
    assert values.std() > 0
    assert float(values.mean()) == pytest.approx(0.7)


def test_a_projected_distribution_keeps_its_mass_and_its_mean_within_the_support():
    found = projected(torch.tensor([[0.01, -0.3], [5, 5]]), torch.tensor([[0.25, 0.75]] * 2))
    assert found.sum(1).tolist() == pytest.approx([1, 1], abs=1e-5)
    assert (found @ SUPPORT).tolist() == pytest.approx([0.0025 - 0.225, 1], abs=1e-5)


def test_a_noisy_layer_is_quiet_outside_training():
    layer, ones = NoisyLinear(3, 2), torch.ones(3)
    assert not torch.equal(layer(ones), layer(ones))
    assert torch.equal(layer.eval()(ones), layer(ones))
