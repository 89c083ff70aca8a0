"""Fine-tune on one period of an unusual plant, and compare with the shipped model on the next.

Exits 1 unless five minutes of training, or less, lower the weighted tardiness by 5% or more.
"""

import collections
import dataclasses
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from nextop.formats import write_scenario
from nextop.policies._registry import load_model
from nextop.shop._model import Scenario
from nextop_trainer._runs import read_run
from nextop_trainer.simulator._generators import ShopSpec, generate

MOST_SECONDS = 300
LEAST_GAIN = 0.05
HISTORY_JOBS = 600
LATER_JOBS = 3000
BOTTLENECK_LOAD = 0.7  # before changeovers, which take up most of the rest

# The training mix has no arrivals with a bottleneck, and no changeover above 0.8 operations.
PLANT = ShopSpec(
    jobs=HISTORY_JOBS + LATER_JOBS,
    machines=6,
    steps=(5, 8),
    routes="re-entrant",
    times=(10, 40),
    unit=60,
    bottleneck=2.5,
    products=6,
    families=6,
    changeover=1.5,
    load=1.0,
    due_factors=(2.0, 4.0),
    weights=(1, 2, 4),
    noise=0.15,
    downtime_share=0.01,
)


def main(
    plant: Annotated[int, typer.Option(help="The seed of the plant and its orders.")] = 0,
    generations: Annotated[int | None, typer.Option(help="Default: the command's own.")] = None,
    threads: int = 2,
) -> None:
    scenario = plant_with_orders(plant)
    cut = scenario.jobs[HISTORY_JOBS].release
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_scenario(folder / "earlier.json", period(scenario, 0, cut))
        write_scenario(folder / "later.json", period(scenario, cut, float("inf")))
        budget = f" --generations {generations}" if generations else ""
        began = time.monotonic()
        nextop(folder, f"train scorer --from earlier.json --out run --threads {threads}{budget}")
        seconds = time.monotonic() - began
        nextop(folder, "export run --out tuned.onnx")
        nextop(folder, "evaluate later.json --policy tuned.onnx --policy atcs --record")
        result = load_model(folder / "tuned.onnx").info.evaluation["comparison"]
        cpu_seconds = read_run(folder / "run").cpu_seconds
    gain = 1 - result["cost"] / result["baseline_cost"]
    print(
        f"Fine-tuning on {HISTORY_JOBS} jobs took {seconds:.0f} s ({cpu_seconds:.0f} CPU s). On "
        f"the next {LATER_JOBS} it gains {gain:.1%} over the shipped model; the target is "
        f"{LEAST_GAIN:.0%} within {MOST_SECONDS} s."
    )
    raise typer.Exit(0 if gain >= LEAST_GAIN and seconds <= MOST_SECONDS else 1)


def plant_with_orders(seed: int) -> Scenario:
    """The generator loads the average machine. Space the orders for the busiest one instead."""
    jobs = generate(PLANT, seed).jobs
    work: dict[str, float] = collections.defaultdict(float)
    for step in (step for job in jobs for step in job.operations):
        for machine, seconds in step.times.items():
            work[machine] += seconds
    load = BOTTLENECK_LOAD * jobs[-1].release / max(work.values())
    return generate(dataclasses.replace(PLANT, load=load), seed)


def period(scenario: Scenario, since: float, until: float) -> Scenario:
    jobs = {job.id: job for job in scenario.jobs if since <= job.release < until}
    return replace(
        scenario,
        jobs=tuple(jobs.values()),
        actuals=tuple(actual for actual in scenario.actuals if actual.job in jobs),
        downtime=tuple(span for span in scenario.downtime if since <= span.start < until),
    )


def nextop(folder: Path, words: str) -> None:
    print(f"$ nextop {words}", flush=True)
    subprocess.run([sys.executable, "-m", "nextop", *words.split()], cwd=folder, check=True)


if __name__ == "__main__":
    typer.run(main)
