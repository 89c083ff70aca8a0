"""The cost of a decision, live and in training: `python -m benchmarks.speed`."""

import dataclasses
import heapq
import itertools
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated

import msgspec
import numpy as np
import typer

from nextop import Dispatcher, Event, JobReleased, OperationFinished, OperationStarted
from nextop._engine import Engine
from nextop._records import Floats
from nextop.lookahead._start import rolled_out
from nextop.lookahead.search._budget import Budget
from nextop.policies._registry import load_model, load_policy
from nextop.policies.scorer._policy import ScorerPolicy
from nextop.shop._model import Objective
from nextop.shop._shop import Shop
from nextop_trainer.scorer._episode import Episode
from nextop_trainer.scorer._mix import KINDS, Mix, kind_of, mixed_scenario
from nextop_trainer.scorer._order_books import BookSpec, order_book
from nextop_trainer.simulator._generators import ShopSpec, generate

SIZES = ((50, 10), (100, 100), (1000, 100))  # open jobs, machines
WARM_UP = 2000


def handle_times(open_jobs: int, machines: int, calls: int) -> Floats:
    """Time each finish and each release while a new job replaces every job that leaves.

    Starts are reported too, but they seldom lead to a decision and so are left out of the figures.
    """
    spec = ShopSpec(
        jobs=2000, machines=machines, steps=(2, 10), choices=(1, 3), spread=0.2, weights=(1, 2, 4)
    )
    scenario = generate(spec, 0)
    dispatcher = Dispatcher(scenario.machines)
    orders = enumerate(itertools.cycle(scenario.jobs))
    last_steps: dict[str, int] = {}
    running: list[tuple[float, str, str, int]] = []
    times: list[float] = []

    def release(now: float) -> Event:
        number, job = next(orders)
        last_steps[f"J{number}"] = len(job.operations) - 1
        due = now + 40 * len(job.operations) * (1 + open_jobs / machines)
        return JobReleased(msgspec.structs.replace(job, id=f"J{number}", release=now, due=due))

    def handle(events: list[Event], now: float) -> None:
        began = time.perf_counter()
        dispatches = dispatcher.handle(events, now)
        times.append(time.perf_counter() - began)
        while dispatches:
            for d in dispatches:
                heapq.heappush(running, (now + d.duration, d.machine, d.job, d.step))
            starts = [OperationStarted(d.machine, d.job, d.step) for d in dispatches]
            dispatches = dispatcher.handle(starts, now)

    handle([release(0) for _ in range(open_jobs)], 0)
    while len(times) < WARM_UP + calls:
        now, machine, job, step = heapq.heappop(running)
        handle([OperationFinished(machine, job, step)], now)
        if step == last_steps[job]:
            handle([release(now)], now)
    assert len(dispatcher.open_jobs) == open_jobs and dispatcher.policy_error is None
    return 1e6 * np.array(times[WARM_UP:])


def _loaded(orders: int, machines: int, policy: str = "tardiness") -> Engine:
    """Return a plant with work centres of four machines, all idle, and its whole order book."""
    spec = BookSpec(orders=orders, centres=machines // 4, products=1000, arrival_horizons=0)
    book = order_book(dataclasses.replace(spec, most_machines=1, routes="random"), 0)
    fourfold = [
        msgspec.structs.replace(machine, id=f"{machine.id}{letter}")
        for machine in book.machines
        for letter in "abcd"
    ]
    plant = msgspec.structs.replace(book, machines=tuple(fourfold))
    engine = Engine(Shop(plant, book.origin), load_policy(policy))
    for job in book.jobs:
        engine.apply(JobReleased(job))
    return engine


def start_of_shift(orders: int, machines: int, policy: str) -> tuple[int, float]:
    engine = _loaded(orders, machines, policy)
    began = time.perf_counter()
    return len(engine.decide()), time.perf_counter() - began


def roll_out_of_book(orders: int, machines: int) -> tuple[int, float]:
    engine = _loaded(orders, machines)
    began = time.perf_counter()
    trace = rolled_out(engine.shop.tables, engine.policy, engine.shop.store.widest, Budget())
    return int(trace.progress[0].dispatches), time.perf_counter() - began


def roll_out_rates(
    mix: Mix, scenarios: int, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Return dispatches a second on one core, for each kind of shop in the training mix."""
    objective: Objective = "makespan" if mix == "makespan" else "tardiness"
    networks = ScorerPolicy(load_model(objective)).networks
    weights = networks.books if mix == "books" else networks.pairs
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for number in range(scenarios):
        episode = Episode(mixed_scenario(mix, number, (0, 2)), objective)
        episode.play(weights)
        began = clock()
        dispatches = sum(outcome.dispatches for outcome in episode.play(weights, weights))
        spent = clock() - began
        for kind in (kind_of(mix, number), "whole mix"):
            sums[kind] += (dispatches, spent)
    sums["whole mix"] = sums.pop("whole mix")
    return {kind: count / seconds for kind, (count, seconds) in sums.items()}


def main(
    calls: Annotated[int, typer.Option(min=100, help="Timed calls for each size.")] = 20_000,
    scenarios: Annotated[int, typer.Option(min=1, help="Of each training mix.")] = 115,
) -> None:
    """Time `Dispatcher.handle` with the tardiness model through ONNX, and training roll-outs."""
    print("| open jobs | machines | median, µs | 99th percentile, µs |\n| --- | --- | --- | --- |")
    for open_jobs, machines in SIZES:
        median, tail = np.percentile(handle_times(open_jobs, machines, calls), [50, 99])
        print(f"| {open_jobs} | {machines} | {median:.0f} | {tail:.0f} |", flush=True)
    print("\nThe start of a shift, with 20,000 open jobs and 200 machines:")
    for policy in ("tardiness", "makespan", "atcs"):
        dispatches, seconds = start_of_shift(20_000, 200, policy)
        print(f"  {policy}: {dispatches} dispatches in {seconds:.2f} s")
    operations, seconds = roll_out_of_book(5000, 200)
    print(f"A roll-out of 5,000 open jobs: {operations:,} operations in {seconds:.2f} s")
    for mix in KINDS:
        rates = roll_out_rates(mix, scenarios)
        listed = ", ".join(f"{kind} {rate:,.0f}" for kind, rate in rates.items())
        print(f"\nRoll-outs for {mix}, dispatches a second: {listed}")


if __name__ == "__main__":
    typer.run(main)
