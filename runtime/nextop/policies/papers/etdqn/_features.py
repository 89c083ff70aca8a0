"""The features of a node (Section III-B), each in [0, 1].

Times count from now, in units of S, the mean time of the undispatched operations, and are squashed
by x / (1 + x). A change to the meaning of any feature needs a new feature schema.
"""

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Ints, Singles2D
from nextop.policies._precedence import time_scale
from nextop.policies.papers.graph_methods._open_graph import count_jobs, first_open
from nextop.policies.papers.graph_methods._priorities import least_work, startable_option
from nextop.shop.kernels._tables import NONE, Tables

FEATURES = 9
JOB, STEP, START, END, MACHINE, RUNNING, CANDIDATE, TIME, WORK_LEFT = range(FEATURES)
TAIL, LOAD, QUEUE, NEXT_LOAD, NEXT_IDLE, PICKED = range(FEATURES, FEATURES + 6)  # schema 2

_JOB_SPAN = 4.0  # in S: the unit of times that span several operations


@inner_kernel
def _squash(value: float) -> float:
    return value / (1.0 + value)


@kernel
def describe(shop: Tables, operations: Ints, nodes: Singles2D, waits: bool = False) -> None:
    """An operation is taken to run on its machine, else where it could start, else its fastest."""
    now, scale = shop.totals[0].now, time_scale(shop)
    jobs = count_jobs(shop, operations)
    rank, end = 0, 0.0
    for row in range(len(operations)):
        index, node = operations[row], nodes[row]
        operation = shop.operations[index]
        job = shop.jobs[operation.job]
        if index == first_open(job):
            rank, end = rank + 1, 0.0
        machine, time = operation.main_machine, operation.fastest
        idle_option = startable_option(shop, job, waits) if index == job.next_operation else NONE
        if index < job.next_operation:
            machine, time = job.machine, max(0.0, job.ready_at - now)
        elif idle_option != NONE:
            machine, time = shop.options[idle_option].machine, shop.options[idle_option].time
        start, end = end, end + time
        work_left = time + least_work(shop, index + 1, job.end_operation)
        node[JOB] = rank / jobs
        node[STEP] = (index - job.first_operation + 1) / (job.end_operation - job.first_operation)
        node[START] = _squash(start / (_JOB_SPAN * scale))
        node[END] = _squash(end / (_JOB_SPAN * scale))
        node[MACHINE] = (machine + 1) / len(shop.machines)
        node[RUNNING] = index < job.next_operation
        node[CANDIDATE] = idle_option != NONE
        node[TIME] = _squash(time / scale)
        node[WORK_LEFT] = _squash(work_left / (_JOB_SPAN * scale))


@inner_kernel
def _measure_machines(shop: Tables, loads: Floats, queues: Floats) -> float:
    """Write each machine's work left, and the part that is at it. Return a bound on the end."""
    now, bound = shop.totals[0].now, 0.0
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        running = max(0.0, machine.free_at - now) if machine.job != NONE else 0.0
        loads[index] = queues[index] = running
    for position in range(shop.totals[0].open_jobs):
        job = shop.jobs[shop.open_jobs[position]]
        bound = max(bound, least_work(shop, job.next_operation, job.end_operation))
        for index in range(job.next_operation, job.end_operation):
            operation = shop.operations[index]
            loads[operation.main_machine] += operation.fastest
            if index == first_open(job):
                queues[operation.main_machine] += operation.fastest
    for load in loads:
        bound = max(bound, load)
    return bound


@kernel
def describe_with_picks(
    shop: Tables, operations: Ints, nodes: Singles2D, jobs: Ints, loads: Floats, queues: Floats
) -> None:
    """Add the bottlenecks, and for each rule a 1 on the operation that it would start.

    `jobs` is by rule. `loads` and `queues` are room for a value for each machine.
    """
    describe(shop, operations, nodes, True)
    scale = time_scale(shop)
    bound = max(scale, _measure_machines(shop, loads, queues))
    for row in range(len(operations)):
        index, node = operations[row], nodes[row]
        operation = shop.operations[index]
        job = shop.jobs[operation.job]
        node[TAIL] = least_work(shop, index + 1, job.end_operation) / bound
        node[LOAD] = loads[operation.main_machine] / bound
        node[QUEUE] = _squash(queues[operation.main_machine] / scale)
        if index + 1 < job.end_operation:
            machine = shop.operations[index + 1].main_machine
            node[NEXT_LOAD] = loads[machine] / bound
            node[NEXT_IDLE] = 1.0 - _squash(max(0.0, queues[machine] - operation.fastest) / scale)
        for rule in range(len(jobs)):
            node[PICKED + rule] = operation.job == jobs[rule] and index == job.next_operation
