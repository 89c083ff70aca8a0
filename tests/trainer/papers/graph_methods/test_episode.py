import pytest

from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.shop._model import Downtime
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.learning._episode import pause
from tests.trainer.papers.graph_methods.shops import job, scenario


def rewards(episode, action):
    earned = []
    while not episode.done:
        earned.append(episode.step(action))
    return earned


def test_the_reward_is_the_rise_in_utilisation():
    # SPT starts X on A. At 2, Y and Z compete for A, and X can go on B: U = 2 / (3 x 2).
    # Then Y runs on A until 5, with Z left alone; X runs on B until 12, and U = 19 / (3 x 12).
    shop = scenario(job("X", {"A": 2}, {"B": 10}), job("Y", {"A": 3}), job("Z", {"A": 4}))
    episode = UtilisationEpisode(shop, D3qpnPolicy(pause, ["SPT"], cycle=1))
    assert rewards(episode, 0) == pytest.approx([1 / 3, 19 / 36 - 1 / 3])


def test_neither_a_slow_machine_nor_an_interrupted_run_counts_as_work():
    # X runs on A until that fails at 1, then on B from 2, when Y is done, until 12.
    jobs = job("X", {"A": 2, "B": 10}), job("Y", {"B": 2})
    episode = UtilisationEpisode(
        scenario(*jobs, downtime=(Downtime("A", 1, 99),)), EtdqnPolicy(pause)
    )
    assert sum(rewards(episode, 2)) == pytest.approx((2 + 2) / (3 * 12))
