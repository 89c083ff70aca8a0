"""Real against planned time: by work centre for people, and by product's step for the ERP."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec import Struct

from nextop.formats._json import plain
from nextop.formats._spreadsheet import write_rows
from nextop.shop._plant import PlantIndex
from nextop.shop.times._corrections import Corrections, standards
from nextop.shop.times._timing import Timing

_HEADER = ["product", "step", "operation", "work centre", "operations timed"]
_HEADER += ["ERP setup (min)", "ERP run (min/pc)", "learned setup (min)", "learned run (min/pc)"]


class CentreTimes(Struct, frozen=True):
    """`real_s` is as it was reported. The factors leave out forgotten taps, and may be lacking."""

    centre: str
    operations: int
    planned_s: float
    real_s: float
    on_setup: float | None
    on_run: float | None


def centre_times(timed: list[Timing], corrections: Corrections) -> list[CentreTimes]:
    by_centre: dict[str, list[Timing]] = {}
    for timing in timed:
        by_centre.setdefault(timing.centre, []).append(timing)
    return [
        CentreTimes(
            name,
            len(own),
            sum(timing.setup + timing.run for timing in own),
            sum(timing.real for timing in own),
            centre.setup if centre and any(timing.setup for timing in own) else None,
            centre.run if centre else None,
        )
        for name, own in sorted(by_centre.items())
        for centre in [corrections.centres.get(name)]
    ]


def write_times(
    path: Path, plant: PlantIndex, timed: list[Timing], corrections: Corrections
) -> int:
    """Write a row for each step of each product, and return their number."""
    rows = [plain(row) for row in _rows(plant, timed, corrections)]
    write_rows(path, "Times", [_HEADER, *rows])
    return len(rows)


def _rows(plant: PlantIndex, timed: list[Timing], corrections: Corrections) -> Iterator[list[Any]]:
    counts = Counter((timing.centre, timing.product, timing.step) for timing in timed)
    for key, place, name, setup, run in standards(plant):
        centre, product, step = corrections.centres.get(key[0]), *key[1:]
        on_setup, on_run = centre.factors(product, step) if centre else (1.0, 1.0)
        minutes = (round(time / 60, 4) for time in (setup, run, setup * on_setup, run * on_run))
        yield [product, step, name, place, counts[key], *minutes]
