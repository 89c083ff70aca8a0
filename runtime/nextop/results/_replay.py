"""What the policy adds: a period is simulated again and again, under it and under plain rules."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from nextop._estimates import Estimate, relative_change
from nextop.lookahead._costs import costs_on
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.shop._model import Objective, Scenario
from nextop.shop.floor._staging import Straying

RULES: dict[Objective, dict[str, str]] = {
    "tardiness": {
        "fifo:idle": "first come, first served",
        "edd:idle": "earliest due date first",
        "atcs(4,0.15):idle": "due dates, weights and changeovers",
    },
    "makespan": {"fifo:idle": "first come, first served", "mwkr": "most work left first"},
}
_OPERATIONS = 80_000  # to play under each policy
_RUNS = 8, 40  # at least and at most


class Rival(Struct, frozen=True):
    """`change` is what the policy makes of this rule's cost."""

    rule: str
    meaning: str
    cost_s: float
    change: Estimate | None


class Replay(Struct, frozen=True):
    """Costs are the means over the runs: weighted time late, or else the makespan."""

    policy: str
    objective: Objective
    jobs: int
    runs: int
    cost_s: float
    rivals: list[Rival]


def replayed(
    period: Scenario, policy: Policy, straying: Straying, max_wait_s: float | None
) -> Replay:
    """Each run draws the durations anew, the same for all. The rules see only the ERP's times."""
    jobs = tuple(job for job in period.jobs if not job.held)
    period = replace(period, jobs=jobs, holds=(), absences=(), actuals=())
    steps = {product.id: len(product.routing) for product in period.products}
    operations = sum(len(job.operations) or steps[job.product or ""] for job in jobs)
    seeds = range(int(np.clip(_OPERATIONS // max(operations, 1), *_RUNS)))
    (own,) = costs_on(period, [policy], straying, seeds, max_wait_s)
    rules = RULES[policy.objective]
    plain = [load_policy(rule, policy.objective) for rule in rules]
    costs = costs_on(period, plain, straying._replace(is_known=False), seeds, max_wait_s)
    rivals = [
        Rival(rule, meaning, float(cost.mean()), relative_change(own, cost))
        for (rule, meaning), cost in zip(rules.items(), costs, strict=True)
    ]
    return Replay(policy.name, policy.objective, len(jobs), len(seeds), float(own.mean()), rivals)
