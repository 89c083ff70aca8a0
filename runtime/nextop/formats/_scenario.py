"""Reading a scenario from any of its formats, and writing the native one."""

import datetime
import os
from pathlib import Path

import msgspec
from msgspec.structs import replace

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._benchmark import parse_benchmark
from nextop.formats._clock import Clock
from nextop.formats._json import encode_document
from nextop.formats._native import Document, plant_of
from nextop.formats._options import ReadOptions
from nextop.formats._respell import respelled
from nextop.formats._tables import has_header, read_tables
from nextop.formats._text import Source, load
from nextop.shop._model import SCENARIO_VERSION, Scenario
from nextop.shop._resolve import checked_scenario

_INSTANT_KEYS = ("release", "due", "start", "end")


def read_scenario(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    *,
    now: datetime.datetime | None = None,
) -> Scenario:
    """Return a scenario that can be played, or raise `InputError`.

    With `now`, a file that has dates but does not name its time 0 starts no later than that.
    """
    options = options or ReadOptions()
    source = load(path, options.encoding)
    kind = _kind(source, options)
    if options.routings is not None and kind != "table":
        raise InputError(f"{path}: --routings goes with a table of orders, which this is not")
    own = Document(source, options) if kind == "native" else None
    plant = Document(load(options.plant, options.encoding), options) if options.plant else None
    documents = [document for document in (own, plant) if document is not None]
    scenario = _joined(own and own.draft, plant and plant.draft)
    clock = Clock(options, scenario.calendars, scenario.start)
    tabled: dict[str, object] = {}
    if kind == "table":
        with_tables, jobs = read_tables(source, options, scenario, clock, now)
        tabled = {"machines": with_tables.machines, "products": with_tables.products, "jobs": jobs}
    try:
        if kind == "benchmark":
            layout = options.layout or ("flexible" if source.suffix == ".fjs" else None)
            benchmark = parse_benchmark(source.text or "", layout)
            tabled = {"machines": scenario.machines or benchmark.machines, "jobs": benchmark.jobs}
        plant_has_dates = plant is not None and (plant.draft.calendars or plant.draft.maintenance)
        if plant_has_dates or any(document.moments(_INSTANT_KEYS) for document in documents):
            clock.begin(own.moments(["release"]) if own else [], now)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    scenario = _joined(own and own.on(clock), plant and plant.on(clock))
    try:
        return checked_scenario(respelled(replace(scenario, start=clock.start, **tabled)))
    except InputError as error:
        raise InputError(f"{path}{f' with {plant.name}' if plant else ''}: {error}") from None


def _kind(source: Source, options: ReadOptions) -> str:
    if source.text is None:
        return "table"
    if source.suffix in (".json", ".toml") or source.text.lstrip().startswith("{"):
        return "native"
    if source.suffix == ".fjs" or options.layout is not None:
        return "benchmark"
    is_table = source.suffix in (".csv", ".tsv", ".xlsx") or has_header(source, options)
    return "table" if is_table else "benchmark"


def _joined(own: Scenario | None, plant: Scenario | None) -> Scenario:
    """Return a scenario with each of the plant file's lists in place of its own."""
    own = own or Scenario()
    if plant is None:
        return own
    lists = {name: items for name, items in plant_of(plant).items() if items}
    return replace(own, start=own.start or plant.start, **lists)


def write_scenario(path: str | os.PathLike[str], scenario: Scenario) -> None:
    """Write the native JSON."""
    if scenario.start is not None and scenario.start.tzinfo is None:
        scenario = replace(scenario, start=scenario.start.replace(tzinfo=datetime.UTC))
    document = {"version": SCENARIO_VERSION} | msgspec.to_builtins(scenario, enc_hook=float)
    write_atomically(Path(path), encode_document(document))
