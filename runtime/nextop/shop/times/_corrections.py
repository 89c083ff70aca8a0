"""Factors that turn the ERP's times into those that the floor really needs. Loads no kernel."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import step_name


class Standard(NamedTuple):
    """The ERP's times for a product's step, at a machine or a work centre."""

    key: tuple[str, str, str]  # the work centre, the product and the step
    place: str
    name: str | None
    setup: float
    run: float  # for one piece


class Centre(Struct, frozen=True):
    """A work centre's factors. Those in `steps`, by product and step, come on top of them."""

    setup: float
    run: float
    overall: float  # real over planned time, for its usual mix of work
    steps: dict[str, dict[str, float]] = {}

    def factors(self, product: str | None, step: str) -> tuple[float, float]:
        """Return the factors on a step's setup and on its run time."""
        own = self.steps.get(product or "", {}).get(step, 1.0)
        return own * self.setup, own * self.run


class Corrections(Struct, frozen=True):
    """`errors` is an even sample of what they leave: real over corrected time, in rising order."""

    centres: dict[str, Centre] = {}
    errors: tuple[float, ...] = ()

    @property
    def wrong(self) -> dict[str, Centre]:
        """The work centres whose planned times are not right."""
        return {name: own for name, own in self.centres.items() if own != Centre(1.0, 1.0, 1.0)}

    def applied(self, plant: PlantIndex, job: Job) -> Job:
        """Return a resolved job with corrected times."""
        if not self.centres:
            return job
        steps = range(len(job.operations))
        return replace(job, operations=tuple(self._operation(plant, job, step) for step in steps))

    def _operation(self, plant: PlantIndex, job: Job, step: int) -> Operation:
        operation = job.operations[step]
        times, fixed = dict(operation.times), dict(operation.fixed)
        for name, time in operation.times.items():
            machine = plant.machine_index[name]
            if (centre := self.centres.get(plant.centres[machine])) is None:
                continue
            on_setup, on_run = centre.factors(job.product, step_name(operation.label, step))
            setup = fixed.get(name, 0.0)
            corrected = on_run * time + (on_setup - on_run) * setup
            # Work that may not pause would never start if it outgrew its shift.
            times[name] = min(corrected, max(time, plant.longest_work(operation, machine)))
            if plant.plant.machines[machine].attended == "setup":  # Its operator stays as planned.
                times[name] = max(times[name], setup)
            elif setup:
                fixed[name] = min(on_setup * setup, times[name])
        return replace(operation, times=times, fixed=fixed)


def standards(plant: PlantIndex) -> Iterator[Standard]:
    for product in plant.plant.products:
        for number, step in enumerate(product.routing):
            for place, run in step.times.items():
                key = (
                    plant.centres[plant.groups[place][0]],
                    product.id,
                    step_name(step.label, number),
                )
                yield Standard(key, place, step.name, step.setups.get(place, step.setup), run)
