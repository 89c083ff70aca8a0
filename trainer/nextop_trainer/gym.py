"""Gymnasium environments on nextop's own engine, for bringing your own agent. Needs no torch.

Importing this registers `nextop/Plant-v0` for any plant, and for the papers' shops
`nextop/LuoDQN-v0`, `nextop/LuDDQN-v0`, `nextop/D3QPN-v0`, `nextop/ETDQN-v0` and `nextop/MDRL-v0`.
"""

import os
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from nextop._errors import InputError
from nextop.formats import read_scenario
from nextop.policies.papers.compound_rules._picker import INPUT
from nextop.policies.papers.graph_methods._open_graph import MOST_NODES
from nextop.shop._model import Scenario
from nextop.shop._resolve import resolve_job
from nextop_trainer._gym_tasks import TASKS
from nextop_trainer._plant_env import PlantEnv
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.mdrl._env import FactoriesEnv

__all__ = ["FactoriesEnv", "PlantEnv", "ShopEnv"]


class ShopEnv(gymnasium.Env[Any, Any]):
    """One step is one decision: the method's state in, one of its rules out, and its reward.

    Args:
        method: `"luo-dqn"`, `"lu-ddqn"`, `"d3qpn"` or `"etdqn"`.
        scenario: A scenario file to play in every episode. With none, each episode draws a shop
            of the paper's kind.
        **shop: Changes to that kind, such as `machines`.

    `info` has the `time`, and at the last step the method's `cost`, `makespan` and `tardiness`.
    """

    def __init__(
        self, method: str = "luo-dqn", scenario: str | os.PathLike[str] | None = None, **shop: Any
    ) -> None:
        if method not in TASKS:
            raise InputError(f"unknown method {method!r}; use {', '.join(TASKS)}")
        if shop.pop("render_mode", None) is not None:
            raise InputError("this environment does not render")
        if scenario is not None and shop:
            raise InputError(f"{', '.join(shop)}: for generated shops only, not with `scenario`")
        self._task = TASKS[method]
        self._draw = self._task.shops(**shop)
        self._scenario = None if scenario is None else read_scenario(scenario)
        self._episode: Episode | None = None
        try:
            trial = self._checked_episode(self._scenario or self._draw(0))
        except InputError as error:
            other = "" if scenario is None else "; nextop/Plant-v0 plays any plant"
            raise InputError(f"{scenario or method}: {error}{other}") from None
        self.observation_space = _space_of(_observation(trial))
        self.action_space = spaces.Discrete(len(trial.picker.rules))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**62))
        self._episode = self._task.episode(self._scenario or self._draw(drawn), drawn)
        return _observation(self._episode), {"time": self._episode.shop.now}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or episode.done:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r} is not in {self.action_space}")
        reward = episode.step(int(action))
        info = {"time": episode.shop.now}
        if episode.done:
            result = episode.schedule()
            info.update(cost=episode.cost(), makespan=result.makespan, tardiness=result.tardiness)
        return _observation(episode), reward, episode.done, False, info

    def _checked_episode(self, scenario: Scenario) -> Episode:
        episode = self._task.episode(scenario, 0)
        for job in scenario.jobs:
            episode.picker.check_job(resolve_job(episode.shop.plant, job))
        if episode.done:
            raise InputError("there is no decision to make")
        return episode


def _observation(episode: Episode) -> Any:
    """Return the ratios, or the graph padded to a fixed size, with a mask on its real nodes."""
    state = episode.observe()
    if INPUT in state:
        return state[INPUT][0]
    state["mask"] = np.ones(len(state["nodes"]), np.float32)
    padded = {name: np.zeros((MOST_NODES, *a.shape[1:]), np.float32) for name, a in state.items()}
    for name, rows in state.items():
        padded[name][: len(rows)] = rows
    return padded


def _space_of(observation: Any) -> gymnasium.Space[Any]:
    if isinstance(observation, dict):
        return spaces.Dict({name: _space_of(part) for name, part in observation.items()})
    return spaces.Box(0, 1, observation.shape, np.float32)


for _method, _task in TASKS.items():
    gymnasium.register(_task.env_id, f"{__name__}:ShopEnv", kwargs={"method": _method})
gymnasium.register("nextop/MDRL-v0", f"{__name__}:FactoriesEnv")
gymnasium.register("nextop/Plant-v0", f"{__name__}:PlantEnv")
