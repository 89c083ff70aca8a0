"""The classic rules as both papers run them (Luo's Section 6.5, Lu's Section 4.4).

Each selects a job by mean times, and appends its operation to the earliest available machine. They
are not nextop's rules of the same names, which choose only among the operations that can start.
"""

from collections.abc import Sequence

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats
from nextop.policies.papers.compound_rules._booking import (
    book,
    choose_job,
    choose_machine,
    find_starts,
    offer_jobs,
    unbooked_operation,
)
from nextop.policies.papers.compound_rules._picker import BookingPicker
from nextop.policies.papers.compound_rules._tables import Plan
from nextop.shop._model import Scenario
from nextop.shop.kernels._tables import Tables
from nextop_trainer.papers.learning._evaluation import Cost, always, costs_of

FIFO, EDD, MRT, SPT, LPT, RANDOM = range(6)


@inner_kernel
def _job_key(shop: Tables, plan: Plan, job_index: int, rule: int) -> float:
    if rule == FIFO:
        return shop.jobs[job_index].release
    if rule == EDD:
        return shop.jobs[job_index].due
    if rule == MRT:
        return -plan.jobs[job_index].work_left
    if rule == RANDOM:
        return 0.0
    time = plan.mean_times[unbooked_operation(shop, plan, job_index)]
    return time if rule == SPT else -time


@kernel
def _apply_classic(shop: Tables, plan: Plan, rule: int, chances: Floats, books_ahead: bool) -> int:
    job_chance, machine_chance = chances[0], chances[1]
    tier = offer_jobs(shop, plan, books_ahead)
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        if plan.jobs[index].tier == tier:
            plan.jobs[index].key = _job_key(shop, plan, index, rule)
    job = choose_job(shop, plan, tier, job_chance if rule == RANDOM else 0.0)
    find_starts(shop, plan, job, False)
    for index in range(len(plan.machines)):
        machine = plan.machines[index]
        machine.key = 0.0 if rule == RANDOM else machine.start
    book(shop, plan, job, choose_machine(plan, machine_chance))
    return job


class ClassicPicker(BookingPicker):
    """Lu calls MRT (most remaining time) LRTF. Only Luo has the wholly random rule."""

    name = "classic rules"
    features = ()
    rules = ("FIFO", "EDD", "MRT", "SPT", "LPT", "random")
    uses_gaps = False

    def __init__(self, rule: str, books_ahead: bool, seed: int = 0) -> None:
        super().__init__(always(self.rules.index(rule)), seed)
        self._books_ahead = books_ahead

    def _apply_rule(self, shop: Tables, rule: int, chances: Floats) -> int:
        return _apply_classic(shop, self.plan, rule, chances, self._books_ahead)


def classic_costs(
    rule: str,
    books_ahead: bool,
    scenarios: Sequence[Scenario],
    cost: Cost | None = None,
    runs: int = 1,
) -> Floats:
    def make_policy(seed: int) -> ClassicPicker:
        return ClassicPicker(rule, books_ahead, seed)

    return costs_of(make_policy, scenarios, "tardiness", cost, runs)
