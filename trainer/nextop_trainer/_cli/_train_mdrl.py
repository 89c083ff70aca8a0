"""`nextop train mdrl`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from nextop_trainer._cli._graph_options import Episodes, Out, Seed
from nextop_trainer._runs import refuse_to_overwrite


def train(
    out: Out = Path("runs/mdrl"),
    seed: Seed = 0,
    episodes: Episodes = None,
    preset: Annotated[
        Literal["quick", "loaded", "paper"],
        typer.Option(
            help="Shops of 3 to 6 machines, of 5 to 10, or the paper's, which take hours."
        ),
    ] = "quick",
    balance: Annotated[
        bool,
        typer.Option(help="Charge the factory actor for idle time up to the makespan."),
    ] = True,
    free_steps: Annotated[
        int,
        typer.Option(min=0, help="Actions of an answer that may plan what cannot start at once."),
    ] = 4,
    work_features: Annotated[
        bool, typer.Option(help="A departure: show the work left of jobs and machines.")
    ] = False,
    roll_outs: Annotated[
        bool, typer.Option(help="A departure: pay the makespan saved in a roll-out, not idle time.")
    ] = False,
) -> None:
    """Several factories with arrivals, makespan: a GIN with two actor-critics, taught by PPO."""
    refuse_to_overwrite(out)
    from nextop_trainer.papers.mdrl._ppo import Settings
    from nextop_trainer.papers.mdrl._train import train_mdrl

    settings = Settings(
        episodes or Settings.episodes,
        free_steps=free_steps,
        balance=balance,
        work_features=work_features,
    )
    if roll_outs:
        settings = replace(settings, roll_outs=True, discount=0.0, batch_size=384)
    if preset == "paper":  # One episode's graphs can take hundreds of megabytes.
        settings = replace(settings, episodes_per_round=1)
    train_mdrl(out, settings, preset, seed)
