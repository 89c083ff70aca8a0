"""How fast the five methods answer with 50 open jobs, and how long etdqn takes for 2,000 jobs."""

import time
from collections.abc import Callable
from typing import Annotated

import numpy as np
import typer

from benchmarks.claims import Methods, claims_modules, table
from nextop._engine import Engine
from nextop.policies._registry import load_policy
from nextop.shop._model import Scenario
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop_trainer.simulator._play import play

TARGET_MS = 10.0
LONG_JOBS = 2000
_BAND = 0.2  # an answer counts while the number of open jobs is within this share of the target


def answer_times(
    method: str, scenario: Scenario, clock: Callable[[], float]
) -> list[tuple[int, float]]:
    """Return each instant's open jobs, and the seconds from its events to all dispatches."""
    engine = Engine(Shop(scenario, scenario.origin), load_policy(method))
    floor = Floor(scenario)
    samples = []
    while not floor.done:
        events = floor.advance(engine.wake_at)
        began = clock()
        for event in events:
            engine.apply(event)
        dispatches = engine.decide()
        samples.append((len(engine.shop.jobs), clock() - began))
        if engine.fallback_count:
            raise RuntimeError(f"{method}: {engine.policy_error}")
        for event in floor.start(dispatches):
            engine.apply(event)
    return samples


def _row(method: str, scenario: Scenario, open_jobs: int, clock: Callable[[], float]) -> list[str]:
    jobs, seconds = np.array(answer_times(method, scenario, clock)).T
    counted = abs(jobs - open_jobs) <= _BAND * open_jobs
    median, p99, longest = np.percentile(1000 * seconds[counted], [50, 99, 100])
    times = [f"{value:.2f}" for value in (median, p99, longest)]
    met = "yes" if p99 <= TARGET_MS else "**no**"
    return [method, f"{counted.sum():,}", f"{jobs[counted].mean():.0f}", *times, met]


def main(
    methods: Methods = None,
    open_jobs: Annotated[int, typer.Option(min=5)] = 50,
    cpu_time: Annotated[bool, typer.Option(help="Count CPU time, for a busy machine.")] = False,
) -> None:
    """Time each method on a scenario of its own paper's kind."""
    clock = time.thread_time if cpu_time else time.perf_counter
    modules = claims_modules(methods)
    header = ("method", "answers", "mean open jobs", "median ms", "p99 ms", "max ms")
    rows = [
        _row(method, module.busy_scenario(open_jobs), open_jobs, clock)
        for method, module in modules.items()
    ]
    print(table((*header, f"p99 within {TARGET_MS:g} ms"), rows))
    if "etdqn" in modules:
        scenario = modules["etdqn"].long_scenario(LONG_JOBS)
        began = clock()
        schedule = play(scenario, "etdqn")
        print(
            f"\netdqn plays {len(scenario.jobs):,} jobs ({len(schedule.operations):,} operations) "
            f"on {len(scenario.machines)} machines in {clock() - began:.1f} s. Its paper: 623 s."
        )


if __name__ == "__main__":
    typer.run(main)
