"""An ERP's orders as an export, which `sync` compares with the shop like any file."""

from collections import Counter

from msgspec import UNSET
from msgspec.structs import asdict, replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._words import some_of
from nextop.board.api._documents import Order, Orders
from nextop.formats._native import plant_of
from nextop.formats._respell import respelled
from nextop.formats._scenario import Export
from nextop.protocol._instants import read_instants
from nextop.shop._model import Job, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import checked_scenario, resolve_job


def export_of(given: Orders, config: GatewayConfig) -> Export:
    """An order that is faulty is left alone, and does not hold up the others."""
    if twice := [name for name, n in Counter(order.id for order in given.orders).items() if n > 1]:
        raise InputError(f"these orders are listed more than once: {some_of(twice)}")
    products = {product.id: product for product in (*config.products, *given.products)}
    plant = respelled(replace(Scenario(**plant_of(config)), products=tuple(products.values())))
    index, jobs, export = PlantIndex(plant), [], Export(plant, {}, {}, fields_by_job={})
    for order in given.orders:
        if order.status in ("completed", "cancelled"):
            export.closed[order.id] = str(order.status)
            continue
        try:
            job, export.fields_by_job[order.id] = _job(order, config)
            resolve_job(index, job)
            jobs.append(job)
        except InputError as error:
            export.faulty[order.id] = str(error)
    return export._replace(scenario=checked_scenario(replace(plant, jobs=tuple(jobs)), live=True))


def _job(order: Order, config: GatewayConfig) -> tuple[Job, frozenset[str]]:
    fields = {name: value for name, value in asdict(order).items() if value is not UNSET}
    stated = frozenset(fields)
    read_instants(fields, Job, config.zone)
    fields["release"] = fields.get("release") or 0.0
    return Job(held=fields.pop("status", "") == "held", **fields), stated
