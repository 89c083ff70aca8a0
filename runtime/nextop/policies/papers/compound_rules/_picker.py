"""A policy that books one operation per action, and dispatches each booking in its turn."""

from abc import abstractmethod

import numpy as np

from nextop._records import Floats
from nextop.policies._model_file import Model
from nextop.policies._policy import ModelError, Pick
from nextop.policies.papers._rule_picker import RulePicker, Select, State
from nextop.policies.papers.compound_rules._following import (
    average_times,
    due_booking,
    follow_shop,
    needs_action,
)
from nextop.policies.papers.compound_rules._tables import Plan, empty_plan, with_room
from nextop.shop._model import Plant
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE, Tables

INPUT = "ratios"

# Booking all of a crowded shop's work takes hundreds of actions, and the machines wait meanwhile.
CROWDED_JOBS = 30
MOST_ACTIONS_AHEAD = 24  # at one instant in such a shop; later ones choose among the ready jobs


class BookingPicker(RulePicker):
    """`at_decision` brings the plan up to date, so it comes before the other methods.

    `last_job` is the row of the job that the last action booked.
    """

    features: tuple[str, ...]
    uses_gaps: bool
    plan: Plan

    def __init__(self, select: Select, seed: int = 0) -> None:
        super().__init__(select)
        self.objective = "tardiness"
        self.last_job = NONE
        self._rng = np.random.default_rng(abs(seed))
        self._shop: Shop | None = None
        self._revision = NONE
        self._instant, self._actions = -1.0, 0

    @abstractmethod
    def _apply_rule(self, shop: Tables, rule: int, chances: Floats) -> int:
        """Book an operation and return its job. `chances` holds three draws from [0, 1)."""

    def _measure(self, shop: Tables) -> tuple[float, ...]:
        return ()

    def _may_book_ahead(self, shop: Tables) -> bool:
        """Count an action, and tell whether there is time to offer it all unfinished jobs."""
        totals = shop.totals[0]
        if totals.now != self._instant:
            self._instant, self._actions = totals.now, 0
        self._actions += 1
        return bool(self._actions <= MOST_ACTIONS_AHEAD or totals.open_jobs <= CROWDED_JOBS)

    def _unmodelled(self, plant: Plant) -> dict[str, object]:
        return super()._unmodelled(plant) | {
            "changeovers": plant.changeovers,
            "transport times": plant.transport,
            "calendars": any(machine.calendar for machine in plant.machines),
            "planned maintenance": plant.maintenance,
            "closures": plant.closures,
            "several factories": len({machine.factory for machine in plant.machines}) > 1,
        }

    def at_decision(self, shop: Shop) -> bool:
        tables = shop.tables
        if shop is not self._shop:
            self._shop, self._revision, self.plan = shop, NONE, empty_plan(tables)
        if shop.revision != self._revision:
            self._revision, self.plan = shop.revision, with_room(self.plan, tables)
            average_times(tables, self.plan)
        follow_shop(tables, self.plan)
        return bool(needs_action(tables, self.plan, self.uses_gaps))

    def observe(self, shop: Shop) -> State:
        return {INPUT: np.array([self._measure(shop.tables)], np.float32)}

    def take(self, shop: Shop, action: int) -> None:
        self.last_job = int(self._apply_rule(shop.tables, action, self._rng.random(3)))

    def next_pick(self, shop: Shop) -> Pick | None:
        job, machine = due_booking(shop.tables, self.plan)
        return None if job == NONE else Pick(int(job), int(machine))


def with_model(picker: BookingPicker, model: Model) -> BookingPicker:
    """Name a picker after its model, once that has valued each rule in a trial."""
    values = model.run({INPUT: np.zeros((1, len(picker.features)), np.float32)})[0]
    if values.shape != (1, len(picker.rules)):
        raise ModelError(f"{model.name} does not give one value to each of {picker.name}'s rules")
    picker.name = model.name
    return picker
