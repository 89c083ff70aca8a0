"""mdrl's decision process on a live shop: plan an operation at a time, as far as is needed."""

from collections import Counter
from typing import Any

from numpy.typing import NDArray

from nextop._errors import InputError
from nextop._records import columns, new_table
from nextop.policies._policy import Pick
from nextop.policies.papers._rule_picker import RulePicker, Select, State
from nextop.policies.papers.mdrl._actions import Pair, add_slot, survey, uncontested
from nextop.policies.papers.mdrl._graph import PAPER_SCHEMA, stitched_graph
from nextop.policies.papers.mdrl._plan import Case, Plan, arrival_case, new_plan
from nextop.shop._model import Job, Plant
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE

FREE_STEPS = 4


class Planner(RulePicker):
    """An action is a row of `pairs`, not a rule: `position of the job * factories + factory`.

    An action is needed while an operation that is not planned could start now. After `free_steps`
    actions in one round, only such operations are eligible, which bounds the time to an answer.
    With no free steps all of them start at once, so one that has no rival needs no action.
    """

    name = "mdrl"
    objective = "makespan"
    rules = ()
    plan: Plan

    def __init__(
        self, select: Select, free_steps: int = FREE_STEPS, schema: int = PAPER_SCHEMA
    ) -> None:
        super().__init__(select)
        self.cases: Counter[Case] = Counter()  # of the shop's unforeseen changes
        self._free_steps = free_steps
        self._schema = schema
        self._factory_of: dict[str, str | None] = {}
        self._pairs = new_table(Pair, 0)
        self._revision = self._newest_job = self._due = NONE
        self._size = self._vertices = self._steps = 0
        self._new_round = True

    def check_plant(self, plant: Plant) -> None:
        super().check_plant(plant)
        self._factory_of = {machine.id: machine.factory for machine in plant.machines}

    def _unmodelled(self, plant: Plant) -> dict[str, object]:
        parts = ("changeovers", "transport", "calendars", "maintenance", "closures")
        return super()._unmodelled(plant) | {part: getattr(plant, part) for part in parts}

    def check_job(self, job: Job) -> None:
        super().check_job(job)
        for step, operation in enumerate(job.operations):
            seen: dict[str | None, str] = {}
            for machine in operation.times:
                other = seen.setdefault(self._factory_of[machine], machine)
                if other != machine:
                    raise InputError(
                        f"job {job.id!r} step {step} can run on {other!r} or {machine!r}, but mdrl "
                        "needs one machine per operation in each factory; use the makespan policy"
                    )

    def slots(self) -> NDArray[Any]:
        """Return the planned operations, with the fields of `Slot`."""
        return columns(self.plan.slots)[: self._size]

    def pairs(self, shop: Shop) -> NDArray[Any]:
        """Return [open job, factory], with the fields of `Pair`."""
        factories = len(shop.plant.factory_names)
        return columns(self._pairs)[: len(shop.jobs) * factories].reshape(-1, factories)

    def at_decision(self, shop: Shop) -> bool:
        if shop.revision != self._revision:
            self._replan(shop)
        while True:
            only_at_once = self._steps >= self._free_steps
            self._size, self._vertices, eligible, action, self._due = survey(
                shop.tables, self.plan, self._size, self._pairs, self._new_round, only_at_once
            )
            self._new_round = False
            if eligible > 1:
                action = NONE if self._free_steps else self._uncontested(shop)
            if eligible == 0 or action == NONE:
                return eligible > 1
            self._place(shop, action)  # There is nothing to choose.

    def observe(self, shop: Shop) -> State:
        return stitched_graph(
            shop, self.plan, self._size, self._pairs, self._vertices, self._schema
        )

    def take(self, shop: Shop, action: int) -> None:
        count = len(shop.jobs) * len(shop.plant.factory_names)
        if not (0 <= action < count and columns(self._pairs)["eligible"][action]):
            raise ValueError(f"action {action} is masked")
        self._place(shop, action)
        self._steps += 1

    def next_pick(self, shop: Shop) -> Pick | None:
        if self._due == NONE:
            self._steps, self._new_round = 0, True
            return None
        slots = columns(self.plan.slots)
        return Pick(int(slots["job"][self._due]), int(slots["machine"][self._due]))

    def _uncontested(self, shop: Shop) -> int:
        factories = len(shop.plant.factory_names)
        return uncontested(self._pairs, len(shop.jobs) * factories, factories)

    def _place(self, shop: Shop, action: int) -> None:
        add_slot(shop.tables, self.plan, self._size, self._pairs, action)
        self._size += 1

    def _replan(self, shop: Shop) -> None:
        """Take back all that is not dispatched: for an arrival, and for any other surprise.

        A job that has not begun has a factory only through its slots, so this one step serves
        Cases 2, 3 and 4.
        """
        tables = shop.tables
        newest = tables.jobs[next(reversed(shop.jobs))].order if shop.jobs else NONE
        steps = self.slots()["step"].tolist() if self._size else []
        self.cases[arrival_case(newest > self._newest_job, steps)] += 1
        self._revision, self._newest_job = shop.revision, max(newest, self._newest_job)
        self.plan = new_plan(tables)
        self._pairs = new_table(Pair, len(shop.jobs) * len(shop.plant.factory_names))
        self._size = 0
