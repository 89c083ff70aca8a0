"""`nextop train etdqn`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from nextop_trainer._cli._graph_options import Episodes, Out, PresetOption, Seed
from nextop_trainer._runs import refuse_to_overwrite


def train(
    out: Out = Path("runs/etdqn"),
    seed: Seed = 0,
    episodes: Episodes = None,
    preset: PresetOption = "quick",
    targets: Annotated[
        Literal["genetic", "hard", "soft"],
        typer.Option(help="hard and soft are the paper's baselines, with a target network."),
    ] = "genetic",
) -> None:
    """Flexible shops with breakdowns, makespan: DQN with targets from a genetic algorithm."""
    refuse_to_overwrite(out)
    from nextop_trainer.papers.etdqn._presets import PRESETS
    from nextop_trainer.papers.etdqn._train import train_etdqn

    settings = replace(PRESETS[preset], episodes=episodes or PRESETS[preset].episodes)
    train_etdqn(out, settings, targets, seed)
