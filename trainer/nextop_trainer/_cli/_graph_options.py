"""The options that `nextop train d3qpn` and `nextop train etdqn` have in common."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Preset = Literal["quick", "paper"]

Out = Annotated[Path, typer.Option(help="The folder to write the run to.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31, help="Of shops, weights and exploration.")]
Episodes = Annotated[
    int | None, typer.Option(min=1, help="Scenarios to play.", show_default="the preset's")
]
PresetOption = Annotated[
    Preset, typer.Option(help="quick: minutes on one core. paper: the published settings, hours.")
]
