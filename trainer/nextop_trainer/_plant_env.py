"""Any plant as a Gymnasium environment, with the default policy's candidates and features."""

import math
import os
from collections.abc import Generator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from nextop._engine import Engine
from nextop._errors import InputError
from nextop._records import Ints, Singles
from nextop.formats import ReadOptions
from nextop.formats._scenario import read_to_play
from nextop.policies.scorer._own import MOST_CANDIDATES, CandidatePolicy, default_rule
from nextop.policies.scorer.books._workspace import FEATURES
from nextop.shop._model import Objective, Scenario
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop_trainer.scorer._resample import resampled

_HOUR = 3600
_FILES = ("routings", "plant", "machines", "operators", "tools", "changeovers")
_FARTHEST = 1e9  # No feature comes near this.

Observation = dict[str, np.ndarray[Any, Any]]


class _Agent(CandidatePolicy):
    """Ends its round at each `question`, and goes on from there once it has an `action`."""

    question: Singles | None = None
    action: int | None = None

    def _answer(self, pairs: Ints, features: Singles) -> int | None:
        action, self.action = self.action, None
        self.question = features if action is None else None
        return action


class PlantEnv(gymnasium.Env[Any, Any]):
    """One step is one choice among the candidates, as a deployed network would have it.

    Args:
        scenario: A scenario, or any file that `nextop simulate` reads.
        vary: Play a new period that is drawn from the scenario's orders, at each `reset`.
        objective: `"tardiness"` or `"makespan"`. By default, the one that suits the scenario.
        **options: How to read the file, as in `ReadOptions`: `routings`, `plant` and so on.

    The rewards add up to minus the episode's cost, in hours. `info` has the `time`, and at the last
    step the `cost`, `makespan` and `tardiness` in seconds.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        vary: bool = False,
        objective: Objective | None = None,
        **options: Any,
    ) -> None:
        if options.pop("render_mode", None) is not None:
            raise InputError("this environment does not render")
        if objective not in (None, "tardiness", "makespan"):
            raise InputError(f"`objective` is 'tardiness' or 'makespan', not {objective!r}")
        if not isinstance(scenario, Scenario):
            options |= {name: Path(options[name]) for name in _FILES if options.get(name)}
            scenario = read_to_play(scenario, ReadOptions(**options))
        self._scenario, self._varies, self._rule = scenario, vary, default_rule()
        self._objective = objective or scenario.default_objective
        self._episode: Generator[float, None, None] | None = None
        features = spaces.Box(-_FARTHEST, _FARTHEST, (MOST_CANDIDATES, FEATURES), np.float32)
        mask = spaces.MultiBinary(MOST_CANDIDATES)
        self.observation_space = spaces.Dict({"features": features, "mask": mask})
        self.action_space = spaces.Discrete(MOST_CANDIDATES)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        scenario = resampled(self._scenario, self.np_random) if self._varies else self._scenario
        self._agent, self._floor = _Agent("the agent", self._objective, self._rule), Floor(scenario)
        self._episode, self._paid = self._played(scenario), 0.0
        next(self._episode, None)
        return self._observation(), {"time": self._floor.now}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        if not self.action_space.contains(action):
            raise InputError(f"action {action!r} is not in {self.action_space}")
        self._agent.action = int(action) if self.action_masks()[action] else 0
        cost, info = next(self._episode, None), {"time": self._floor.now}
        if cost is None:
            self._episode, result = None, self._floor.schedule()
            cost = result.cost(self._objective)
            info.update(cost=cost, makespan=result.makespan, tardiness=result.tardiness)
        reward, self._paid = (self._paid - cost) / _HOUR, cost
        return self._observation(), reward, self._episode is None, False, info

    def action_masks(self) -> np.ndarray[Any, Any]:
        """Tell which actions are candidates. Any other counts as action 0."""
        question = self._agent.question
        return np.arange(MOST_CANDIDATES) < (0 if question is None else len(question))

    def _observation(self) -> Observation:
        features = np.zeros((MOST_CANDIDATES, FEATURES), np.float32)
        if (question := self._agent.question) is not None:
            features[: len(question)] = question
        return {"features": features, "mask": self.action_masks().astype(np.int8)}

    def _played(self, scenario: Scenario) -> Generator[float, None, None]:
        """Play as `play` does, but stop at each question. Yield the cost that has arisen so far."""
        shop, floor, cost = Shop(scenario, scenario.origin), self._floor, 0.0
        engine, shop.closed.most = Engine(shop, self._agent), math.inf
        while not floor.done:
            since, events = floor.now, floor.advance(engine.wake_at)
            cost += self._cost_between(shop, since, floor.now)
            for event in events:
                engine.apply(event)
            dispatches, handovers = engine.decide(), engine.handovers
            while self._agent.question is not None:
                yield cost
                dispatches, handovers = dispatches + engine.decide(), handovers + engine.handovers
            for event in floor.start(dispatches):
                engine.apply(event)
            floor.hand_over(handovers)

    def _cost_between(self, shop: Shop, since: float, until: float) -> float:
        if self._objective == "makespan":
            return until - since
        late = (job for job in shop.jobs.values() if job.due is not None and job.due < until)
        return sum(job.weight * (until - max(since, job.due or 0.0)) for job in late)
