"""A scenario from spreadsheets: one table of operations, or orders and their routings."""

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats._respell import family_names
from nextop.formats.tables._advice import advice, require_one_machine_a_row
from nextop.formats.tables._choosing import main_table, routings_table, sheets_of
from nextop.formats.tables._jobs import JobReader
from nextop.formats.tables._products import Catalogue, with_routings
from nextop.formats.tables._resources import Resources
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._shapes import OPERATIONS, ORDERS, ROUTINGS, Match
from nextop.formats.tables.grid._sheet import Sheet
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._transitions import with_runs
from nextop.formats.values._clock import Clock
from nextop.formats.values._names import Spellings
from nextop.formats.values._text import Source, load, log
from nextop.shop._model import Plant

_SELF_EVIDENT = ("repeated headers", "ruled lines", "rows of units", "totals", "titles")


def read_tables(
    source: Source, options: ReadOptions, resources: Resources, clock: Clock, live: bool
) -> tuple[JobReader | None, bool]:
    """Return the jobs, if there are more than routings, and whether the last line breaks off.

    The machines and products join `resources.plant`.
    """
    mapping = resources.mapping
    sheets = resources.take_sheets(sheets_of(source, mapping))
    sheets = [with_runs(sheet, mapping, options) for sheet in sheets]
    tables = []
    try:
        for match in _choose(sheets, options, mapping, resources.plant):
            tables.append(Table(match, mapping, options))
            resources.tables.append(tables[-1])
        main = tables[0]
        wanted = set(main.shape.fields).difference(ROUTINGS.fields, main.positions)
        mapping.require_all_found(source.name, wanted)
        resources.plant, jobs = _read(tables, resources.plant, clock, live)
    finally:
        for table in tables:
            _account_for(table)
    last = main.sheet.rows[-1]
    is_short = len(last.cells) < len(main.top.cells)
    return jobs, is_short and not (source.text or "\n").endswith("\n")


def _read(
    tables: list[Table], plant: Plant, clock: Clock, live: bool
) -> tuple[Plant, JobReader | None]:
    main = tables[0]
    if tables[-1].shape is not ORDERS:
        require_one_machine_a_row(tables[-1])
    written = (text for t in tables for f in ("family", "setup_group") for _, text in t.filled(f))
    family = Spellings("family", family_names(plant), written)
    routings = tables[-1] if tables[-1].shape is ROUTINGS else None
    if routings is not None:
        plant = with_routings(plant, routings, family)
    if main is routings:
        return plant, None
    jobs = JobReader(main, family, clock, live)
    if main.shape is OPERATIONS:
        return jobs.operations(plant), jobs
    if not plant.products:
        raise InputError(
            f"{main.sheet.name}: orders need routings; name their file with --routings"
        )
    jobs.orders(Catalogue(plant, routings))
    return plant, jobs


def _choose(
    sheets: list[Sheet], options: ReadOptions, mapping: Mapping, plant: Plant
) -> list[Match]:
    """Return the table of jobs, and then that of the routings if there is one."""
    main = main_table(sheets, options, mapping, bool(plant.products))
    others = [sheet for sheet in sheets if sheet is not main.sheet and sheet.rows]
    routings = None
    if main.shape is ORDERS and options.routings is not None:
        elsewhere = sheets_of(load(options.routings, options.encoding), mapping)
        routings = routings_table(elsewhere, mapping, needed=True)
    elif main.shape is ORDERS:
        routings = routings_table(others, mapping, needed=False)
    for sheet in others:
        if options.sheet is None and (routings is None or sheet.name != routings.sheet.name):
            log.warning("note: %s is not read", sheet.name)
    return [main] if routings is None else [main, routings]


def _account_for(table: Table) -> None:
    table.note_unread()
    for text in advice(table):
        table.note(text)
    for what, rows in table.skipped.items():
        if what not in _SELF_EVIDENT:
            table.note(f"{what} are left out: {len(rows)}, first in {table.sheet.label(rows[0])}")
