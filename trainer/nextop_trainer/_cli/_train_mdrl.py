"""`nextop train mdrl`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nextop_trainer._cli._graph_options import Episodes, Out, PresetOption, Seed
from nextop_trainer._runs import refuse_to_overwrite


def train(
    out: Out = Path("runs/mdrl"),
    seed: Seed = 0,
    episodes: Episodes = None,
    preset: PresetOption = "quick",
    balance: Annotated[
        bool,
        typer.Option(help="Charge the factory actor for idle time up to the makespan."),
    ] = True,
) -> None:
    """Several factories with arrivals, makespan: a GIN with two actor-critics, taught by PPO."""
    refuse_to_overwrite(out)
    from nextop_trainer.papers.mdrl._ppo import Settings
    from nextop_trainer.papers.mdrl._train import train_mdrl

    settings = Settings(episodes or Settings.episodes, balance=balance)
    if preset == "paper":  # One episode's graphs can take hundreds of megabytes.
        settings = replace(settings, episodes_per_round=1)
    train_mdrl(out, settings, preset, seed)
