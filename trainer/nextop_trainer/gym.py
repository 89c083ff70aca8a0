"""A Gymnasium environment on nextop's own engine, for bringing your own agent.

Importing this module registers `nextop/LuoDQN-v0` and `nextop/LuDDQN-v0`. It needs no torch.
"""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from nextop._errors import InputError
from nextop._records import Singles
from nextop.formats import read_scenario
from nextop.policies.lu_ddqn._policy import LuPicker
from nextop.policies.luo_dqn._policy import LuoPicker
from nextop.policies.ratios._picker import INPUT, BookingPicker
from nextop.shop._model import Scenario
from nextop_trainer.learning._episode import Episode, pause
from nextop_trainer.lu_ddqn._episode import LuEpisode
from nextop_trainer.lu_ddqn._presets import preset as lu_preset
from nextop_trainer.luo_dqn._episode import LuoEpisode
from nextop_trainer.luo_dqn._presets import preset as luo_preset
from nextop_trainer.ratios._generator import TRAINING, Preset, generate

__all__ = ["ShopEnv"]


class _Method(NamedTuple):
    picker: type[BookingPicker]
    episode: Callable[[Scenario, int], Episode]
    preset: Callable[..., Preset]


_METHODS = {
    "luo-dqn": _Method(LuoPicker, LuoEpisode, luo_preset),
    "lu-ddqn": _Method(LuPicker, LuEpisode, lu_preset),
}


class ShopEnv(gymnasium.Env[Singles, int | np.integer]):
    """One step is one decision: the method's ratios in, one of its rules out, and its reward.

    Args:
        method: `"luo-dqn"` or `"lu-ddqn"`.
        scenario: A scenario file to play in every episode. With none, each episode draws a shop
            of the paper's kind.
        **shop: Changes to that kind: `machines`, `added_jobs`, `mean_gap`, and for luo-dqn
            `tightness`.

    `info` has the `time`, and at the last step the method's `cost`, `makespan` and `tardiness`.
    """

    def __init__(
        self, method: str = "luo-dqn", scenario: str | os.PathLike[str] | None = None, **shop: Any
    ) -> None:
        if method not in _METHODS:
            raise InputError(f"unknown method {method!r}; use {' or '.join(_METHODS)}")
        if shop.pop("render_mode", None) is not None:
            raise InputError("this environment does not render")
        if scenario is not None and shop:
            raise InputError(f"{', '.join(shop)}: for generated shops only, not with `scenario`")
        self._method = _METHODS[method]
        self._preset = self._method.preset(**shop)
        picker = self._method.picker(pause)
        self._scenario = None if scenario is None else _playable(scenario, picker)
        self._episode: Episode | None = None
        self.observation_space = gymnasium.spaces.Box(0, 1, (len(picker.features),), np.float32)
        self.action_space = gymnasium.spaces.Discrete(len(picker.rules))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**62))
        scenario = self._scenario or generate(self._preset, TRAINING, drawn)
        self._episode = episode = self._method.episode(scenario, drawn)
        return episode.observe()[INPUT][0], {"time": episode.shop.now}

    def step(self, action: int | np.integer) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or episode.done:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r} is not in {self.action_space}")
        reward = episode.step(int(action))
        info = {"time": episode.shop.now}
        if episode.done:
            schedule = episode.schedule()
            info.update(cost=episode.cost(), makespan=schedule.makespan)
            info.update(tardiness=schedule.tardiness)
        return episode.observe()[INPUT][0], reward, episode.done, False, info


def _playable(path: str | os.PathLike[str], picker: BookingPicker) -> Scenario:
    scenario = read_scenario(path)
    if not scenario.jobs:
        raise InputError(f"{path}: it has no jobs")
    try:
        picker.check_plant(scenario)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario


gymnasium.register("nextop/LuoDQN-v0", f"{__name__}:ShopEnv", kwargs={"method": "luo-dqn"})
gymnasium.register("nextop/LuDDQN-v0", f"{__name__}:ShopEnv", kwargs={"method": "lu-ddqn"})
