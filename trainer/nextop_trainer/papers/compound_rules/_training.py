"""A training run: a fresh scenario for each episode, and a checkpoint at each best validation."""

import dataclasses
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nextop._errors import InputError
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord, refuse_to_overwrite, typed_command
from nextop_trainer.papers.compound_rules._generator import TRAINING, VALIDATION, Preset, generate
from nextop_trainer.papers.learning._checkpoint import save_checkpoint
from nextop_trainer.papers.learning._episode import Episode
from nextop_trainer.papers.learning._q_learning import QLearner


@dataclasses.dataclass(frozen=True, kw_only=True)
class Run:
    """Episodes and validation scenarios take the `presets` in a shuffled turn."""

    method: str
    folder: Path
    seed: int
    presets: Sequence[Preset]
    validation_scenarios: int
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)

    def scenario(self, stream: int, number: int) -> Scenario:
        turn = np.random.default_rng([stream, self.seed]).permutation(len(self.presets))
        return generate(self.presets[turn[number % len(turn)]], stream, self.seed, number)

    def summary(self, record: RunRecord) -> str:
        found = record.evaluation
        return (
            f"Kept episode {found['best_episode']} of {found['episodes']}, with validation cost "
            f"{found['validation_cost']:.6g}. Next: nextop export {shlex.quote(str(self.folder))}"
        )


def run_training(
    run: Run,
    learner: QLearner,
    new_episode: Callable[[Scenario, int], Episode],
    mean_cost: Callable[[Sequence[Scenario]], float],
) -> RunRecord:
    """`mean_cost` plays scenarios with the learner's network, as the exported model would."""
    needed = max(learner.settings.batch_size, learner.settings.replay_start)
    if learner.settings.capacity < needed:
        raise InputError(f"--capacity: learning starts only once {needed} transitions are stored")
    refuse_to_overwrite(run.folder)
    run.folder.mkdir(parents=True, exist_ok=True)
    scenarios = [run.scenario(VALIDATION, number) for number in range(run.validation_scenarios)]
    shops = {"shops": [dataclasses.asdict(preset) for preset in run.presets]}
    record = RunRecord(
        method=run.method,
        objective="tardiness",
        command=typed_command(),
        seed=run.seed,
        settings=dataclasses.asdict(learner.settings) | run.settings | shops,
    )

    def save() -> None:
        best = min(learner.curve, key=lambda point: point["cost"])
        record.curve = learner.curve
        record.evaluation = {
            "episodes": learner.episodes,
            "updates": learner.updates,
            "best_episode": best["episode"],
            "validation_cost": best["cost"],
            "validation_scenarios": len(scenarios),
        }
        save_checkpoint(run.folder, learner.network, record)

    learner.train(
        lambda number: new_episode(run.scenario(TRAINING, number), number),
        lambda: mean_cost(scenarios),
        on_best=save,
    )
    save()
    return record
