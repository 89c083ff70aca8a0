"""The default policy and the lookahead on order books: `python -m benchmarks.order_books`."""

import csv
import itertools
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from msgspec.structs import replace

from nextop.formats import read_scenario
from nextop.lookahead._costs import costs_on
from nextop.policies._registry import load_policy
from nextop.shop._model import Job, Scenario, Schedule
from nextop.shop._orders import finishes_in
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import routed
from nextop_trainer.scorer._equipment import Equipment, equipped
from nextop_trainer.scorer._order_books import drawn_book, order_book
from nextop_trainer.simulator._generators import breakdowns, noisy_durations
from nextop_trainer.simulator._lookahead import play_with_lookahead
from tests.checker import check

NOISE, DOWNTIME_SHARE, MEAN_REPAIR_S = 0.3, 0.01, 8 * 3600
_LOT = 200
CREWED = Equipment(crew=0.5, skills=2, furnaces=1, component_share=0.5)
RULES = [
    f"atcs({k1},{k2}):{routing}"
    for k1, k2, routing in itertools.product(
        (2, 4, 8, 16), (0.1, 0.25, 1), ("eft", "idle", "queue")
    )
]

app = typer.Typer(add_completion=False)
Data = Annotated[Path, typer.Option(help="The folder with `order-books/`.")]
Sizes = Annotated[list[str] | None, typer.Option("--size", help="small, medium or large.")]
Seconds = Annotated[float, typer.Option(help="CPU seconds of lookahead for each change.")]
_DATA = Path("../shared/plants")


@app.command()
def planned(data: Data = _DATA, sizes: Sizes = None, seconds: Seconds = 1.0) -> None:
    """Weighted hours late against the reference rule. Every schedule is checked."""

    def hours(book: Scenario, budget: float) -> float:
        return float(check(book, _played(book, budget))["tardiness"]) / 3600

    for row, paths in _books(data, sizes):
        books = [read_scenario(path) for path in paths]
        rule = float(row["rule_tardiness_h"])
        line = f"{row['size']}: {row['rule']} {rule:,.0f}"
        for name, budget in {"policy": 0.0, "lookahead": seconds}.items():
            if budget or name == "policy":
                own = sum(hours(book, budget) for book in books)
                line += f"; {name} {own:,.0f} ({own / rule - 1:+.1%})"
        print(line, flush=True)


@app.command()
def disturbed(data: Data = _DATA, sizes: Sizes = None, seconds: Seconds = 1.0) -> None:
    """The lookahead against the policy alone, with wrong durations and breakdowns."""
    for row, paths in _books(data, sizes):
        books = [_disturbed(read_scenario(path), seed) for seed, path in enumerate(paths)]
        alone, own = (sum(_played(b, s).tardiness for b in books) / 3600 for s in (0.0, seconds))
        print(f"{row['size']}: policy {alone:,.0f}; lookahead {own:,.0f} ({own / alone - 1:+.1%})")


@app.command()
def crewed(books: int = 12, orders: int = 120) -> None:
    """Generated books with a crew of half the machines, a furnace and two-level assemblies."""
    plants = [
        equipped(
            order_book(drawn_book(np.random.default_rng([4, seed]), orders), seed), CREWED, seed
        )
        for seed in range(books)
    ]
    policies = [load_policy(name) for name in (*RULES, "tardiness")]
    found = np.hstack([costs_on(plant, policies) for plant in plants]) / 3600
    costs, own = found[:-1], found[-1]
    best = int(costs.sum(axis=1).argmin())
    changes = own[costs[best] > 0] / costs[best][costs[best] > 0] - 1
    print(
        f"The best of {len(RULES)} rules, {RULES[best]}: {costs[best].sum():,.0f}; "
        f"policy {own.sum():,.0f} ({own.sum() / costs[best].sum() - 1:+.1%}); "
        f"the median book {np.median(changes):+.1%}, the worst {changes.max():+.1%}"
    )


@app.command()
def overlap(books: int = 12, orders: int = 60, transfers: int = 5) -> None:
    """Generated books of large lots, with and without each lot going on in so many transfers."""
    policies, totals = [load_policy(name) for name in (*RULES, "tardiness")], []
    drawn = (drawn_book(np.random.default_rng([5, seed]), orders) for seed in range(books))
    plants = [order_book(spec, seed) for seed, spec in enumerate(drawn)]
    for name, share in (("Whole lots", 0.0), (f"{transfers} transfers a lot", 1 / transfers)):
        lots = [_in_transfers(plant, share) for plant in plants]
        found = np.hstack([costs_on(plant, policies) for plant in lots]).sum(axis=1) / 3600
        best, own = int(found[:-1].argmin()), found[-1]
        played = [(plant, _played(plant, 0)) for plant in lots]
        days = [days for pair in played for days in _lead_days(*pair)]
        totals.append(own)
        print(
            f"{name}: the best rule, {RULES[best]}, {found[best]:,.0f}; policy {own:,.0f} "
            f"({own / found[best] - 1:+.1%}), with a mean lead time of {np.mean(days):.1f} days"
        )
    print(f"Overlap changes the policy's weighted hours late by {totals[1] / totals[0] - 1:+.1%}")


def _in_transfers(book: Scenario, share: float) -> Scenario:
    """Each order becomes a lot of `_LOT` pieces with the same times."""
    plant, transfer = PlantIndex(book), share * _LOT or None

    def lot(job: Job) -> Job:
        steps = (replace(s, transfer_quantity=transfer) for s in routed(plant, job).operations)
        return replace(job, operations=tuple(steps), quantity=_LOT)

    return replace(book, jobs=tuple(map(lot, book.jobs)))


def _lead_days(book: Scenario, schedule: Schedule) -> list[float]:
    check(book, schedule)
    ends = finishes_in(schedule)
    return [(ends[job.id] - job.release) / 86400 for job in book.jobs if job.id in ends]


def _books(data: Path, sizes: list[str] | None) -> list[tuple[dict[str, str], list[Path]]]:
    folder = data / "order-books"
    with (folder / "reference.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if not sizes or row["size"] in sizes]
    return [(row, sorted(folder.glob(f"{row['size']}-*.json"))) for row in rows]


def _played(book: Scenario, seconds: float) -> Schedule:
    return play_with_lookahead(book, seconds=seconds, clock=time.thread_time)


def _disturbed(book: Scenario, seed: int) -> Scenario:
    rng, plant = np.random.default_rng(seed), PlantIndex(book)
    horizon = max(job.release for job in book.jobs)
    return replace(
        book,
        actuals=noisy_durations([resolve_job(plant, job) for job in book.jobs], NOISE, rng),
        downtime=breakdowns(book.machines, horizon, DOWNTIME_SHARE, MEAN_REPAIR_S, rng),
    )


if __name__ == "__main__":
    app()
