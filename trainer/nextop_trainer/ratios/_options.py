"""The options that `nextop train luo-dqn` and `nextop train lu-ddqn` share."""

import math
from pathlib import Path
from typing import Annotated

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
