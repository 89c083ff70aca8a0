"""A new order with its components. Those are learned from an earlier order of its product."""

from typing import NamedTuple

from msgspec.structs import replace

from nextop._errors import InputError
from nextop._words import counted, some_of
from nextop.lookahead._arrivals import afresh
from nextop.shop._checks import unknown
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import components_of, for_quantity, routed, same_label
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts

_MOST_COMPONENTS, _MOST_PIECES = 1000, 1e9


class NewOrder(NamedTuple):
    """`jobs` holds the components, and then the order. `note` says where those are known from."""

    jobs: list[Job]
    note: str

    def due(self, due: float | None) -> list[Job]:
        """The components have no date of their own, and inherit the order's."""
        return [*self.jobs[:-1], replace(self.jobs[-1], due=due)]


def new_order(
    shop: Shop, facts: Facts, name: str, product: str, quantity: float, now: float
) -> NewOrder:
    """Go by the order of this product that has the most components, of those on record.

    That order also gives the routing, if the plant has none for the product.
    """
    if not 0 < quantity <= _MOST_PIECES:
        raise InputError(f"the quantity must be above 0 and at most a billion, not {quantity:g}")
    known = {arrival.job.id: arrival.job for arrival in facts.jobs}
    known |= {job: shop.order(job) for job in (*shop.job_index, *shop.pending)}
    alike = [job for job in known.values() if job.product == product]
    alike = [job for job in alike if not job.split_from] or alike
    if product in shop.plant.products:
        resolve_job(shop.plant, Job(product, product=product, quantity=quantity))
    elif not alike:
        ordered = {job.product for job in known.values() if job.product}
        raise InputError(unknown("product", product, {*shop.plant.products, *ordered}))
    if not alike:
        job = Job(name, product=product, quantity=quantity, release=now)
        return NewOrder([job], f"not known, as no order of {product} is on record: none is counted")
    model = max(reversed(alike), key=lambda job: len(components_of(job)))
    parts = _Parts(shop.plant, known, name, now)
    parts.add(model, name, quantity, ())
    count = len(parts.jobs) - 1
    note = f"{counted(count, 'component')}, as" if count else "none, as none is on record"
    note += f" for order {model.id}"
    if parts.missing:
        note += f"; not known, and not counted: {some_of(parts.missing)}"
    return NewOrder(parts.jobs, note)


class _Parts:
    def __init__(self, plant: PlantIndex, known: dict[str, Job], name: str, now: float) -> None:
        self.jobs: list[Job] = []
        self.missing: list[str] = []
        self._plant, self._known, self._name, self._now = plant, known, name, now
        self._count = 0

    def add(self, model: Job, name: str, quantity: float, above: tuple[str, ...]) -> None:
        """Add a job like `model`, after its components. Each is needed at the same step."""
        job = Job(name, product=model.product, quantity=quantity)
        if model.product not in self._plant.products:
            job = replace(for_quantity(self._plant, afresh(model), quantity), id=name)
        job = replace(job, release=self._now, family=model.family if above else None)
        steps = [replace(step, after=()) for step in routed(self._plant, job).operations]
        for position, operation in enumerate(model.operations):
            alike = (n for n, step in enumerate(steps) if same_label(step.label, operation.label))
            at = next(alike, min(position, len(steps) - 1))
            for component in components_of(model, position):
                part = self._known.get(component)
                if part is None or component in above or self._count == _MOST_COMPONENTS:
                    self.missing.append(component)
                    continue
                self._count += 1
                own, each = f"{self._name}-{self._count}", part.quantity / (model.quantity or 1)
                self.add(part, own, each * quantity, (*above, model.id))
                steps[at] = replace(steps[at], after=(*steps[at].after, own))
        self.jobs.append(replace(job, operations=tuple(steps)))
