"""`nextop train lu-ddqn`."""

import dataclasses
import itertools
from pathlib import Path

from nextop_trainer.ratios import _options as options


def train(
    out: options.Out = Path("runs/lu-ddqn"),
    seed: options.Seed = 0,
    episodes: options.Episodes = 1500,
    machines: options.Machines = [30],  # noqa: B006
    added_jobs: options.AddedJobs = [75],  # noqa: B006
    mean_gap: options.MeanGap = [50],  # noqa: B006
    capacity: options.Capacity = 2000,
    batch_size: options.BatchSize = 64,
    learning_rate: options.LearningRate = 1e-3,
    update_period: options.UpdatePeriod = 1,
    validations: options.Validations = 10,
    validation_scenarios: options.ValidationScenarios = 4,
) -> None:
    """Lu's DDQN over nine compound rules, for makespan plus mean tardiness.

    The defaults are the paper's, and make a long run: over a million gradient steps.
    """
    from nextop_trainer.lu_ddqn._presets import preset
    from nextop_trainer.lu_ddqn._training import PAPER_SETTINGS, train_lu
    from nextop_trainer.ratios._training import Run

    shops = itertools.product(machines, added_jobs, mean_gap)
    run = Run(
        method="lu-ddqn",
        folder=out,
        seed=seed,
        presets=list(itertools.starmap(preset, shops)),
        validation_scenarios=validation_scenarios,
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
    print(run.summary(train_lu(run, settings)))
