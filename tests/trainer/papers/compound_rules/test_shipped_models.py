"""The shipped models, and the commands that make them."""

import pytest
import torch
import typer
from typer.testing import CliRunner

from nextop import (
    Calendar,
    Changeover,
    Dispatcher,
    Downtime,
    InputError,
    Machine,
    Plant,
    Shift,
    Transport,
)
from nextop.formats import read_scenario
from nextop.policies._registry import load_model, policy_from_model
from nextop_trainer._cli import _train_compound_rules as commands
from nextop_trainer._runs import read_run
from nextop_trainer.papers.compound_rules._generator import generate
from nextop_trainer.papers.lu_ddqn import _training as lu_training
from nextop_trainer.papers.lu_ddqn._presets import preset
from nextop_trainer.papers.luo_dqn import _training as luo_training
from nextop_trainer.simulator._play import play
from tests.checker import check

both = pytest.mark.parametrize("method", ["luo-dqn", "lu-ddqn"])
TWO = (Machine("A"), Machine("B"))
TINY = "--machines 2 --added-jobs 0 --episodes 2 --validation-scenarios 1 --update-period 20"


@both
def test_a_seed_gives_one_feasible_schedule(method):
    scenario = generate(preset(5, 10), 0)
    schedule = play(scenario, method, seed=3)
    check(scenario, schedule)
    assert play(scenario, method, seed=3) == schedule


@both
def test_it_plays_a_job_shop_with_no_due_dates(method, shared):
    scenario = read_scenario(next((shared / "benchmarks").rglob("ft06*")))
    check(scenario, play(scenario, method))


@both
@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (Plant(TWO, changeovers=(Changeover(5),)), "changeovers"),
        (Plant(TWO, transport=(Transport(5),)), "transport times"),
        (Plant(TWO, maintenance=(Downtime("A", 1, 2),)), "planned maintenance"),
        (Plant((Machine("A", "north"), Machine("B", "south"))), "several factories"),
        (
            Plant(
                (Machine("A", calendar="c"),),
                calendars=(Calendar("c", (Shift("06:00", "14:00"),)),),
            ),
            "calendars",
        ),
    ],
)
def test_it_refuses_what_its_paper_leaves_out(method, plant, cause):
    with pytest.raises(InputError, match=f"{method} cannot model {cause}"):
        Dispatcher(plant, method)


def test_a_damaged_mu_is_refused():
    model = load_model("luo-dqn")
    model.info.settings["mu"] = "high"
    with pytest.raises(InputError, match="mu is 'high'"):
        policy_from_model(model)


def train(command, folder, flags):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, ["--out", str(folder), *flags.split()], catch_exceptions=False)


def test_the_same_seed_trains_the_same_weights(tmp_path):
    weights = []
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert train(commands.luo_dqn, tmp_path / name, f"{TINY} --seed {seed}").exit_code == 0
        weights.append(torch.load(tmp_path / name / "weights.pt")["layers.0.weight"])
    assert read_run(tmp_path / "a").evaluation["updates"] > 0
    assert torch.equal(weights[0], weights[1])
    assert not torch.equal(weights[0], weights[2])


@pytest.mark.parametrize(
    ("command", "training"), [(commands.luo_dqn, luo_training), (commands.lu_ddqn, lu_training)]
)
def test_the_defaults_are_the_papers_settings(command, training, tmp_path):
    train(command, tmp_path, TINY)
    recorded = read_run(tmp_path).settings
    changed = {
        key for key, value in vars(training.PAPER_SETTINGS).items() if recorded[key] != value
    }
    assert changed == {"episodes", "update_period"}


def test_an_earlier_run_is_not_overwritten(tmp_path):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(InputError, match="holds a training run already"):
        train(commands.luo_dqn, tmp_path, TINY)


def test_a_memory_too_small_to_learn_from_is_refused(tmp_path):
    with pytest.raises(InputError, match="1000 transitions"):
        train(commands.lu_ddqn, tmp_path, "--capacity 500")


@pytest.mark.parametrize("flag", ["--mu nan", "--mean-gap 0", "--learning-rate -1", "--machines 0"])
def test_a_senseless_setting_exits_2(tmp_path, flag):
    assert train(commands.luo_dqn, tmp_path, flag).exit_code == 2
