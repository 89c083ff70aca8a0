"""`nextop train luo-dqn` and `nextop train lu-ddqn`, which share most of their options."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def positive(value: float | list[float]) -> float | list[float]:
    for number in value if isinstance(value, list) else [value]:
        if not 0 < number < math.inf:
            raise typer.BadParameter(f"{number} is not a number above 0")
    return value


_MIX = " Repeat it to train on a mix."

Out = Annotated[Path, typer.Option(help="The run's folder.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32)]
Episodes = Annotated[int, typer.Option(min=1, help="Each is a fresh scenario.")]
Machines = Annotated[list[int], typer.Option(min=1, help="m." + _MIX)]
AddedJobs = Annotated[list[int], typer.Option(min=0, help="Jobs that arrive after time 0." + _MIX)]
MeanGap = Annotated[
    list[float], typer.Option(callback=positive, help="Mean time between arrivals." + _MIX)
]
Tightness = Annotated[
    list[float], typer.Option(callback=positive, help="Time allowed over mean work." + _MIX)
]
Capacity = Annotated[int, typer.Option(min=1, help="Transitions in the replay memory.")]
BatchSize = Annotated[int, typer.Option(min=1)]
LearningRate = Annotated[float, typer.Option(callback=positive, max=1)]
UpdatePeriod = Annotated[int, typer.Option(min=1, help="Actions between two gradient steps.")]
Validations = Annotated[int, typer.Option(min=1, help="How often to validate. The best is kept.")]
ValidationScenarios = Annotated[int, typer.Option(min=1)]
Mu = Annotated[
    float, typer.Option(callback=positive, help="How far the softmax trusts the network.")
]
Reward = Annotated[
    Literal["paper", "objective"],
    typer.Option(help="objective is a departure: the fall in the estimated cost."),
]
Discount = Annotated[float, typer.Option(callback=positive, max=1, help="Gamma.")]
ReturnSteps = Annotated[
    int, typer.Option(min=1, help="Rewards summed in a target. Above 1 is a departure.")
]
Anneal = Annotated[bool, typer.Option(help="A departure: let the learning rate fall to 0.")]
Offer = Annotated[
    Literal["ready", "unfinished"], typer.Option(help="The jobs among which a rule chooses.")
]
Tabular = Annotated[bool, typer.Option(help="Train the paper's baseline, a table of nine states.")]
Releases = Annotated[
    Literal["summed", "drawn"],
    typer.Option(
        help="summed gaps are the paper's text. drawn times are inferred from its tables."
    ),
]


def _train(
    method: str,
    learn: Callable[..., Any],
    paper_settings: Any,
    preset: Callable[..., Any],
    shops: Sequence[Sequence[object]],
    flags: dict[str, Any],
    **model_settings: object,
) -> None:
    """Train on each combination of `shops`. Flags named like a learner's setting replace it."""
    from nextop_trainer.papers.compound_rules._training import Run

    run = Run(
        method=method,
        folder=flags["out"],
        seed=flags["seed"],
        presets=list(itertools.starmap(preset, itertools.product(*shops))),
        validation_scenarios=flags["validation_scenarios"],
        settings=model_settings | {"reward": flags["reward"]},
    )
    names = flags.keys() & vars(paper_settings).keys()
    settings = dataclasses.replace(paper_settings, **{name: flags[name] for name in names})
    print(run.summary(learn(run, settings)))


def luo_dqn(
    out: Out = Path("runs/luo-dqn"),
    seed: Seed = 0,
    episodes: Episodes = 10,
    machines: Machines = [30],  # noqa: B006
    added_jobs: AddedJobs = [100],  # noqa: B006
    mean_gap: MeanGap = [100],  # noqa: B006
    tightness: Tightness = [1.0],  # noqa: B006
    mu: Mu = 1.6,
    capacity: Capacity = 1000,
    batch_size: BatchSize = 32,
    learning_rate: LearningRate = 1e-3,
    update_period: UpdatePeriod = 1,
    validations: Validations = 10,
    validation_scenarios: ValidationScenarios = 4,
    offer: Offer = "ready",
    tabular: Tabular = False,
    reward: Reward = "paper",
    discount: Discount = 0.9,
    return_steps: ReturnSteps = 1,
    anneal: Anneal = False,
) -> None:
    """Luo's DQN over six composite rules, for total tardiness. The defaults are the paper's."""
    flags = locals().copy()
    from nextop_trainer.papers.luo_dqn._presets import preset
    from nextop_trainer.papers.luo_dqn._training import PAPER_SETTINGS, train_luo

    shops = (machines, added_jobs, mean_gap, tightness)
    own = {"mu": mu, "offer": offer, "tabular": tabular}
    _train("luo-dqn", train_luo, PAPER_SETTINGS, preset, shops, flags, **own)


def lu_ddqn(
    out: Out = Path("runs/lu-ddqn"),
    seed: Seed = 0,
    episodes: Episodes = 1500,
    machines: Machines = [30],  # noqa: B006
    added_jobs: AddedJobs = [75],  # noqa: B006
    mean_gap: MeanGap = [50],  # noqa: B006
    capacity: Capacity = 2000,
    batch_size: BatchSize = 64,
    learning_rate: LearningRate = 1e-3,
    update_period: UpdatePeriod = 1,
    validations: Validations = 10,
    validation_scenarios: ValidationScenarios = 4,
    releases: Releases = "summed",
    reward: Reward = "paper",
    discount: Discount = 0.95,
    return_steps: ReturnSteps = 1,
    anneal: Anneal = False,
) -> None:
    """Lu's DDQN over nine compound rules, for makespan plus mean tardiness.

    The defaults are the paper's, and make a long run: over a million gradient steps.
    """
    flags = locals().copy()
    from nextop_trainer.papers.lu_ddqn._presets import preset
    from nextop_trainer.papers.lu_ddqn._training import PAPER_SETTINGS, train_lu

    shops = (machines, added_jobs, mean_gap, [releases])
    _train("lu-ddqn", train_lu, PAPER_SETTINGS, preset, shops, flags)
