"""`nextop train luo-dqn`."""

import dataclasses
import itertools
from pathlib import Path
from typing import Annotated

import typer

from nextop_trainer.ratios import _options as options


def train(
    out: options.Out = Path("runs/luo-dqn"),
    seed: options.Seed = 0,
    episodes: options.Episodes = 10,
    machines: options.Machines = [30],  # noqa: B006
    added_jobs: options.AddedJobs = [100],  # noqa: B006
    mean_gap: options.MeanGap = [100],  # noqa: B006
    tightness: options.Tightness = [1.0],  # noqa: B006
    mu: Annotated[
        float,
        typer.Option(callback=options.positive, help="How far the softmax trusts the network."),
    ] = 1.6,
    capacity: options.Capacity = 1000,
    batch_size: options.BatchSize = 32,
    learning_rate: options.LearningRate = 1e-3,
    update_period: options.UpdatePeriod = 1,
    validations: options.Validations = 10,
    validation_scenarios: options.ValidationScenarios = 4,
) -> None:
    """Luo's DQN over six composite rules, for total tardiness. The defaults are the paper's."""
    from nextop_trainer.luo_dqn._presets import preset
    from nextop_trainer.luo_dqn._training import PAPER_SETTINGS, train_luo
    from nextop_trainer.ratios._training import Run

    shops = itertools.product(machines, added_jobs, mean_gap, tightness)
    run = Run(
        method="luo-dqn",
        folder=out,
        seed=seed,
        presets=list(itertools.starmap(preset, shops)),
        validation_scenarios=validation_scenarios,
        settings={"mu": mu},
    )
    settings = dataclasses.replace(
        PAPER_SETTINGS,
        episodes=episodes,
        capacity=capacity,
        batch_size=batch_size,
        learning_rate=learning_rate,
        update_period=update_period,
        validations=validations,
    )
    print(run.summary(train_luo(run, settings)))
