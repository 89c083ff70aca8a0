"""A training run of mdrl, which keeps the weights that do best in validation."""

import copy
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from rich.console import Console
from rich.progress import track

from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord, typed_command
from nextop_trainer.papers.learning._checkpoint import save_checkpoint
from nextop_trainer.papers.mdrl._ppo import Learner, Settings, play_all
from nextop_trainer.papers.mdrl._presets import SHOPS, TRAINING, VALIDATION

VALIDATIONS = 10
VALIDATION_SCENARIOS = 48


def train_mdrl(folder: Path, settings: Settings, preset: str, seed: int) -> None:
    torch.set_num_threads(1)
    folder.mkdir(parents=True, exist_ok=True)
    record = RunRecord(
        method="mdrl",
        objective="makespan",
        command=typed_command(),
        seed=seed,
        settings=asdict(settings) | {"preset": preset},
    )
    _learn(Learner(settings, seed), SHOPS[preset], folder, record)
    makespan = record.evaluation["validation_makespan"]
    print(f"{folder}: mean makespan {makespan:.6g} in validation; next: nextop export {folder}")


def _learn(
    learner: Learner, shop_of: Callable[[int, int, int], Scenario], folder: Path, record: RunRecord
) -> None:
    settings, console = learner.settings, Console(stderr=True)
    total = settings.episodes
    validation = [shop_of(VALIDATION, 0, n) for n in range(min(VALIDATION_SCENARIOS, total))]
    best_cost, best = np.inf, learner.network
    for first in track(range(0, total, settings.episodes_per_round), "training", console=console):
        end = min(first + settings.episodes_per_round, total)
        learner.learn([shop_of(TRAINING, record.seed, n) for n in range(first, end)], first / total)
        if end * VALIDATIONS // total == first * VALIDATIONS // total:
            continue
        plays = play_all(learner.network, validation, settings, explore=False)
        cost = float(np.mean([play.episode.cost() for play in plays]))
        console.print(f"episode {end}: validation cost {cost:.6g}")
        if cost < best_cost:
            best_cost, best = cost, copy.deepcopy(learner.network)
        record.curve.append({"step": learner.steps, "episode": end, "cost": cost})
        record.evaluation = {"episodes": end, "validation_makespan": best_cost}
        save_checkpoint(folder, best, record)
