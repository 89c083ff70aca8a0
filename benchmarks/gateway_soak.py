"""A run against a broker through `kill -9`s of the gateway and restarts of the broker."""

import statistics
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.gateway.soak import Brand, soak


def main(
    jobs: int = 500,
    kills: int = 50,
    broker_restarts: int = 5,
    search: Annotated[float, typer.Option(help="The lookahead's seconds.")] = 0,
    broker: Annotated[
        Brand,
        typer.Option(
            help="strict is Mosquitto with MQTT 5, Receive Maximum 10 and 128 KB packets."
        ),
    ] = "mosquitto",
) -> None:
    spec = ShopSpec(
        jobs=jobs, steps=(3, 7), choices=(1, 3), load=0.9, due_factors=(1.5, 4), downtime_share=0.02
    )
    with tempfile.TemporaryDirectory() as folder:
        settings = {"policy": "tardiness", "lookahead": {"seconds": search}}
        scenario = generate(spec, 0)
        outcome = soak(Path(folder), scenario, 200, kills, broker_restarts, broker, **settings)
    print(f"{jobs} jobs, {kills} kills of the gateway, {broker_restarts} restarts of {broker}")
    print(f"each of {outcome.operations:,} operations finished once, and none was dispatched twice")
    print(f"each of {outcome.acknowledged:,} acknowledged events is in the journal")
    if outcome.restarts_s:
        median, slowest = statistics.median(outcome.restarts_s), max(outcome.restarts_s)
        print(f"restart to online: median {median:.2f} s, slowest {slowest:.2f} s")


if __name__ == "__main__":
    typer.run(main)
