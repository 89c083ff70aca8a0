"""A reward from the makespan, which the paper does not have. Needs no torch.

Idle time says little about which job should go first. Here each eligible action is followed by a
roll-out of the released jobs, and an actor is paid what its choice saves on its mean choice.
"""

import numpy as np

from nextop._jit import allocating_kernel, shared_kernel
from nextop._records import Floats, Ints, Table
from nextop.policies.papers.mdrl._actions import Pair
from nextop.policies.papers.mdrl._plan import Plan
from nextop.policies.papers.mdrl._planner import Planner
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER, NONE, Tables

_POWER = 8  # of the norm over the factories' ends; their maximum would ignore all but one


@shared_kernel
def _finish(shop: Tables, operations: Ints, factories: Ints, ready: Floats, free: Floats) -> None:
    """Keep placing what can start first; of that, the job with the most work left."""
    while True:
        best, best_option, best_key = NONE, NONE, (NEVER, NEVER)
        for position in range(len(operations)):
            end = shop.jobs[shop.open_jobs[position]].end_operation
            if operations[position] == end or ready[position] > best_key[0]:
                continue
            operation = shop.operations[operations[position]]
            for index in range(operation.first_option, operation.end_option):
                machine = shop.options[index].machine
                key = max(ready[position], free[machine]), -operation.work_from
                if key < best_key and factories[position] in (NONE, shop.machines[machine].factory):
                    best, best_option, best_key = position, index, key
        if best == NONE:
            return
        option = shop.options[best_option]
        ready[best] = free[option.machine] = best_key[0] + option.time
        factories[best] = shop.machines[option.machine].factory
        operations[best] += 1


@allocating_kernel
def _cost_after(shop: Tables, plan: Plan, pair: Pair, chosen: int) -> float:
    jobs, now = shop.totals[0].open_jobs, shop.totals[0].now
    operations, factories = np.empty(jobs, np.int64), np.empty(jobs, np.int64)
    ready, free = np.empty(jobs), np.empty(len(shop.machines))
    for position in range(jobs):
        front = plan.jobs[shop.open_jobs[position]]
        operations[position] = shop.jobs[shop.open_jobs[position]].first_operation + front.step
        factories[position], ready[position] = front.factory, front.ready_at
    for machine in range(len(free)):
        lane = plan.lanes[machine]
        free[machine] = lane.free_at if lane.last == NONE else plan.slots[lane.last].end
    ready[chosen] = pair.start + pair.time
    free[pair.machine] = max(free[pair.machine], ready[chosen])
    factories[chosen] = shop.machines[pair.machine].factory
    operations[chosen] += 1
    _finish(shop, operations, factories, ready, free)
    ends = np.zeros(shop.totals[0].factories)
    for machine in range(len(free)):
        factory = shop.machines[machine].factory
        ends[factory] = max(ends[factory], free[machine] - now)
    return float((ends**_POWER).sum() ** (1 / _POWER))


@allocating_kernel
def _savings(shop: Tables, plan: Plan, pairs: Table[Pair], action: int) -> tuple[float, float]:
    count = shop.totals[0].factories
    jobs, of_jobs, of_job, of_action = 0, 0.0, 0.0, 0.0
    for position in range(shop.totals[0].open_jobs):
        factories, total = 0, 0.0
        for index in range(position * count, (position + 1) * count):
            if pairs[index].eligible:
                cost = _cost_after(shop, plan, pairs[index], position)
                factories, total = factories + 1, total + cost
                of_action = cost if index == action else of_action
        if factories:
            jobs, of_jobs = jobs + 1, of_jobs + total / factories
            of_job = total / factories if position == action // count else of_job
    return of_jobs / jobs - of_job, of_job - of_action


def savings(planner: Planner, shop: Shop, action: int) -> tuple[float, float]:
    """Return the rewards of the two actors for an action that is about to be taken."""
    return _savings(shop.tables, planner.plan, planner.pairs(shop).ravel(), action)
