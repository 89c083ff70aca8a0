"""A policy whose action, at each decision point, is one of its rules.

The Q-learning methods share this shape. Only `select` differs between the gateway (a model), a
baseline (one rule, or a random one) and training (which pauses to ask the learner).
"""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from nextop._errors import InputError
from nextop.policies._policy import ModelError, Pick, Policy
from nextop.shop._breaks import in_force
from nextop.shop._model import Job, Plant

if TYPE_CHECKING:
    from nextop.shop._shop import Shop

State = dict[str, NDArray[Any]]  # the network's inputs, by name
Select = Callable[["RulePicker", "Shop"], int | None]


class RulePicker(Policy):
    """`select` returns an index into `rules`, or None to pause the round at this decision."""

    rules: tuple[str, ...]

    def __init__(self, select: Select) -> None:
        self.select = select
        self._checked: tuple[Shop | None, int] = (None, 0)

    def check_plant(self, plant: Plant) -> None:
        self._refuse(self._unmodelled(plant))

    def _unmodelled(self, plant: Plant) -> dict[str, object]:
        """Return what a plant has of the things that the method's paper does not."""
        return {
            "operators": any(machine.skill for machine in plant.machines),
            "tools": plant.tools,
            "batch machines": any(machine.batch_size > 1 for machine in plant.machines),
            "outside processing": any(machine.outside for machine in plant.machines),
        }

    def check_job(self, job: Job) -> None:
        found = {
            "assemblies": any(operation.after for operation in job.operations),
            "waits after a step": any(operation.wait_after for operation in job.operations[:-1]),
            "overlapping steps": any(operation.transfer_quantity for operation in job.operations),
        }
        self._refuse(found, f"job {job.id!r}: ")

    def _refuse(self, found: Mapping[str, object], place: str = "") -> None:
        if unmodelled := [what for what, present in found.items() if present]:
            raise InputError(
                f"{place}{self.name} cannot model {' or '.join(unmodelled)}; "
                "use the tardiness or makespan policy, or a rule"
            )

    def _check_shop(self, shop: "Shop") -> None:
        """A hold, a date, a pin or a closure cannot be refused, so a rule answers meanwhile."""
        if self._checked == (shop, shop.revision):
            return
        jobs = shop.jobs.values()
        dates = (operation.not_before or 0 for job in jobs for operation in job.operations)
        found = {
            "held jobs": any(job.held for job in jobs),
            "material dates or dated holds": any(date > shop.now for date in dates),
            "pins": any(job.pins for job in jobs),
        }
        hours = in_force(Plant(), shop.hours)
        ahead = tuple(p for kind, p in hours if kind == "closure" and p.end > shop.now)
        try:
            self._refuse(found)
            if ahead:
                self._refuse(self._unmodelled(Plant(closures=ahead)))
        except InputError as error:
            raise ModelError(str(error)) from None
        self._checked = shop, shop.revision

    @abstractmethod
    def at_decision(self, shop: "Shop") -> bool:
        """Tell whether an action is needed before `next_pick`. Asking twice changes nothing."""

    @abstractmethod
    def observe(self, shop: "Shop") -> State:
        """Return the state at a decision point, in arrays that the caller may keep."""

    @abstractmethod
    def take(self, shop: "Shop", action: int) -> None:
        """Apply the rule with this index to the policy's own plan. Leave `shop` unchanged."""

    @abstractmethod
    def next_pick(self, shop: "Shop") -> Pick | None:
        """Return a pair that the actions so far make due now, or None to end the round."""

    def choose(self, shop: "Shop") -> Pick | None:
        self._check_shop(shop)
        while self.at_decision(shop):
            action = self.select(self, shop)
            if action is None:
                return None
            self.take(shop, action)
        return self.next_pick(shop)


def draw(*keys: object) -> float:
    """Return a number in [0, 1) that depends on the keys alone, so a restart changes nothing."""
    digest = hashlib.blake2b(repr(keys).encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
