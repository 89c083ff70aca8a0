"""`nextop train etdqn`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from nextop._errors import InputError
from nextop_trainer._cli._graph_options import Episodes, Out, Seed
from nextop_trainer._runs import refuse_to_overwrite


def train(
    out: Out = Path("runs/etdqn"),
    seed: Seed = 0,
    episodes: Episodes = None,
    preset: Annotated[
        Literal["quick", "long", "paper"],
        typer.Option(help="long: the shipped model's. paper: the published settings, hours."),
    ] = "quick",
    targets: Annotated[
        Literal["genetic", "hard", "soft", "all-rules"],
        typer.Option(
            help="hard and soft are the paper's baselines, with a target network. "
            "all-rules is a departure: the search values each rule, not only the one taken."
        ),
    ] = "genetic",
    machine_rule: Annotated[
        Literal["idle", "fastest"],
        typer.Option(help="A job takes its fastest idle machine, or waits for its fastest."),
    ] = "idle",
    reward: Annotated[
        bool, typer.Option(help="Count the reward in a genetic target. Not to is a departure.")
    ] = True,
) -> None:
    """Flexible shops with breakdowns, makespan: DQN with targets from a genetic algorithm."""
    refuse_to_overwrite(out)
    if not reward and targets != "genetic":
        raise InputError(f"--no-reward: it is for --targets genetic, not {targets}")
    from nextop_trainer.papers.etdqn._presets import PRESETS
    from nextop_trainer.papers.etdqn._train import Form, train_etdqn

    settings = replace(PRESETS[preset], episodes=episodes or PRESETS[preset].episodes)
    train_etdqn(out, settings, Form(targets, machine_rule, reward), seed)
