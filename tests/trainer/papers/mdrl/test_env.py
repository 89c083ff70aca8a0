import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from nextop._errors import InputError
from nextop.formats import write_scenario
from nextop_trainer.papers.mdrl._env import FactoriesEnv
from tests.trainer.papers.mdrl.shops import scenario


def test_it_passes_gymnasiums_checker():
    check_env(FactoriesEnv(), skip_render_check=True)


def test_any_actions_reach_the_end_within_the_observation_space():
    env = FactoriesEnv(factories=3, machines=3)
    env.action_space.seed(0)
    observation, done = env.reset(seed=0)[0], False
    while not done:
        eligible = observation["eligible"]
        observation, _, done, _, info = env.step(env.action_space.sample())
        assert eligible[info["action"]]
        assert observation in env.observation_space
    assert info["makespan"] == info["time"]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(2, np.int64))


def test_a_file_is_played_with_the_actions_given(tmp_path):
    write_scenario(tmp_path / "shop.json", scenario("A3 B3", "A3 B3"))
    env = FactoriesEnv(tmp_path / "shop.json")
    env.reset()
    assert env.step([1, 1])[4]["action"] == (1, 1)
    assert env.step([0, 0])[1] == 0
    _, reward, done, _, info = env.step([0, 0])
    assert (reward, done, info["makespan"]) == (-6, True, 6)


def test_a_shop_of_no_factories_is_refused():
    with pytest.raises(InputError, match="factories must be a whole number"):
        FactoriesEnv(factories=0)
