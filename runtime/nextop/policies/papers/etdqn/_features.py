"""The features of a node (Section III-B), each in [0, 1].

Times count from now, in units of S, the mean time of the undispatched operations, and are squashed
by x / (1 + x). A change to the meaning of any feature needs a new FEATURE_SCHEMA.
"""

from nextop._jit import inline_kernel, kernel
from nextop._records import Ints, Singles
from nextop.policies._precedence import time_scale
from nextop.policies.papers.graph_methods._open_graph import count_jobs, first_open
from nextop.policies.papers.graph_methods._priorities import fastest_idle, least_work
from nextop.shop.kernels._tables import NONE, Tables

FEATURE_SCHEMA = 1
FEATURES = 9
JOB, STEP, START, END, MACHINE, RUNNING, CANDIDATE, TIME, WORK_LEFT = range(FEATURES)

_JOB_SPAN = 4.0  # in S: the unit of times that span several operations


@inline_kernel
def _squash(value: float) -> float:
    return value / (1.0 + value)


@kernel
def describe(shop: Tables, operations: Ints, nodes: Singles) -> None:
    """An operation is taken to run on its machine, else its fastest idle one, else its fastest."""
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
        idle_option = fastest_idle(shop, job) if index == job.next_operation else NONE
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
