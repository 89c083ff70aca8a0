"""The seven features of a node (Section 2.3), each in [0, 1].

A change to the meaning of any feature needs a new FEATURE_SCHEMA.
"""

from nextop._jit import kernel, shared_kernel
from nextop._records import Ints, Singles2D
from nextop.policies.papers.graph_methods._open_graph import count_jobs, first_open
from nextop.policies.papers.graph_methods._priorities import least_work
from nextop.shop.kernels._tables import Tables

FEATURE_SCHEMA = 1
FEATURES = 7
JOB, STEP, STATE, MACHINE, WAITING_TIME, OPERATIONS_LEFT, COMPLETION_RATE = range(FEATURES)

_TINY = 1e-9


@shared_kernel
def _longest(shop: Tables, operations: Ints) -> tuple[float, int]:
    """Return the longest time from release to earliest end, and the most open operations."""
    flow, steps = _TINY, 1
    for index in operations:
        job = shop.jobs[shop.operations[index].job]
        if index == first_open(job):
            ready = max(shop.totals[0].now, job.ready_at)
            end = ready + least_work(shop, job.next_operation, job.end_operation)
            flow, steps = max(flow, end - job.release), max(steps, job.end_operation - index)
    return flow, steps


@kernel
def describe(shop: Tables, operations: Ints, nodes: Singles2D) -> None:
    jobs = count_jobs(shop, operations)
    longest_flow, most_steps = _longest(shop, operations)
    rank = 0
    for row in range(len(operations)):
        index, node = operations[row], nodes[row]
        operation = shop.operations[index]
        job = shop.jobs[operation.job]
        running = index < job.next_operation
        rank += index == first_open(job)
        if running:
            start = shop.machines[job.machine].start_at
        else:
            ready = max(shop.totals[0].now, job.ready_at)
            start = ready + least_work(shop, job.next_operation, index)
        done = least_work(shop, job.first_operation, index + 1)
        total = done + least_work(shop, index + 1, job.end_operation)
        node[JOB] = rank / jobs
        node[STEP] = (index - job.first_operation + 1) / (job.end_operation - job.first_operation)
        node[STATE] = running
        node[MACHINE] = (operation.main_machine + 1) / len(shop.machines)
        node[WAITING_TIME] = max(0.0, start - job.release) / longest_flow
        node[OPERATIONS_LEFT] = (job.end_operation - index - 1) / most_steps
        node[COMPLETION_RATE] = done / total if total > 0 else 1.0
