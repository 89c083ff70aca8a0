"""A scenario from spreadsheets: one table of operations, or orders and their routings."""

import msgspec

from nextop._errors import InputError
from nextop.formats._clock import Clock
from nextop.formats._names import Spellings, folded
from nextop.formats._options import ReadOptions
from nextop.formats._respell import family_names
from nextop.formats._text import Source, load, log
from nextop.formats.tables._columns import Mapping
from nextop.formats.tables._jobs import JobReader, with_routings
from nextop.formats.tables._shapes import OPERATIONS, ORDERS, ROUTINGS, Match, Shape, best_match
from nextop.formats.tables._sheet import Sheet, parse_delimited
from nextop.formats.tables._steps import StepReader
from nextop.formats.tables._table import Table
from nextop.shop._checks import unknown
from nextop.shop._model import Job, Plant


def has_header(source: Source, options: ReadOptions) -> bool:
    """Tell a table from a benchmark, which a suffix like .txt does not."""
    mapping = Mapping(options.columns or ())
    try:
        (sheet,) = _sheets(source, mapping)
    except InputError:
        return False
    matches = [best_match(sheet, shape, mapping) for shape in (OPERATIONS, ORDERS, ROUTINGS)]
    return any(
        match.found >= 3 and not sheet.rows[match.position].cells[0].startswith("#")
        for match in matches
    )


def read_tables(
    source: Source, options: ReadOptions, plant: Plant, clock: Clock
) -> tuple[Plant, tuple[Job, ...]]:
    """Return the jobs, and the plant with the machines and products that the tables add."""
    mapping = Mapping(options.columns or ())
    matches = _choose(_sheets(source, mapping), options, mapping)
    main, *routings = tables = [Table(match, mapping, options) for match in matches]
    mapping.require_all_found(source.name)
    written = (table.text(row, "family") for table in tables for row in table.rows)
    family = Spellings("family", family_names(plant), filter(None, written))
    for table in routings:
        plant = with_routings(plant, table, family)
    jobs = JobReader(main, family, clock)
    if main.shape is OPERATIONS:
        steps = StepReader(main, plant, family)
        return msgspec.structs.replace(plant, machines=steps.machines), jobs.operations(steps)
    if not plant.products:
        raise InputError(f"{source.name}: orders need routings; name their file with --routings")
    return plant, jobs.orders(plant)


def _sheets(source: Source, mapping: Mapping) -> list[Sheet]:
    if source.text is not None:
        return [parse_delimited(source.text, source.name, mapping.is_header)]
    from nextop.formats.tables._workbook import parse_workbook

    if not (sheets := parse_workbook(source.content, source.name)):
        raise InputError(f"{source.name}: it has no visible sheet")
    return sheets


def _choose(sheets: list[Sheet], options: ReadOptions, mapping: Mapping) -> list[Match]:
    """Return the table of jobs, and then that of the routings if there is one."""
    if options.sheet is not None and sheets[0].title is not None:
        titles = {folded(sheet.title or ""): sheet for sheet in sheets}
        if folded(options.sheet) not in titles:
            cause = unknown("sheet", options.sheet, [sheet.title or "" for sheet in sheets])
            raise InputError(f"{sheets[0].name.rpartition(': sheet ')[0]}: {cause}")
        main = _jobs_table([titles[folded(options.sheet)]], options, mapping)
    else:
        main = _jobs_table(sheets, options, mapping)
    others = [sheet for sheet in sheets if sheet is not main.sheet and sheet.rows]
    chosen = [main]
    if options.routings is not None:
        elsewhere = _sheets(load(options.routings, options.encoding), mapping)
        chosen.append(_only([best_match(sheet, ROUTINGS, mapping) for sheet in elsewhere]))
    elif main.shape is ORDERS:
        nearly = [m for sheet in others if (m := best_match(sheet, ROUTINGS, mapping)).found >= 3]
        chosen += [_only(nearly)] if nearly else []
    for sheet in others:
        if options.sheet is None and all(sheet.name != match.sheet.name for match in chosen):
            log.warning("note: %s is not read", sheet.name)
    return chosen


def _jobs_table(sheets: list[Sheet], options: ReadOptions, mapping: Mapping) -> Match:
    def matches(*shapes: Shape) -> list[Match]:
        return [best_match(sheet, shape, mapping) for shape in shapes for sheet in sheets]

    def likeliest(sheet: Sheet) -> Match:
        operations, orders = (best_match(sheet, shape, mapping) for shape in (OPERATIONS, ORDERS))
        return operations if operations.found >= orders.found else orders

    found = matches(ORDERS) if options.routings else [likeliest(sheet) for sheet in sheets]
    if all(match.missing for match in found):
        routings = [match.sheet for match in matches(ROUTINGS) if not match.missing]
        found = [match for match in found if match.sheet not in routings]
        if not found:
            raise InputError(
                f"{routings[0].name}: these are routings, with no column for job; "
                "give the orders as the file, and this one with --routings"
            )
    return _only(found)


def _only(matches: list[Match]) -> Match:
    whole = [match for match in matches if not match.missing]
    if not whole:
        raise max(matches, key=lambda match: match.found).refusal()
    if len(whole) > 1:
        routings = whole[0].shape is ROUTINGS
        raise InputError(
            f"{whole[0].sheet.name} and sheet {whole[1].sheet.title!r} both hold "
            + ("routings; hide one" if routings else "jobs; choose one with --sheet")
        )
    return whole[0]
