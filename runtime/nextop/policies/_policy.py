"""What the engine asks of a policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

from nextop._records import Ints, columns
from nextop.shop._model import Job, Objective, Plant

if TYPE_CHECKING:
    from nextop.shop._shop import Shop
    from nextop.shop.kernels._playing import Future, Trace
    from nextop.shop.kernels._tables import Tables

# Plays a shop on until its trace has so many dispatches, and returns whether the end came first.
Player = Callable[["Tables", "Future", "Trace", int], bool]


class Pick(NamedTuple):
    """Dispatch this job's next operation to this machine. All are row indexes.

    `mates` are the jobs to load with it on a batch machine. Without, the batch is filled.
    """

    job: int
    machine: int
    mates: tuple[int, ...] | None = None


class Candidate(NamedTuple):
    """A pair that a policy weighed. Higher scores are better."""

    job: str
    step: int
    machine: str
    score: float
    can_start: bool


class ModelError(RuntimeError):
    """A model could not answer. The engine lets a rule answer in its place."""


class Policy(ABC):
    """Chooses dispatches for one shop.

    After a restart a fresh policy meets a shop in mid-flight, and at any time the floor may have
    done something else than it was told, so a policy must be able to start from the state alone.
    """

    name: str
    objective: Objective
    takes_plans = True  # A searched plan may decide in its place.
    wake_at: float = float("inf")  # after a `choose` that gave None: when to ask again at latest

    @abstractmethod
    def choose(self, shop: "Shop") -> Pick | None:
        """Return a pair that can start now, or None to end the round. Leave `shop` unchanged."""

    def player(self, shop: "Tables", widest: int) -> Player | None:
        """Return this policy as a roll-out for copies of a shop, if it has one. Any thread may ask.

        `widest` is the most options that an operation has.
        """
        return None

    def takes_advice(self, shop: "Tables") -> bool:
        """Tell whether this is a scorer that treats the shop as an order book."""
        return False

    def check_plant(self, plant: Plant) -> None:  # noqa: B027
        """Raise `InputError` if the policy cannot model this plant."""

    def check_job(self, job: Job) -> None:  # noqa: B027
        """Raise `InputError` if the policy cannot model this job, given machine by machine."""

    def ranking(self, shop: "Shop", limit: int, machine: int | None = None) -> Iterable[Candidate]:
        """Return the best pairs of the last `choose`, or of a `machine`, while `shop` is unchanged.

        The result can be read once, at any time before the shop's next event or change of time.
        """
        return []


def best_of(shop: "Shop", options: Ints, order: Ints, limit: int, machine: int | None) -> Ints:
    """Return the first places of an order of options, or the first that are on a machine."""
    if machine is not None:
        order = order[columns(shop.tables.options)["machine"][options[order]] == machine]
    return order[:limit]


def candidates(
    shop: "Shop", options: Ints, scores: Iterable[float], can_start: Iterable[bool] | None = None
) -> Iterator[Candidate]:
    """Name some rows of the shop's options. Without `can_start`, all can."""
    tables, names = shop.tables, shop.plant.machine_ids
    operations = columns(tables.options)["operation"][options]
    jobs = columns(tables.operations)["job"][operations]
    steps = operations - columns(tables.jobs)["first_operation"][jobs]
    steps += columns(tables.jobs)["first_step"][jobs]
    machines = columns(tables.options)["machine"][options]
    rows = jobs.tolist(), steps.tolist(), machines.tolist(), scores, can_start or repeat(True)
    for job, step, machine, score, is_ready in zip(*rows, strict=False):
        yield Candidate(shop.job_at(job).id, step, names[machine], score, is_ready)
