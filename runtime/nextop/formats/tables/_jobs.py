"""Jobs and products from their tables."""

from typing import Any

import msgspec

from nextop.formats._clock import Clock
from nextop.formats._names import Spellings, natural_order
from nextop.formats.tables._dates import read_instants
from nextop.formats.tables._sheet import Row
from nextop.formats.tables._steps import StepReader, agreed, grouped
from nextop.formats.tables._table import Table
from nextop.formats.tables._units import require_clear_units
from nextop.shop._checks import unknown
from nextop.shop._model import Job, Plant, Product


def with_routings(plant: Plant, table: Table, family: Spellings) -> Plant:
    """Return the plant with the table's products, in place of any that have the same id."""
    require_clear_units(table, [], has_dates=False)
    reader = StepReader(table, plant, family)
    products = {product.id: product for product in plant.products}
    spelling = Spellings("product", products)
    for name, rows in grouped(table, "product").items():
        steps, shared = _shared_family(reader.routing(rows, f"product {name!r}"))
        products[spelling(name)] = Product(spelling(name), steps, shared)
    return msgspec.structs.replace(
        plant, machines=reader.machines, products=tuple(products.values())
    )


def _shared_family(steps: list[Any]) -> tuple[tuple[Any, ...], str | None]:
    """If the steps name just one family, it is that of them all."""
    families = {step.family for step in steps} - {None}
    if len(families) != 1:
        return tuple(steps), None
    return tuple(msgspec.structs.replace(step, family=None) for step in steps), families.pop()


class JobReader:
    """Reads the jobs of an orders table or an operations table."""

    def __init__(self, table: Table, family: Spellings, clock: Clock) -> None:
        self._table, self._family = table, family
        self._instants = read_instants(table, clock)

    def orders(self, plant: Plant) -> tuple[Job, ...]:
        table, jobs = self._table, []
        products = {product.id for product in plant.products}
        spelling = Spellings("product", products)
        for name, (row, *repeats) in grouped(table, "job").items():
            if repeats:
                cause = f"{name!r} is in {table.sheet.label(row)} already"
                raise table.error(repeats[0], "job", cause)
            product = spelling(table.name(row, "product"))
            if product not in products:
                cause = f"{unknown('product', product, products)}: it has no routing"
                raise table.error(row, "product", cause)
            if (quantity := table.amount(row, "quantity")) is None:
                raise table.error(row, "quantity", "the cell has no number")
            family = self._family(table.text(row, "family")) or None
            terms = self._terms(name, [row])
            jobs.append(
                Job(name, family=family, product=product, quantity=float(quantity), **terms)
            )
        return tuple(jobs)

    def operations(self, reader: StepReader) -> tuple[Job, ...]:
        """The jobs are sorted by id, so that the order of the rows has no bearing on ties."""
        table, jobs = self._table, []
        for name, rows in grouped(table, "job").items():
            owner = f"job {name!r}"
            quantities = [(row, table.amount(row, "quantity")) for row in rows]
            quantity = agreed(table, "quantity", quantities, owner) if reader.per_unit else None
            steps, family = _shared_family(reader.operations(rows, owner, quantity))
            jobs.append(Job(name, steps, family=family, **self._terms(name, rows)))
        return tuple(sorted(jobs, key=lambda job: natural_order(job.id)))

    def _terms(self, name: str, rows: list[Row]) -> dict[str, Any]:
        table, owner = self._table, f"job {name!r}"
        release, due = (
            agreed(table, field, [(row, seconds.get(row.number)) for row in rows], owner)
            for field, seconds in self._instants.items()
        )
        weight = agreed(table, "weight", [(r, table.amount(r, "weight")) for r in rows], owner)
        urgent = agreed(table, "urgent", [(r, table.flag(r, "urgent")) for r in rows], owner)
        return {
            "release": max(0.0, release or 0.0),
            "due": due,
            "weight": 1.0 if weight is None else float(weight),
            "urgent": bool(urgent),
        }
