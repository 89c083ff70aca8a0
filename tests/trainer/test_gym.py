import subprocess
import sys
import warnings

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

from nextop import Changeover, InputError, Machine
from nextop.formats import write_scenario
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.shop._model import Scenario
from nextop_trainer.gym import ShopEnv
from nextop_trainer.papers.compound_rules._generator import generate
from nextop_trainer.papers.learning._evaluation import always
from nextop_trainer.papers.lu_ddqn._presets import preset
from nextop_trainer.simulator._play import play
from tests.trainer.papers.compound_rules.staging import job

every_env = pytest.mark.parametrize(
    ("name", "shop"),
    [
        ("nextop/LuoDQN-v0", {"machines": 3, "added_jobs": 3}),
        ("nextop/LuDDQN-v0", {"machines": 3, "added_jobs": 3}),
        ("nextop/D3QPN-v0", {}),
        ("nextop/ETDQN-v0", {"disturbance": "breakdowns"}),
    ],
)


def played(env, choose, seed=0):
    env.reset(seed=seed)
    while True:
        observation, _, terminated, truncated, info = env.step(choose())
        assert observation in env.observation_space
        assert not truncated
        if terminated:
            return info


@every_env
def test_gymnasiums_checker_passes_without_a_warning(name, shop):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gymnasium.make(name, **shop).unwrapped)


@every_env
def test_a_seed_fixes_the_episode(name, shop):
    env = gymnasium.make(name, **shop)
    assert played(env, lambda: 3, 1) == played(env, lambda: 3, 1) != played(env, lambda: 3, 2)


def test_a_file_plays_as_it_does_in_the_simulator(tmp_path):
    scenario = generate(preset(3, 5), 0)
    write_scenario(tmp_path / "shop.json", scenario)
    info = played(ShopEnv("lu-ddqn", tmp_path / "shop.json"), lambda: 2)
    schedule = play(scenario, LuPicker(always(2)))
    assert (info["makespan"], info["tardiness"]) == (schedule.makespan, schedule.tardiness)


def test_a_step_needs_an_episode_and_a_known_action():
    env = ShopEnv(machines=2, added_jobs=0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    with pytest.raises(InputError, match="action 6"):
        env.step(6)
    played(env, lambda: 0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "sarsa"}, "unknown method"),
        ({"machines": 0}, "machines must be"),
        ({"method": "etdqn", "disturbance": "strikes"}, "unknown disturbance"),
        ({"mean_gap": -1}, "mean_gap must be"),
        ({"scenario": "shop.json", "machines": 3}, "generated shops only"),
    ],
)
def test_wrong_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        ShopEnv(**settings)


def test_a_file_that_the_method_cannot_model_is_refused(tmp_path):
    jobs = (job("J", {"A": 1}),)
    write_scenario(tmp_path / "shop.json", Scenario((Machine("A"),), (Changeover(5),), jobs=jobs))
    with pytest.raises(InputError, match=r"shop\.json: luo-dqn cannot model changeovers"):
        ShopEnv(scenario=tmp_path / "shop.json")


def test_a_file_with_nothing_to_decide_is_refused(tmp_path):
    write_scenario(tmp_path / "shop.json", Scenario((Machine("A"),), jobs=(job("J", {"A": 1}),)))
    with pytest.raises(InputError, match="no decision to make"):
        ShopEnv("d3qpn", tmp_path / "shop.json")


def test_mdrls_environment_is_registered():
    check_env(gymnasium.make("nextop/MDRL-v0").unwrapped)


def test_the_mask_marks_the_real_nodes():
    graph, _ = ShopEnv("d3qpn", jobs=4, machines=3, arrivals=False).reset(seed=0)
    assert graph["mask"].tolist() == graph["machines"].sum(1).tolist() == [1] * 12 + [0] * 116


def test_it_does_not_load_torch():
    script = "import sys, nextop_trainer.gym; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
