"""How often orders meet the dates that `nextop promise` gives, on generated plants.

Each book is played with its real durations, breakdowns and arrivals, and journalled. Some of the
orders that arrive are quoted first, from the shop and the journal as they then are, and are then
entered with the due date of the quote.
"""

import statistics
import time
from collections.abc import Iterator
from dataclasses import replace as with_settings
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from msgspec.structs import replace

from nextop._config import config_from_data
from nextop._engine import Engine
from nextop.orders._experience import experience_of
from nextop.orders._futures import Futures
from nextop.orders._new_order import NewOrder
from nextop.orders._promise import Dates, dates_for
from nextop.policies._registry import load_policy
from nextop.shop._calendar import DAY
from nextop.shop._events import JobReleased
from nextop.shop._model import Scenario
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.record._giving import take_facts
from nextop.shop.times._learning import learn, set_learning
from nextop_trainer.floor._retime import retimed
from nextop_trainer.scorer._order_books import drawn_book, order_book
from nextop_trainer.simulator._trades import Trade, drawn_trade


class Outcome(NamedTuple):
    asked: float
    promise: Dates
    finish: float


def book(seed: int, orders: int) -> Scenario:
    """Orders go on coming well after the last quote."""
    spec = drawn_book(np.random.default_rng(seed), orders)
    spec = with_settings(spec, noise=0.3, arrival_horizons=4.0, load=min(spec.load, 1.0))
    scenario = order_book(spec, seed)
    return retimed(scenario, scenario.origin)


def trade(seed: int, orders: int) -> Scenario:
    """A floor with wrong standards and the errors of a real plant's log."""
    spec = drawn_trade(np.random.default_rng(seed))
    daily = orders / spec.backlog_days
    spec = with_settings(spec, daily_orders=daily, load=min(spec.load, 1.0), straying=0.38)
    scenario = Trade(spec, seed).period(0, 8 * orders)
    return retimed(scenario, scenario.origin)


def outcomes(
    scenario: Scenario, policy: str, quotes: int, seed: int, learns: bool
) -> Iterator[Outcome]:
    config = config_from_data({"shop": "s", "machines": ["unused"], "policy": policy}, Path())
    later = [job.id for job in scenario.jobs if job.release > scenario.jobs[0].release]
    quoted = set(np.random.default_rng(seed).choice(later[: len(later) // 2], quotes, False))
    engine = Engine(Shop(scenario), load_policy(policy))
    floor, facts = Floor(scenario), take_facts(engine.shop)
    set_learning(engine.shop, learns)
    promises: dict[str, tuple[float, Dates]] = {}
    while not quoted <= floor.finishes.keys():
        events = floor.advance(engine.wake_at)
        asked = [e for e in events if isinstance(e, JobReleased) and e.job.id in quoted]
        events = [event for event in events if event not in asked]
        for event in events:
            engine.apply(event)
        for release in asked:
            facts.update(take_facts(engine.shop))
            experience = experience_of(facts, engine.shop, floor.now)
            job = replace(release.job, due=None)
            order = NewOrder([replace(job, release=floor.now)], "")
            found = dates_for(order, None, Futures(config, engine.shop, floor.now, experience))
            promises[job.id] = floor.now, found
            engine.apply(replace(release, job=replace(job, due=found.due)))
        for event in floor.start(engine.decide(floor.now)):
            engine.apply(event)
        learn(engine.shop)
    for name, (asked_at, found) in promises.items():
        yield Outcome(asked_at, found, floor.finishes[name])


def main(
    books: int = 40,
    orders: int = 80,
    quotes: int = 5,
    first_seed: int = 1000,
    policy: str = "tardiness",
    trades: Annotated[bool, typer.Option(help="Floors that stray, with learned times.")] = False,
) -> None:
    began = time.process_time()
    found = [
        outcome
        for seed in range(first_seed, first_seed + books)
        for outcome in outcomes(
            (trade if trades else book)(seed, orders), policy, quotes, seed, trades
        )
    ]
    met = statistics.mean(o.finish <= o.promise.safe for o in found)
    by_likely = statistics.mean(o.finish <= o.promise.likely for o in found)
    beyond = [(o.promise.safe - o.finish) / DAY for o in found]
    leads = [(o.finish - o.asked) / DAY for o in found]
    error = [abs(o.promise.likely - o.finish) / DAY for o in found]
    print(f"{len(found)} orders quoted in {books} books of {orders} open orders")
    print(f"met the safe date: {met:.1%}; met the likely date: {by_likely:.1%}")
    for name, days in (
        ("from the quote to the real finish", leads),
        ("the safe date beyond the real finish", beyond),
        ("between the likely date and the real finish", error),
    ):
        print(
            f"days {name}: median {statistics.median(days):.1f}, mean {statistics.mean(days):.1f}"
        )
    print(f"CPU time: {(time.process_time() - began) / len(found):.1f} s a quote")


if __name__ == "__main__":
    typer.run(main)
