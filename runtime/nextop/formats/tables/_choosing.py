"""Which sheets hold the jobs and the routings."""

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats.tables.grid._columns import Mapping
from nextop.formats.tables.grid._shapes import OPERATIONS, ORDERS, ROUTINGS, Match, best_match
from nextop.formats.tables.grid._sheet import TOP_ROWS, Sheet, parse_delimited
from nextop.formats.values._names import folded
from nextop.formats.values._numbers import is_number
from nextop.formats.values._text import Source
from nextop.shop._checks import unknown


def has_header(source: Source, options: ReadOptions) -> bool:
    """Tell a table from a benchmark, which a suffix like .txt does not."""
    mapping = Mapping(options.columns or ())
    try:
        (sheet,) = sheets_of(source, mapping)
    except InputError:
        return False
    matches = [best_match(sheet, shape, mapping) for shape in (OPERATIONS, ORDERS, ROUTINGS)]
    if any(m.found >= 3 and not sheet.rows[m.position].cells[0].startswith("#") for m in matches):
        return True
    lines = [line.split() for line in (source.text or "").split("\n", TOP_ROWS)[:TOP_ROWS]]
    has_counts = any(1 < len(words) <= 6 and all(map(is_number, words)) for words in lines)
    return not has_counts and sum(len(row.cells) >= 3 for row in sheet.rows[:TOP_ROWS]) >= 2


def sheets_of(source: Source, mapping: Mapping) -> list[Sheet]:
    if source.text is not None:
        return [parse_delimited(source.text, source.name, mapping.is_header)]
    from nextop.formats.tables.workbooks._workbook import parse_workbook

    if not (sheets := parse_workbook(source.content, source.name)):
        raise InputError(f"{source.name}: it has no visible sheet")
    return sheets


def main_table(sheets: list[Sheet], options: ReadOptions, mapping: Mapping, routed: bool) -> Match:
    """Return the table of jobs, or else that of routings. The plant is `routed` if it has some."""
    routings = [m for sheet in sheets if (m := best_match(sheet, ROUTINGS, mapping)).is_usable]
    if options.sheet is not None and sheets[0].title is not None:
        titles = {folded(sheet.title or ""): sheet for sheet in sheets}
        if folded(options.sheet) not in titles:
            cause = unknown("sheet", options.sheet, [sheet.title or "" for sheet in sheets])
            raise InputError(f"{sheets[0].name.rpartition(': sheet ')[0]}: {cause}")
        sheets = [titles[folded(options.sheet)]]

    def likeliest(sheet: Sheet) -> Match:
        operations, orders = (best_match(sheet, shape, mapping) for shape in (OPERATIONS, ORDERS))
        has_routings = routed or any(match.sheet is not sheet for match in routings)
        if options.routings or (operations.missing and orders.is_usable and has_routings):
            return orders
        return operations if operations.found >= orders.found else orders

    found = [likeliest(sheet) for sheet in sheets]
    if not any(match.is_usable for match in found):
        routings = [match for match in routings if match.sheet in sheets]
        found = [match for match in found if all(match.sheet is not r.sheet for r in routings)]
    return _only(found or routings)


def routings_table(sheets: list[Sheet], mapping: Mapping, needed: bool) -> Match | None:
    matches = [best_match(sheet, ROUTINGS, mapping) for sheet in sheets]
    nearly = [match for match in matches if needed or match.found >= 3]
    return _only(nearly) if nearly else None


def _only(matches: list[Match]) -> Match:
    """A table that has all its columns goes before one with no steps, or with no durations."""
    usable = [match for match in matches if match.is_usable]
    if not usable:
        raise max(matches, key=lambda match: match.found).refusal()
    whole = [match for match in usable if not match.missing and not match.is_log] or usable
    if len(whole) > 1:
        routings = whole[0].shape is ROUTINGS
        raise InputError(
            f"{whole[0].sheet.name} and sheet {whole[1].sheet.title!r} both hold "
            + ("routings; hide one" if routings else "jobs; choose one with --sheet")
        )
    return whole[0]
