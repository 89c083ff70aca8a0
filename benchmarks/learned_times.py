"""What two weeks teach a sheet-metal shop whose ERP is wrong by work centre.

It gives the learned factors, and how far each later Monday's forecast for its week is off with
them and without. A forecast knows only the orders that have been released.
"""

import statistics
from pathlib import Path

import typer
from msgspec.structs import replace

from nextop._engine import Engine, play_round
from nextop.formats import ReadOptions, read_scenario
from nextop.lookahead._lookahead import Lookahead
from nextop.policies._registry import load_policy
from nextop.shop._calendar import WEEK
from nextop.shop._model import Actual, Scenario
from nextop.shop._routing import routed
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.times._corrections import Corrections
from nextop.shop.times._learning import set_learning

REAL = {"LASER": 0.85, "BRAKE": 1.25, "WELD-MIG": 1.4, "WELD-TIG": 1.5, "GRIND": 1.2}
REAL |= {"POWDER": 1.1, "ASSY": 0.9}
_START = "2027-01-11 06:00"
_COLUMNS = ["duration=Prod Std (min/pc)"]


def with_real_times(folder: Path) -> Scenario:
    options = ReadOptions(
        routings=folder / "routings.csv",
        plant=folder / "plant.toml",
        start=_START,
        columns=_COLUMNS,
    )
    first, later = (read_scenario(folder / n, options) for n in ("orders.csv", "later-orders.csv"))
    plant, jobs = Shop(first).plant, first.jobs + later.jobs
    actuals = (
        Actual(job.id, step, REAL.get(next(iter(operation.times)), 1.0))
        for job in jobs
        for step, operation in enumerate(routed(plant, job).operations)
    )
    return replace(first, jobs=jobs, actuals=tuple(actuals))


def main(plant: Path = Path("../shared/plants/fabricator"), mondays: int = 3) -> None:
    scenario = with_real_times(plant)
    engine = Engine(Shop(scenario, scenario.origin), load_policy("tardiness"))
    shop, floor, forecasts = engine.shop, Floor(scenario), []
    set_learning(shop, corrects=True)
    for week in range(2, 2 + mondays):
        while floor.now < week * WEEK:
            play_round(engine, floor)
        for name, centre in shop.store.corrections.centres.items() if week == 2 else ():
            found, real = (centre.setup, centre.run), REAL.get(name, 1.0)
            print(f"{name}: real {real}, learned {found[0]} on setups and {found[1]} on runs")
        unlearned = shop.fork()
        unlearned.correct(Corrections())
        outlooks = [Lookahead(engine.policy).fresh_outlook(one) for one in (unlearned, shop)]
        forecasts.append((week, [outlook.finishes for outlook in outlooks]))
    while not floor.done:
        play_round(engine, floor)
    for week, both in forecasts:
        due = [[job for job, end in one.items() if end < (week + 1) * WEEK] for one in both]
        erp, learned = (
            statistics.mean(abs(floor.finishes[job] - one[job]) for job in jobs) / 3600
            for one, jobs in zip(both, due, strict=True)
        )
        print(
            f"Monday of week {week + 1}: the week's finishes are off by {erp:.1f} h with the ERP's "
            f"times, and by {learned:.1f} h with the learned ones ({learned / erp - 1:+.0%})"
        )


if __name__ == "__main__":
    typer.run(main)
