"""A report is one HTML file that holds its own styles, scripts and data. Loads no kernel."""

import base64
import datetime
import hashlib
import html
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from nextop._errors import InputError
from nextop._estimates import Estimate
from nextop._files import write_atomically
from nextop.board._chart import Bar, Chart, Order, lanes_of
from nextop.board._load import CentreLoad, planned_load
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import WEEK, Span, weeks_of
from nextop.shop._model import Scenario, Schedule
from nextop.shop._orders import Tally, finishes_in, late_orders, orders_in, tally_of
from nextop.shop._plant import PlantIndex

STATIC = Path(__file__).parent / "static"
_SCRIPTS = ("common", "gantt-paint", "gantt-input", "gantt", "load-table", "plots", "report")
_MOST_WEEKS = 52


class Played(NamedTuple):
    name: str
    policy: str
    scenario: Scenario
    schedule: Schedule


class Standing(Struct, frozen=True):
    """A policy's result. `change` is its cost less the baseline's, and None for the baseline."""

    policy: str
    cost: Estimate
    change: Estimate | None
    verdict: str
    costs: list[float]


class Comparison(Struct, frozen=True):
    """The baseline stands first. `basis` says what the intervals rest on.

    With `is_time`, the costs are seconds.
    """

    measure: str
    basis: str
    scenarios: list[str]
    standings: list[Standing]
    is_time: bool = False


class Curve(Struct, frozen=True):
    """A training run's validation cost by step."""

    name: str
    command: str
    points: list[tuple[float, float]]


class _Result(Struct, frozen=True):
    name: str
    policy: str
    makespan: float
    tardiness: float
    chart: Chart
    weeks: list[Span]  # none without dates
    load: list[CentreLoad]
    tally: Tally
    late: list[Order]


def check_report_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: --report must name a file that ends in .html")


def write_report(
    path: Path,
    played: Sequence[Played],
    comparison: Comparison | None = None,
    curves: Sequence[Curve] = (),
) -> None:
    check_report_path(path)
    results = [_result_of(*one) for one in played]
    data = {"results": results, "comparison": comparison, "curves": curves}
    try:
        write_atomically(path, _page(path.stem, data).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"{path}: cannot write the report: {error.strerror}") from error


def _result_of(name: str, policy: str, scenario: Scenario, schedule: Schedule) -> _Result:
    weeks = []
    if scenario.start is not None:
        period = 0.0, min(schedule.makespan, _MOST_WEEKS * WEEK)
        weeks = weeks_of(period, zone_of(scenario), scenario.origin)
    load = load_of(scenario, schedule, weeks) if weeks else []
    chart, orders = chart_of(scenario, schedule), orders_in(scenario, schedule).values()
    costs, late = (schedule.makespan, schedule.tardiness), [*map(Order.whole, late_orders(orders))]
    return _Result(name, policy, *costs, chart, weeks, load, tally_of(orders, 0.0), late)


def load_of(scenario: Scenario, schedule: Schedule, periods: list[Span]) -> list[CentreLoad]:
    plant = PlantIndex(scenario)
    breaks = breaks_of(plant, (periods[0][0], periods[-1][1]), scenario.origin)
    runs = [(run.machine, run.start, run.end) for run in schedule.operations]
    return planned_load(plant, periods, breaks, runs)


def chart_of(scenario: Scenario, schedule: Schedule) -> Chart:
    plant = PlantIndex(scenario)
    down: dict[str, list[Span]] = {}
    for span in scenario.downtime:
        for machine in plant.members(span.machine, "downtime"):
            down.setdefault(plant.machine_ids[machine], []).append((span.start, span.end))
    runs = sorted(schedule.operations, key=lambda run: run.end)
    finishes = finishes_in(schedule)
    return Chart(
        origin=None if scenario.start is None else scenario.origin,
        timezone=_zone_name(scenario),
        lanes=lanes_of(plant, down, (0.0, schedule.makespan), scenario.origin),
        bars=[*map(Bar.of, runs), *(Bar.of(run, "interrupted") for run in schedule.interrupted)],
        orders=[Order.of(job, finishes.get(job.id)) for job in scenario.jobs],
    )


def zone_of(scenario: Scenario) -> datetime.tzinfo:
    """A bare offset does not know when the clocks change, so a named zone goes first."""
    own = scenario.start and scenario.start.tzinfo
    if scenario.calendars and not isinstance(own, ZoneInfo):
        return ZoneInfo(scenario.calendars[0].timezone)
    return own or datetime.UTC


def _zone_name(scenario: Scenario) -> str:
    if isinstance(zone := zone_of(scenario), ZoneInfo):
        return zone.key
    offset = scenario.start and scenario.start.strftime("%z")
    return f"{offset[:3]}:{offset[3:5]}" if offset and int(offset) else "UTC"


def _page(title: str, data: object) -> str:
    style = (STATIC / "style.css").read_text(encoding="utf-8")
    script = "\n".join((STATIC / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    # With no `<` in it, no name can end the element that holds the data.
    content = msgspec.json.Encoder(enc_hook=float).encode(data).decode().replace("<", "\\u003c")
    policy = (
        f"default-src 'none'; style-src '{_hash(style)}'; script-src '{_hash(script)}'; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{html.escape(title)} · nextop</title>
<style>{style}</style>
<header class="top"><span class="brand">nextop</span><h1>Report: {html.escape(title)}</h1></header>
<main id="report" class="report"><noscript>This report needs JavaScript.</noscript></main>
<script id="data" type="application/json">{content}</script>
<script>{script}</script>
</html>
"""


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
