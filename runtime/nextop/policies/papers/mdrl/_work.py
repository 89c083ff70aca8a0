"""Feature schema 2 adds these to each vertex that is not dispatched. The paper has none of them."""

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Singles2D
from nextop.policies._precedence import time_scale
from nextop.policies.papers.mdrl._plan import Plan
from nextop.shop.kernels._tables import NONE, Tables

WORK_FEATURES = 5
WORK_LEFT, OPERATIONS_LEFT = 2, 3  # of its job, from the vertex on
LOAD = 4  # all the work left for its machine; this and the next need the job to have a factory
QUEUE, NEXT_QUEUE = 5, 6  # the part that runs or comes next, there and at its job's next machine


def add_work(shop: Tables, plan: Plan, features: Singles2D, unit: float) -> None:
    """Features count in `unit` mean operations."""
    loads, queues = np.zeros((2, len(shop.machines)))
    _fill(shop, plan, features, unit, loads, queues)


@inner_kernel
def _option_in(shop: Tables, operation: int, factory: int) -> int:
    first, end = shop.operations[operation].first_option, shop.operations[operation].end_option
    for index in range(first, end):
        if shop.machines[shop.options[index].machine].factory == factory:
            return index
    return NONE


@inner_kernel
def _measure_machines(shop: Tables, plan: Plan, loads: Floats, queues: Floats) -> None:
    for index in range(len(loads)):
        machine = shop.machines[index]
        if machine.job != NONE:
            loads[index] = queues[index] = max(0.0, machine.free_at - shop.totals[0].now)
    for position in range(shop.totals[0].open_jobs):
        job, front = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        for operation in range(job.next_operation, job.end_operation):
            index = _option_in(shop, operation, front.factory)
            if index != NONE:
                option = shop.options[index]
                loads[option.machine] += option.time
                queues[option.machine] += option.time if operation == job.next_operation else 0.0


@kernel
def _fill(
    shop: Tables, plan: Plan, features: Singles2D, unit: float, loads: Floats, queues: Floats
) -> None:
    _measure_machines(shop, plan, loads, queues)
    span = unit * time_scale(shop)
    for position in range(shop.totals[0].open_jobs):
        job, front = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        for operation in range(job.next_operation, job.end_operation):
            vertex = front.vertex_offset + operation - job.first_operation
            features[vertex, WORK_LEFT] = shop.operations[operation].work_from / span
            features[vertex, OPERATIONS_LEFT] = (job.end_operation - operation) / unit
            index = _option_in(shop, operation, front.factory)
            if index != NONE:
                machine = shop.options[index].machine
                features[vertex, LOAD] = loads[machine] / span
                features[vertex, QUEUE] = queues[machine] / span
                if operation > job.next_operation:
                    features[vertex - 1, NEXT_QUEUE] = queues[machine] / span
