"""A copy of the shop with one more machine or person. No event adds those: the config does."""

from typing import TypeVar

from msgspec.structs import replace

from nextop.shop._model import Job, Operation, Period, Plant, RoutingStep
from nextop.shop._shop import Shop
from nextop.shop.saving._snapshot import restore_shop, take_snapshot

_Step = TypeVar("_Step", Operation, RoutingStep)


def with_person(shop: Shop, like: str) -> Shop:
    """Return a shop with one more operator, who has another's skills and shifts."""
    plant = shop.plant.plant
    model = plant.operators[shop.plant.operator(like, "the person to add one like")]
    name = f"{like}\0{len(plant.operators)}"
    plant = replace(plant, operators=(*plant.operators, replace(model, id=name)))
    return restore_shop(plant, take_snapshot(shop), shop.origin)


class Twin:
    """A further machine like one of the plant's, or like the first of a work centre."""

    def __init__(self, shop: Shop, like: str) -> None:
        self._model = shop.plant.plant.machines[shop.plant.members(like, "the machine to add")[0]]
        self._old, self._new = self._model.id, f"{self._model.id}\0{len(shop.plant.machine_ids)}"

    def added_to(self, shop: Shop) -> Shop:
        snapshot = take_snapshot(shop)
        snapshot.pending = [self.able(job) for job in snapshot.pending]
        for saved in snapshot.jobs:
            saved.job = self.able(saved.job)
        snapshot.hours = [(kind, self._period(period)) for kind, period in snapshot.hours]
        if (centre := snapshot.corrections.centres.get(self._old)) is not None:
            centres = snapshot.corrections.centres | {self._new: centre}
            snapshot.corrections = replace(snapshot.corrections, centres=centres)
        return restore_shop(self._plant(shop.plant.plant), snapshot, shop.origin)

    def able(self, job: Job) -> Job:
        """Return a job whose steps may run on the new machine wherever they name the old one."""
        return replace(job, operations=tuple(map(self._step, job.operations)))

    def _plant(self, plant: Plant) -> Plant:
        old, new = self._old, self._new
        moves = [replace(move, from_=new) for move in plant.transport if move.from_ == old]
        moves += [replace(move, to=new) for move in plant.transport if move.to == old]
        changeovers = (replace(c, machines=self._names(c.machines)) for c in plant.changeovers)
        products = (replace(p, routing=tuple(map(self._step, p.routing))) for p in plant.products)
        return replace(
            plant,
            machines=(*plant.machines, replace(self._model, id=new)),
            changeovers=tuple(changeovers),
            transport=(*plant.transport, *moves),
            products=tuple(products),
            overtime=tuple(map(self._period, plant.overtime)),
        )

    def _step(self, step: _Step) -> _Step:
        step = replace(step, times=self._times(step.times))
        if isinstance(step, Operation):
            return replace(step, fixed=self._times(step.fixed))
        return replace(step, setups=self._times(step.setups))

    def _times(self, times: dict[str, float]) -> dict[str, float]:
        return times | {self._new: times[self._old]} if self._old in times else times

    def _names(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return (*names, self._new) if self._old in names else names

    def _period(self, period: Period) -> Period:
        return replace(period, machines=self._names(period.machines))
