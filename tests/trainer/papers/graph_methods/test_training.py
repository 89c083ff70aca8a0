import json
from dataclasses import replace

import pytest
import torch

from nextop import InputError
from nextop.formats import read_scenario
from nextop.policies.papers.d3qpn._policy import ActionSpace, D3qpnPolicy
from nextop.policies.papers.d3qpn._rules import ACTIONS
from nextop_trainer._cli import _train_d3qpn as d3qpn
from nextop_trainer._cli import _train_etdqn as etdqn
from nextop_trainer._runs import read_run
from nextop_trainer.papers.d3qpn._exportable import exportable
from nextop_trainer.papers.d3qpn._form import Form as Parts
from nextop_trainer.papers.d3qpn._train import train_d3qpn
from nextop_trainer.papers.etdqn._presets import QUICK
from nextop_trainer.papers.etdqn._train import Form, train_etdqn
from nextop_trainer.papers.learning._checkpoint import WEIGHTS_FILE
from nextop_trainer.papers.learning._evaluation import in_turn
from nextop_trainer.simulator._play import play

TINY = replace(QUICK, episodes=2, batch_size=8, validations=1)


def learned(folder, double=True, return_steps=1, **form):
    settings = replace(TINY, episodes=4, update_period=2, learning_rate=0.02, target_period=99)
    settings = replace(settings, double=double, return_steps=return_steps)
    train_d3qpn(folder, settings, ActionSpace(ACTIONS, 3), Parts(**form), 0, [])
    found = exportable(folder)
    return found.module.eval()(*map(torch.from_numpy, found.sample(5).values()))


@pytest.fixture(scope="module")
def whole_method(tmp_path_factory):
    first, again = (learned(tmp_path_factory.mktemp("run")) for _ in range(2))
    assert torch.equal(first, again)
    return first


def test_d3qpn_hands_the_users_rules_and_cycle_to_the_export(tmp_path):
    d3qpn.train(out=tmp_path, episodes=2, rules="mor, spt,wq", cycle=4)
    found = exportable(tmp_path)
    assert found.settings == {"rules": ("MOR", "SPT", "WQ"), "cycle": 4}
    assert found.module(*map(torch.from_numpy, found.sample(5).values())).shape == (3,)


def test_d3qpn_keeps_the_best_episode_on_a_file_and_it_can_be_played_again(tmp_path, shared):
    path = shared / "benchmarks" / "orlib" / "ft06.txt"
    d3qpn.train(files=[path], out=tmp_path, episodes=30, preset="instance")
    record = read_run(tmp_path)
    (elite,) = record.evaluation["elites"]
    actions = [ACTIONS.index(rule) for rule in elite["rules"]]
    assert record.settings["cycle"] == 5
    makespan = play(read_scenario(path), D3qpnPolicy(in_turn(actions), ACTIONS, 5)).makespan
    operations = json.loads((tmp_path / "elite-1.json").read_text())["operations"]
    assert makespan == elite["makespan"] == max(run["end"] for run in operations)
    assert makespan < 68  # FIFO's


@pytest.mark.parametrize(
    "part",
    [
        {"encoder": "gnn"},
        {"encoder": "matrix"},
        {"double": False},
        {"dueling": False},
        {"prioritised": False},
        {"elite": False},
        {"noisy": True},
        {"distributional": True},
        {"return_steps": 3},
    ],
)
def test_each_ablation_of_d3qpn_changes_what_is_learned(tmp_path, whole_method, part):
    assert not torch.allclose(learned(tmp_path, **part), whole_method, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("command", "flags", "cause"),
    [
        (d3qpn, {"preset": "instance"}, "name the file"),
        (etdqn, {"targets": "hard", "reward": False}, "is for --targets genetic"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(tmp_path, command, flags, cause):
    with pytest.raises(InputError, match=cause):
        command.train(out=tmp_path, **flags)


@pytest.mark.parametrize("targets", ["genetic", "hard", "soft", "all-rules"])
def test_etdqn_trains_the_same_weights_from_the_same_seed(tmp_path, targets):
    for name in "ab":
        train_etdqn(tmp_path / name, TINY, Form(targets), seed=3)
    assert read_run(tmp_path / "a").evaluation["updates"] > 0
    weights = (torch.load(tmp_path / name / WEIGHTS_FILE) for name in "ab")
    torch.testing.assert_close(*weights, rtol=0, atol=0)
