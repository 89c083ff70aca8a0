"""Are the schedules the same, and do they come as fast? `python -m benchmarks.against_release`.

Rules, models, searches and training roll-outs run on generated shops, once in this checkout and
once in an earlier commit's. The two take turns at each figure, and the best time counts.
"""

import contextlib
import hashlib
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks._earlier import CHECKOUT, checkouts, environment
from benchmarks.speed import SIZES, handle_times, roll_out_rates
from nextop import Dispatcher, Event
from nextop.policies._registry import SHIPPED_MODELS
from nextop.shop._model import Objective, Scenario, Schedule
from nextop.shop.floor._floor import Floor
from nextop_trainer.scorer._mix import KINDS, Mix
from nextop_trainer.scorer._order_books import BookSpec, order_book
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play

RULES = ("fifo", "spt", "mwkr", "mod:queue", "covert:load", "pt+winq:idle", "atcs", "same-family")
_BUSY: dict[str, Any] = {"steps": (2, 8), "choices": (1, 3), "spread": 0.2, "due_factors": (1, 4)}
_REAL: dict[str, Any] = {"families": 4, "transport": 0.2, "shifts": "two", "unit": 60}
SHOPS = {
    "15 jobs x 10 machines": ShopSpec(),
    "50 jobs x 20 machines": ShopSpec(jobs=50, machines=20),
    "arrivals, breakdowns, noise": ShopSpec(
        jobs=150, load=0.9, downtime_share=0.05, noise=0.3, urgent_share=0.05, **_BUSY
    ),
    "shifts, changeovers, 2 factories": ShopSpec(jobs=150, factories=2, load=0.9, **_BUSY, **_REAL),
    "400 open jobs": ShopSpec(jobs=400, machines=20, **_BUSY, **_REAL),
}
_FOR_MODELS = (ShopSpec(), ShopSpec(jobs=30, load=0.9, downtime_share=0.05, due_factors=(1, 3)))
_SEARCHES: dict[str, tuple[ShopSpec | BookSpec, Objective, int]] = {  # with their iterations
    "job shop": (ShopSpec(jobs=20, machines=15), "makespan", 50_000),
    "flexible shop": (ShopSpec(jobs=20, choices=(1, 3), spread=0.3), "makespan", 50_000),
    "due dates": (ShopSpec(jobs=15, due_factors=(1.2, 1.5)), "tardiness", 50_000),
    "shifts and changeovers": (ShopSpec(jobs=40, **_BUSY, **_REAL), "tardiness", 50_000),
    "order book": (BookSpec(orders=300, arrival_horizons=0), "tardiness", 50_000),
}
Figure = tuple[str, float]  # a digest of the schedules, if there are any, and a time


def figures() -> Iterator[tuple[str, Callable[[], Figure]]]:
    for jobs, machines in SIZES:
        yield f"`handle` with {jobs:,} open jobs, median µs", partial(_handling, jobs, machines)
    for name, shop in SHOPS.items():
        yield f"rules, {name}, µs a dispatch", partial(_by_rules, generate(shop, 0))
    scenarios = [generate(shop, seed) for shop in _FOR_MODELS for seed in range(3)]
    for model in SHIPPED_MODELS:
        yield f"model {model}, ms", partial(_timed, partial(play, policy=model), scenarios)
    for name, (spec, objective, count) in _SEARCHES.items():
        search = partial(play_with_lookahead, objective=objective, iterations=count)
        scenario = order_book(spec, 0) if isinstance(spec, BookSpec) else generate(spec, 0)
        yield f"search, {name}, ms", partial(_timed, search, [scenario])
    for mix in KINDS:
        yield f"training for {mix}, µs a dispatch", partial(_training, mix)


def _handling(jobs: int, machines: int) -> Figure:
    """The quietest stretch counts."""
    return "", float(np.median(handle_times(jobs, machines, 6000)[:6000].reshape(6, -1), 1).min())


def _training(mix: Mix) -> Figure:
    return "", 1e6 / roll_out_rates(mix, 23, time.process_time)["whole mix"]


def _timed(schedule: Callable[[Scenario], Schedule], scenarios: list[Scenario]) -> Figure:
    began = time.process_time()
    schedules = [schedule(scenario) for scenario in scenarios]
    seconds = time.process_time() - began
    made = [(o.job, o.step, o.machine, o.start, o.end) for s in schedules for o in s.operations]
    return hashlib.sha256(repr(made).encode()).hexdigest(), 1000 * seconds


def _by_rules(scenario: Scenario) -> Figure:
    digest, seconds, count = hashlib.sha256(), 0.0, 0
    for rule in RULES:
        shop, floor, calls = Dispatcher(scenario, rule, origin=scenario.origin), Floor(scenario), []
        while not floor.done:
            calls.append(floor.advance(shop.wake_at))
            dispatches = shop.handle(calls[-1])
            while dispatches:
                count += len(dispatches)
                made = [(d.job, d.step, d.machine, d.duration, d.setup) for d in dispatches]
                digest.update(repr((floor.now, made)).encode())
                calls.append(floor.start(dispatches))
                dispatches = shop.handle(calls[-1])
        seconds += _replayed(scenario, rule, calls)
    return digest.hexdigest(), 1e6 * seconds / count


def _replayed(scenario: Scenario, rule: str, calls: list[list[Event]]) -> float:
    """Return the time of the same calls again, without the floor's own."""
    shop, began = Dispatcher(scenario, rule, origin=scenario.origin), time.process_time()
    for events in calls:
        shop.handle(events)
        _ = shop.wake_at
    return time.process_time() - began


@contextlib.contextmanager
def _worker(checkout: Path) -> Iterator[Callable[[str], Figure]]:
    """Yield a way to have a figure measured, by a process that runs a checkout's code."""
    command, pipe = [sys.executable, "-m", "benchmarks.against_release", "--work"], subprocess.PIPE
    options: dict[str, Any] = {"cwd": CHECKOUT, "env": environment(checkout), "text": True}
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, **options) as process:

        def measure(name: str) -> Figure:
            assert process.stdout is not None
            print(json.dumps(name), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def main(
    commit: Annotated[str, typer.Option(help="The earlier commit.")] = "619dbfd",
    rounds: Annotated[int, typer.Option(min=2, help="Turns at each figure.")] = 5,
    only: Annotated[str, typer.Option(help="Only the figures with this in their name.")] = "",
) -> None:
    """Compare schedules and times with those of an earlier commit."""
    print(f"| | same schedules | {commit} | now | ratio |\n| --- | --- | --- | --- | --- |")
    with checkouts(commit) as folders, contextlib.ExitStack() as stack:
        sides = [stack.enter_context(_worker(folder)) for folder in folders.values()]
        for name in (name for name, _ in figures() if only in name):
            turns = [[measure(name) for measure in sides] for _ in range(rounds)]
            digests = {digest for turn in turns for digest, _ in turn}
            same = "" if digests == {""} else "yes" if len(digests) == 1 else "NO"
            then, now = (min(turn[side][1] for turn in turns) for side in (0, 1))
            print(f"| {name} | {same} | {then:.1f} | {now:.1f} | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--work"]:
        measures = dict(figures())
        for line in sys.stdin:
            print(json.dumps(measures[json.loads(line)]()), flush=True)
    else:
        typer.run(main)
