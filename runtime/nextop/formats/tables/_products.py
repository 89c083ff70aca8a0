"""Products from a table of routings, which may hold several versions of each."""

import itertools

from msgspec.structs import replace

from nextop.formats.tables._owners import fill_down, grouped
from nextop.formats.tables._status import Statuses
from nextop.formats.tables.grid._sheet import Row, cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.steps._step_numbers import parse_number
from nextop.formats.tables.steps._steps import StepReader
from nextop.formats.values._names import Spellings, natural_order
from nextop.shop._checks import unknown
from nextop.shop._model import Plant, Product


def with_routings(plant: Plant, table: Table, family: Spellings) -> Plant:
    """Return the plant with the table's products, in place of any that have the same id."""
    blocks = fill_down(table, "product")
    table.drop(*(field for field in ("active", "default") if not table.holds_flags(field)))
    _find_version(table, blocks)
    _skip_retired(table, blocks)
    routings = _routings(table)
    _require_one_block(table, routings, blocks)
    reader = StepReader(table, plant, family, routings)
    products = {product.id: product for product in plant.products}
    spelling = Spellings("product", products)
    for name in routings:
        product = Product(spelling(name), *reader.routing(name))
        if product.id in products and products[product.id].family == product.id:
            product = replace(product, family=product.family or product.id)  # as a matrix made it
        products[product.id] = product
    return replace(plant, machines=reader.machines, products=tuple(products.values()))


def _find_version(table: Table, blocks: list[list[Row]]) -> None:
    """An export of bills of materials tells those of one product apart by their ids."""
    products = {table.text(block[0], "product") for block in blocks}
    for at in table.unread() if "version" not in table and len(products) < len(blocks) else ():
        ids = [{cell_at(row, at) for row in block} for block in blocks]
        if table.headers[at].name in ("id", "reference") and all(
            len(own - {""}) == 1 for own in ids
        ):
            table.positions["version"] = at
            table.mapped.add("version")
            return


def _skip_retired(table: Table, blocks: list[list[Row]]) -> None:
    retired = [row for row in table.rows if table.flag(row, "active") is False]
    if "status" in table:
        statuses = Statuses(table, quiet=True)
        retired += [row for row in table.rows if statuses.of(row) == "cancelled"]
    table.skip(retired, "inactive rows")
    if "version" in table:
        return
    if not blocks:  # It then marks the usual one among a step's machines.
        table.drop("default")
    usual = {table.text(row, "product") for row in table.rows if table.flag(row, "default")}
    others = [row for row in table.rows if table.text(row, "product") in usual]
    table.skip([row for row in others if not table.flag(row, "default")], "inactive rows")


def _routings(table: Table) -> dict[str, list[Row]]:
    """A product with several versions becomes `hub/1` and `hub/2`, and the default one `hub`."""
    routings = {}
    for name, rows in grouped(table, "product").items():
        versions: dict[str, list[Row]] = {}
        for row in rows:
            versions.setdefault(table.text(row, "version"), []).append(row)
        if len(versions) == 1 or not _are_versions(table, list(versions.values())):
            routings[name] = rows
            continue
        if "" in versions:
            cause = f"the cell is empty, though product {name!r} has several versions"
            raise table.error(
                versions[""][0], "version", f"{cause}; fill it, or say --map version="
            )
        routings |= {f"{name}/{version}": own for version, own in versions.items()}
        usual = [own for own in versions.values() if table.flag(own[0], "default")]
        routings |= {name: usual[0]} if len(usual) == 1 else {}
    return routings


def _are_versions(table: Table, versions: list[list[Row]]) -> bool:
    """A column like `Rev` or `Route` may just as well be about single steps."""
    if "version" in table.mapped or table.heading("version").ranks["version"] <= 1:
        return True
    steps = [{table.text(row, "step") or row.number for row in rows} for rows in versions]
    numbers = [parse_number(table.text(row, "step")) for rows in versions for row in rows]
    numbered = all(number and number.is_plain for number in numbers)
    overlap = len(set().union(*steps)) < sum(map(len, steps))
    return any(len(own) > 1 for own in steps) and (overlap or not numbered)


def _require_one_block(
    table: Table, routings: dict[str, list[Row]], blocks: list[list[Row]]
) -> None:
    """Where a product is named on its first row only, naming it again starts another routing."""
    heads = {block[0].number for block in blocks}
    for name, rows in routings.items():
        for before, row in itertools.pairwise(rows):
            steps = [table.text(each, "step") for each in (before, row)]
            goes_on = all(map(str.isdecimal, steps)) and int(steps[0]) < int(steps[1])
            if row.number in heads and not goes_on:
                raise table.error(
                    row,
                    "product",
                    f"{name!r} has a routing in {table.sheet.label(rows[0])} already; "
                    "name the column that tells them apart with --map version=HEADER",
                )


class Catalogue:
    """Finds the product of an order. `routings` is the table that they came from, if any."""

    def __init__(self, plant: Plant, routings: Table | None) -> None:
        self._products = {product.id: product for product in plant.products}
        self._spelling = Spellings("product", self._products)
        self._versions: dict[str, list[str]] = {}
        for name, _, version in (name.rpartition("/") for name in self._products):
            self._versions.setdefault(name.casefold(), []).append(version)
        versioned = routings is not None and "version" in routings
        self._header = routings.header("version") if routings and versioned else "version"

    def find(self, table: Table, row: Row) -> Product:
        name = table.name(row, "product")
        version = table.text(row, "version") or table.options.routing_version
        versions = self._versions.get(name.casefold(), [])
        insists = len(versions) > 1 and table.text(row, "version")
        for candidate in (f"{name}/{version}" if version else name, *([] if insists else [name])):
            if self._spelling(candidate) in self._products:
                return self._products[self._spelling(candidate)]
        if len(versions) < 2:
            cause = f"{unknown('product', name, self._products)}: it has no routing"
            raise table.error(row, "product", cause)
        listed = ", ".join(sorted(versions, key=natural_order))
        cure = (
            f"say --routing-version {versions[0]}, give the orders a column Version, "
            "or say --map version= if these rows make one routing"
        )
        raise table.error(
            row,
            "product",
            f"{name!r} has a routing for each {self._header!r} of {listed}"
            + (f", and none for {version}" if version else "")
            + f"; {'mend the order, or add that routing' if insists else cure}",
        )
