from dataclasses import replace

import pytest
import torch

from nextop_trainer._cli import _train_d3qpn as d3qpn
from nextop_trainer._runs import read_run
from nextop_trainer.papers.d3qpn._exportable import exportable
from nextop_trainer.papers.etdqn._presets import QUICK
from nextop_trainer.papers.etdqn._train import train_etdqn
from nextop_trainer.papers.learning._checkpoint import WEIGHTS_FILE

TINY = replace(QUICK, episodes=2, batch_size=8, validations=1)


def test_d3qpn_hands_the_users_rules_and_cycle_to_the_export(tmp_path):
    d3qpn.train(out=tmp_path, episodes=2, rules="mor, spt,wq", cycle=4)
    found = exportable(tmp_path)
    assert found.settings == {"rules": ("MOR", "SPT", "WQ"), "cycle": 4}
    assert found.module(*map(torch.from_numpy, found.sample(5).values())).shape == (3,)


@pytest.mark.parametrize("targets", ["genetic", "hard", "soft"])
def test_etdqn_trains_the_same_weights_from_the_same_seed(tmp_path, targets):
    for name in "ab":
        train_etdqn(tmp_path / name, TINY, targets, seed=3)
    assert read_run(tmp_path / "a").evaluation["updates"] > 0
    weights = (torch.load(tmp_path / name / WEIGHTS_FILE) for name in "ab")
    torch.testing.assert_close(*weights, rtol=0, atol=0)
