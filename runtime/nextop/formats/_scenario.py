"""Reading a scenario from any of its formats, and writing the native one."""

import contextlib
import datetime
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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
from nextop.formats._text import Source, load
from nextop.shop._model import SCENARIO_VERSION, Scenario
from nextop.shop._resolve import checked_scenario

_INSTANT_KEYS = ("release", "due", "start", "end")


def read_scenario(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, live: bool = False
) -> Scenario:
    """Return a scenario that can be played, or raise `InputError`.

    With `live`, dates become epoch seconds, unless the file or the options name a time 0.
    """
    options = options or ReadOptions()
    source = load(path, options.encoding)
    kind = _kind(source, options)
    if options.routings is not None and kind != "table":
        raise InputError(f"{path}: --routings goes with a table of orders, which this is not")
    own = Document(source, options) if kind == "native" else None
    plant = Document(load(options.plant, options.encoding), options) if options.plant else None
    draft = _joined(own.draft if own else None, plant.draft if plant else None)
    name = f"{path} with {plant.name}" if plant else str(path)
    with _named(name):
        clock = Clock(options, draft.calendars, draft.start, plant.zone if plant else None, live)
    read: dict[str, Any] = {}
    if kind == "table":
        from nextop.formats.tables._reading import (
            read_tables,  # A gateway never needs these modules.
        )

        tabled, jobs = read_tables(source, options, draft, clock)
        read = {"machines": tabled.machines, "products": tabled.products, "jobs": jobs}
    elif kind == "benchmark":
        layout = options.layout or ("flexible" if source.suffix == ".fjs" else None)
        with _named(str(path)):
            benchmark = parse_benchmark(source.text or "", layout)
        read = {"machines": draft.machines or benchmark.machines, "jobs": benchmark.jobs}
    if (own and own.moments(_INSTANT_KEYS)) or (plant and plant.needs_dates):
        with _named(name):
            clock.begin(own.moments(["release"]) if own else [])
    scenario = _joined(own.on(clock) if own else None, plant.on(clock) if plant else None)
    with _named(name):
        return checked_scenario(respelled(replace(scenario, start=clock.start, **read)))


@contextlib.contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _kind(source: Source, options: ReadOptions) -> str:
    if source.text is None:
        return "table"
    if source.suffix == ".toml":
        raise InputError(f"{source.name}: a config holds no jobs; give it with --plant")
    if source.suffix == ".json" or source.text.lstrip().startswith("{"):
        return "native"
    if source.suffix == ".fjs" or options.layout is not None:
        return "benchmark"
    from nextop.formats.tables._reading import has_header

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
