"""Reading a scenario from any of its formats, and writing the native one."""

import contextlib
import datetime
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec
from msgspec.structs import replace

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._benchmark import parse_benchmark
from nextop.formats._json import encode_document, parse_json
from nextop.formats._native import Document, plant_of
from nextop.formats._options import ReadOptions
from nextop.formats._respell import respelled
from nextop.formats._saved_options import with_saved
from nextop.formats._versions import scenario_version
from nextop.formats.values._clock import Clock
from nextop.formats.values._names import squeezed
from nextop.formats.values._text import Source, load
from nextop.shop._model import Scenario
from nextop.shop._resolve import checked_scenario

if TYPE_CHECKING:
    from nextop.formats.tables._resources import Resources
    from nextop.formats.tables.grid._table import Table

_INSTANT_KEYS = ("release", "due", "start", "end", "not_before", "held_until")
_TABLED = ("machines", "products", "changeovers", "operators", "tools")
_JSON_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")
_SHAPE = '{"jobs": [{"id": "A", "operations": [{"times": {"saw": 300}}]}]}'
_ONLY_A_PLANT = "it has no key 'jobs'; give a plant with --plant, beside a file of jobs"
_ONLY_ROUTINGS = (
    "these are routings, with no column for job; "
    "give the orders as the file, and this one with --routings"
)


class Export(NamedTuple):
    """A file's open jobs, and what else it says.

    `closed` holds "completed" or "cancelled" by job, and `faulty` why an order is left out.
    `fields` are those that the table of jobs has a column for, unless `fields_by_job` has a job's
    own. `cut_off` tells that its last line breaks off. `no_jobs` says what the file holds in place
    of jobs, if so.
    """

    scenario: Scenario
    closed: dict[str, str] = {}  # noqa: RUF012
    faulty: dict[str, str] = {}  # noqa: RUF012
    fields: frozenset[str] = frozenset()
    cut_off: bool = False
    no_jobs: str = ""
    fields_by_job: dict[str, frozenset[str]] = {}  # noqa: RUF012


def read_scenario(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, live: bool = False
) -> Scenario:
    """Return a scenario that can be played, or raise `InputError`.

    With `live`, dates become epoch seconds, unless the file or the options name a time 0.
    """
    export = read_file(path, options, live)
    if export.no_jobs == _ONLY_ROUTINGS:
        raise InputError(f"{path}: {export.no_jobs}")
    return _whole(export, path, live)


