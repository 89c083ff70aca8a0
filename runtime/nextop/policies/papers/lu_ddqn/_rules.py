"""The nine compound rules (Table 5): four job rules by two machine rules, and a random pair."""

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats
from nextop.policies._precedence import URGENT
from nextop.policies.papers.compound_rules._booking import (
    book,
    choose_job,
    choose_machine,
    find_starts,
    offer_jobs,
)
from nextop.policies.papers.compound_rules._measures import reference_time
from nextop.policies.papers.compound_rules._tables import Plan, PlannedMachine
from nextop.shop.kernels._tables import Tables

RULES = tuple(f"rule {number}" for number in range(1, 10))
NEAREST_DUE, MOST_WORK, EARLIEST_START, MOST_TARDY, ANY_JOB = range(5)  # Table 3, Algorithm 6
EARLIEST_END, LEAST_WORKLOAD, ANY_MACHINE = range(3)  # Table 4


@inner_kernel
def _job_key(shop: Tables, plan: Plan, job_index: int, rule: int, reference: float) -> float:
    """Under job rule 4 only the jobs of UCJ_tard get keys below 0."""
    slack = shop.jobs[job_index].due - reference
    work_left = plan.jobs[job_index].work_left
    if rule == NEAREST_DUE:
        return slack
    if rule == MOST_WORK:
        return -work_left
    if rule == EARLIEST_START:
        return find_starts(shop, plan, job_index, True)
    if rule == MOST_TARDY:
        return slack - work_left if work_left > slack else slack + work_left
    return 0.0


@inner_kernel
def _machine_key(machine: PlannedMachine, rule: int) -> float:
    if rule == EARLIEST_END:
        return machine.start + machine.time
    return machine.workload if rule == LEAST_WORKLOAD else 0.0


@kernel
def apply_rule(shop: Tables, plan: Plan, rule: int, chances: Floats, books_ahead: bool) -> int:
    """Book the operation that a compound rule selects, and return its job."""
    job_chance, machine_chance = chances[0], chances[1]
    job_rule = rule // 2
    machine_rule = ANY_MACHINE if job_rule == ANY_JOB else rule % 2
    reference = reference_time(plan)
    tier = offer_jobs(shop, plan, books_ahead)
    if job_rule == MOST_TARDY and tier == URGENT:  # Algorithm 6, line 15
        job_rule = ANY_JOB
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        if plan.jobs[index].tier == tier:
            plan.jobs[index].key = _job_key(shop, plan, index, job_rule, reference)
    job = choose_job(shop, plan, tier, job_chance if job_rule == ANY_JOB else 0.0)
    find_starts(shop, plan, job, True)
    for index in range(len(plan.machines)):
        plan.machines[index].key = _machine_key(plan.machines[index], machine_rule)
    machine = choose_machine(plan, machine_chance if machine_rule == ANY_MACHINE else 0.0)
    book(shop, plan, job, machine)
    return job
