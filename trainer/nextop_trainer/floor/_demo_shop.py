"""The demo's shop: the example spreadsheets' open orders, and a week that a seed draws."""

import random
from pathlib import Path

from msgspec.structs import replace

from nextop.formats._options import ReadOptions
from nextop.formats._scenario import read_scenario
from nextop.shop._calendar import DAY
from nextop.shop._model import Actual, Downtime, Job, Scenario

_START = "2027-03-01T06:00"  # a Monday, as the first shift begins
_HOUR = 3600.0
_ARRIVALS = 50
_DAYS_ALLOWED = (3, 7)
_END_OF_DAY = 18 * _HOUR
_NOISE = 0.15  # of the logarithm of an operation's real time
_REPAIR_S = 4 * _HOUR


def demo_files() -> Path:
    """A wheel holds its own copy of `examples/demo`."""
    here = Path(__file__).parent
    packed = here / "_demo_plant"
    return packed if packed.is_dir() else here.parents[2] / "examples" / "demo"


def read_demo_plant() -> Scenario:
    folder = demo_files()
    options = ReadOptions(
        routings=folder / "routings.csv", plant=folder / "plant.toml", start=_START
    )
    return read_scenario(folder / "orders.csv", options)


def demo_week(plant: Scenario, seed: int) -> Scenario:
    """Add new orders like the open ones, a rush order, a breakdown, and noise on every time."""
    draw = random.Random(seed)

    def arrival(number: int, release: float) -> Job:
        like = draw.choice(plant.jobs)
        due = (release // DAY + draw.randint(*_DAYS_ALLOWED)) * DAY + _END_OF_DAY
        return replace(like, id=f"WO-{4800 + number}", release=release, due=due, steps_done=0)

    releases = sorted(
        draw.randrange(5) * DAY + 60 * draw.randrange(60, 600) for _ in range(_ARRIVALS)
    )
    arrivals = [arrival(number, release) for number, release in enumerate(releases, 1)]
    rush = replace(arrival(0, 2 * _HOUR), id="RUSH-1", urgent=True, due=DAY + _END_OF_DAY)
    jobs = (*plant.jobs, rush, *arrivals)
    steps = {product.id: len(product.routing) for product in plant.products}
    actuals = tuple(
        Actual(job.id, step, draw.lognormvariate(0, _NOISE))
        for job in jobs
        for step in range(job.steps_done, steps[job.product or ""])
    )
    breaks_at = 60.0 * draw.randrange(60, 240)
    downtime = (Downtime("mill-1", breaks_at, breaks_at + _REPAIR_S),)
    return replace(plant, jobs=jobs, actuals=actuals, downtime=downtime)