def read_to_play(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Scenario:
    """Like `read_scenario`, but refuse a plant that has no list of jobs."""
    return _whole(read_export(path, options, live=False), path, live=False)


def read_export(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, live: bool = True
) -> Export:
    export = read_file(path, options, live)
    if export.no_jobs:
        raise InputError(f"{path}: {export.no_jobs}")
    return export


def _whole(export: Export, path: str | os.PathLike[str], live: bool) -> Scenario:
    for cause in export.faulty.values():
        raise InputError(cause)
    if export.closed and not export.scenario.jobs and not live:
        raise InputError(
            f"{path}: all its {len(export.closed)} orders are closed; "
            "to play them anyway, leave out the column that says so, as in --map status="
        )
    return export.scenario


def read_file(
    path: str | os.PathLike[str],
    options: ReadOptions | None,
    live: bool,
    tables: "list[Table] | None" = None,
) -> Export:
    """Read whatever a file holds. Each table is added to `tables` as soon as it is found."""
    given = options or ReadOptions()
    options = with_saved(given)
    source = load(
        path, options.encoding if Path(path).suffix.lower() != ".json" else given.encoding
    )
    kind = _kind(source, options)
    if given.routings is not None and kind != "table":
        raise InputError(f"{path}: --routings goes with a table of orders, which this is not")
    own = Document(source, given) if kind == "native" else None
    plant = Document(load(given.plant, given.encoding), given) if given.plant else None
    draft = _joined(own.draft if own else None, plant.draft if plant else None)
    name = f"{path} with {plant.name}" if plant else str(path)
    with _named(name):
        clock = Clock(options, draft.calendars, draft.start, plant.zone if plant else None, live)
    export = Export(draft, no_jobs=_lack_of_jobs(source, draft) if own else "")
    between_families = False
    if kind == "table" or any((given.machines, given.operators, given.tools, given.changeovers)):
        from nextop.formats.tables._resources import Resources  # A gateway never needs these.

        resources = Resources(draft, options, [] if tables is None else tables)
        if kind == "table":
            export = _tabled(source, options, resources, clock, live)
        export = export._replace(scenario=replace(export.scenario, **plant_of(resources.plant)))
        between_families = resources.matrices
    if kind == "benchmark":
        layout = options.layout or ("flexible" if source.suffix == ".fjs" else None)
        with _named(str(path)):
            benchmark = parse_benchmark(source.text or "", layout)
        machines = export.scenario.machines or benchmark.machines
        export = Export(replace(export.scenario, machines=machines, jobs=benchmark.jobs))
    if (own and own.moments(_INSTANT_KEYS)) or (plant and plant.needs_dates):
        with _named(name):
            clock.begin(own.moments(["release"]) if own else [])
    scenario = _joined(own.on(clock) if own else None, plant.on(clock) if plant else None)
    read = {key: getattr(export.scenario, key) for key in _TABLED + (() if own else ("jobs",))}
    with _named(name):
        scenario = replace(scenario, start=clock.start, **read)
        if between_families:
            from nextop.formats.tables._changeovers import with_families

            scenario = with_families(scenario)
        return export._replace(scenario=checked_scenario(respelled(scenario), live=live))


def _tabled(
    source: Source, options: ReadOptions, resources: "Resources", clock: Clock, live: bool
) -> Export:
    from nextop.formats.tables._reading import read_tables

    jobs, cut_off = read_tables(source, options, resources, clock, live)
    if jobs is None:
        return Export(Scenario(), no_jobs=_ONLY_ROUTINGS)
    scenario = Scenario(jobs=tuple(jobs.jobs))
    return Export(scenario, jobs.closed, jobs.faulty, frozenset(jobs.fields), cut_off)


def _lack_of_jobs(source: Source, draft: Scenario) -> str:
    if draft.jobs:
        return ""
    data = parse_json(source.text or "")
    if any(squeezed(key) == "jobs" for key in data):
        return ""
    known = {"version", *map(squeezed, Scenario.__struct_fields__)}
    lists = [key for key, value in data.items() if isinstance(value, list | dict)]
    others = [key for key in lists if squeezed(key) not in known and key[:1] not in "_$"]
    if (draft.machines or draft.products) and not others:
        return "" if "version" in data else _ONLY_A_PLANT  # An empty list is not written.
    found = f" (it has {', '.join(map(repr, others[:8]))})" if others else ""
    raise InputError(f"{source.name}: it has no key 'jobs'{found}; a scenario looks like {_SHAPE}")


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
    if source.suffix in (".jsonl", ".ndjson") or _JSON_LINES.match(source.text):
        raise InputError(
            f"{source.name}: this is JSON Lines, which is not read; a scenario is one object, "
            f"like {_SHAPE}"
        )
    if source.text.lstrip()[:200].lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        raise InputError(f"{source.name}: this is HTML or XML; open it and save it as .xlsx or CSV")
    if source.suffix == ".json" or source.text.lstrip().startswith("{"):
        return "native"
    if source.suffix == ".fjs" or options.layout is not None:
        return "benchmark"
    from nextop.formats.tables._choosing import has_header

    is_table = source.suffix in (".csv", ".tsv", ".xlsx", ".xls") or has_header(source, options)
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
    document = {"version": scenario_version(scenario)} | msgspec.to_builtins(
        scenario, enc_hook=float
    )
    write_atomically(Path(path), encode_document(document))
