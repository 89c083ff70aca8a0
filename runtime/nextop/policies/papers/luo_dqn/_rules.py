"""The six composite rules (Section 5.2, Algorithms 4 to 9)."""

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats
from nextop.policies.papers.compound_rules._booking import (
    book,
    choose_job,
    choose_machine,
    find_starts,
    offer_jobs,
)
from nextop.policies.papers.compound_rules._measures import TINY, reference_time, utilisation
from nextop.policies.papers.compound_rules._tables import Plan, PlannedJob, PlannedMachine
from nextop.shop.kernels._tables import Tables

RULES = tuple(f"rule {number}" for number in range(1, 7))
SLACK_PER_OPERATION, CRITICAL_RATIO, BALANCE, RANDOM_JOB, COMPLETION_RATE, MOST_TARDY = range(6)


@inner_kernel
def _job_key(rule: int, planned: PlannedJob, slack: float) -> float:
    """`slack` is D_i - T_cur. Under rules 1, 2 and 5 only the jobs of Tard_job get keys below 0."""
    estimated_tardiness = planned.work_left - slack
    completion_rate = planned.booked / planned.steps
    if rule == RANDOM_JOB:
        return 0.0
    if rule == COMPLETION_RATE:
        if slack < 0:
            return -estimated_tardiness / max(completion_rate, TINY)
        return completion_rate * slack
    if rule in (BALANCE, MOST_TARDY) or slack < 0:
        return -estimated_tardiness
    if rule == SLACK_PER_OPERATION:
        return slack / (planned.steps - planned.booked)
    return slack / max(planned.work_left, TINY)


@inner_kernel
def _machine_key(rule: int, plan: Plan, machine: PlannedMachine, coin: float) -> float:
    if rule != BALANCE:
        return machine.start
    return utilisation(plan, machine) if coin < 0.5 else machine.workload


@kernel
def apply_rule(shop: Tables, plan: Plan, rule: int, chances: Floats, books_ahead: bool) -> int:
    """Book the operation that a rule selects, and return its job."""
    job_chance, machine_chance, coin = chances[0], chances[1], chances[2]
    reference = reference_time(plan)
    tier = offer_jobs(shop, plan, books_ahead)
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        planned = plan.jobs[index]
        if planned.tier == tier:
            planned.key = _job_key(rule, planned, shop.jobs[index].due - reference)
    job = choose_job(shop, plan, tier, job_chance if rule == RANDOM_JOB else 0.0)
    find_starts(shop, plan, job, False)
    for index in range(len(plan.machines)):
        plan.machines[index].key = _machine_key(rule, plan, plan.machines[index], coin)
    book(shop, plan, job, choose_machine(plan, machine_chance))
    return job
