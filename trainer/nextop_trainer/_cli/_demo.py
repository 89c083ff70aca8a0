"""`nextop demo`."""

import signal
import sys
from typing import Annotated

import typer


def demo(
    headless: Annotated[
        bool, typer.Option("--headless", help="Open no page, run at full speed and exit.")
    ] = False,
    policy: Annotated[str, typer.Option(help="A rule, shipped model or .onnx file.")] = "tardiness",
    seed: Annotated[int, typer.Option(min=0, help="Another seed is another week's orders.")] = 0,
    speed: Annotated[float, typer.Option(min=1, help="Shop seconds a second on the board.")] = 120,
) -> None:
    """Run a simulated shop with its board, work one of its terminals, and compare with rules."""
    from nextop_trainer.floor._demo import run_demo

    # So that the board and the temporary folder go too.
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        run_demo(headless, policy, seed, speed)
    finally:
        signal.signal(signal.SIGTERM, previous)
