"""mdrl's decision process as a Gymnasium environment. Needs no torch."""

import os
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from nextop._errors import InputError
from nextop.formats import read_scenario
from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.mdrl._graph import FEATURES, NEIGHBOURS
from nextop.policies.papers.mdrl._planner import Planner
from nextop.shop._model import Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop.kernels._tables import NONE
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.mdrl._episode import MdrlEpisode
from nextop_trainer.papers.mdrl._generator import Preset, generate

_LARGEST_FEATURE = float(np.finfo(np.float32).max)


class FactoriesEnv(gymnasium.Env[Any, NDArray[np.int64]]):
    """One step plans one operation: the stitched graph in, `[job, factory]` out, idle-time reward.

    Args:
        scenario: A scenario file to play in every episode. With none, each episode draws a shop.
        **shop: Changes to the drawn shops: `factories`, `machines`, `initial_jobs`, `added_jobs`,
            `mean_gap`.

    Observations are padded to the whole scenario; `present` marks the real vertices. An action that
    `eligible` masks is replaced by the next eligible one. `info` has the `time`, the `action` that
    was taken, the `factory_reward`, and at the last step the `makespan`.
    """

    def __init__(self, scenario: str | os.PathLike[str] | None = None, **shop: Any) -> None:
        if shop.pop("render_mode", None) is not None:
            raise InputError("this environment does not render")
        if scenario is not None and shop:
            raise InputError(f"{', '.join(shop)}: for generated shops only, not with `scenario`")
        self._preset = Preset(**shop)
        self._scenario = None if scenario is None else _playable(scenario)
        self._episode: MdrlEpisode | None = None
        example = self._scenario or generate(self._preset, np.random.default_rng(0))
        plant = PlantIndex(example)
        vertices = sum(len(resolve_job(plant, job).operations) for job in example.jobs)
        jobs, factories = len(example.jobs), len(plant.factory_names)
        self._boxes: dict[str, Any] = {
            "features": spaces.Box(0, _LARGEST_FEATURE, (vertices, FEATURES), np.float32),
            "neighbours": spaces.Box(NONE, vertices - 1, (vertices, NEIGHBOURS), np.int64),
            "members": spaces.Box(0, 1, (factories, vertices), np.float32),
            "candidates": spaces.Box(NONE, vertices - 1, (jobs,), np.int64),
            "before": spaces.Box(NONE, vertices - 1, (jobs, factories), np.int64),
            "eligible": spaces.Box(0, 1, (jobs, factories), np.int8),
            "present": spaces.Box(0, 1, (vertices,), np.int8),
        }
        self.observation_space = spaces.Dict(dict(self._boxes))
        self.action_space = spaces.MultiDiscrete([jobs, factories])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[State, dict[str, Any]]:
        super().reset(seed=seed)
        self._episode = MdrlEpisode(self._scenario or generate(self._preset, self.np_random))
        return self._padded(self._episode.observe()), {"time": self._episode.shop.now}

    def step(self, action: NDArray[np.int64]) -> tuple[State, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        if not self.action_space.contains(np.asarray(action)):
            raise InputError(f"action {action!r} is not in {self.action_space}")
        reward, info = (0.0, {}) if episode.done else _act(episode, *map(int, action))
        info["time"] = episode.shop.now
        if episode.done:
            info["makespan"] = episode.cost()
            self._episode = None
        return self._padded(episode.observe()), reward, episode.done, False, info

    def _padded(self, state: State) -> State:
        state["present"] = np.ones(len(state["features"]))
        padded = {name: box.low.copy() for name, box in self._boxes.items()}
        for name, array in state.items():
            padded[name][tuple(map(slice, array.shape))] = array
        return padded


def _act(episode: MdrlEpisode, job: int, factory: int) -> tuple[float, dict[str, Any]]:
    mask = episode.picker.pairs(episode.shop)["eligible"]
    eligible, factories = np.flatnonzero(mask), mask.shape[1]
    taken = int(eligible[eligible.searchsorted(job * factories + factory) % len(eligible)])
    reward = episode.step(taken)
    return reward, {"action": divmod(taken, factories), "factory_reward": episode.factory_reward()}


def _playable(path: str | os.PathLike[str]) -> Scenario:
    scenario = read_scenario(path)
    try:
        if not scenario.jobs:
            raise InputError("it has no jobs")
        planner, plant = Planner(pause), PlantIndex(scenario)
        planner.check_plant(scenario)
        for job in scenario.jobs:
            planner.check_job(resolve_job(plant, job))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario
