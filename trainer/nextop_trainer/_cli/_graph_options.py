"""The options that `nextop train d3qpn`, `etdqn` and `mdrl` have in common."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(help="The folder to write the run to.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31, help="Of shops, weights and exploration.")]
Episodes = Annotated[
    int | None, typer.Option(min=1, help="Scenarios to play.", show_default="the preset's")
]
