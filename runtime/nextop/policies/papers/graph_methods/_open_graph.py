"""The disjunctive graph of the open work, as a network's inputs.

`nodes` has a row of features for each operation, job after job. `follows` is 1 where a conjunctive
arc comes from the row before. `machines` has each operation's share in each machine, so the
disjunctive arcs are `machines @ machines.T` and need never be listed.

Attention costs the square of the size, so a large shop is cut to the front of its work.
"""

from collections.abc import Callable

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Singles, Singles2D
from nextop.policies.papers._rule_picker import State
from nextop.shop.kernels._tables import NONE, JobRow, Tables

MOST_JOBS = 64
MOST_NODES = 128

# Writes a row of features for each of the graph's operations.
Describe = Callable[[Tables, Ints, Singles], None]


@inner_kernel
def first_open(job: JobRow) -> int:
    """Return a job's first operation that is not done."""
    return job.next_operation if job.machine == NONE else job.next_operation - 1


@inner_kernel
def count_jobs(shop: Tables, operations: Ints) -> int:
    count = 0
    for index in operations:
        count += index == first_open(shop.jobs[shop.operations[index].job])
    return count


@inner_kernel
def _select_jobs(shop: Tables, jobs: Ints) -> int:
    """Take the running jobs and the oldest waiting ones, in order of release."""
    places = len(jobs)
    for index in range(len(shop.machines)):
        places -= shop.machines[index].job != NONE
    count = 0
    for position in range(shop.totals[0].open_jobs):
        index = shop.open_jobs[position]
        running = shop.jobs[index].machine != NONE
        if count < len(jobs) and (running or places > 0):
            jobs[count] = index
            count += 1
            places -= not running
    return count


@inner_kernel
def _depth_that_fits(shop: Tables, jobs: Ints, room: int) -> int:
    """Return how many operations of each job there is room for."""
    depth = 0
    while True:
        layer = 0
        for index in jobs:
            job = shop.jobs[index]
            layer += first_open(job) + depth < job.end_operation
        if layer == 0 or layer > room:
            return depth
        room -= layer
        depth += 1


@kernel
def _select_operations(shop: Tables, jobs: Ints, operations: Ints) -> int:
    chosen = jobs[: _select_jobs(shop, jobs)]
    depth = _depth_that_fits(shop, chosen, len(operations))
    count = 0
    for job_index in chosen:
        job = shop.jobs[job_index]
        for index in range(first_open(job), min(first_open(job) + depth, job.end_operation)):
            operations[count] = index
            count += 1
    return count


@kernel
def _write_arcs(shop: Tables, operations: Ints, follows: Singles, machines: Singles2D) -> None:
    for node in range(len(operations)):
        index = operations[node]
        operation = shop.operations[index]
        job = shop.jobs[operation.job]
        follows[node] = index > first_open(job)
        if index < job.next_operation:
            machines[node, job.machine] = 1.0
        else:
            for option_index in range(operation.first_option, operation.end_option):
                option = shop.options[option_index]
                machines[node, option.machine] = option.share


def open_graph(shop: Tables, describe: Describe, features: int) -> State:
    operations = np.empty(MOST_NODES, np.int64)
    count = _select_operations(shop, np.empty(MOST_JOBS, np.int64), operations)
    nodes = np.zeros((count, features), np.float32)
    follows = np.zeros(count, np.float32)
    machines = np.zeros((count, len(shop.machines)), np.float32)
    describe(shop, operations[:count], nodes)
    _write_arcs(shop, operations[:count], follows, machines)
    return {"nodes": nodes, "follows": follows, "machines": machines}


def example_graph(size: int, features: int) -> State:
    """Return a made-up graph of `size` nodes on five machines, to try a network on."""
    rng = np.random.default_rng(size)
    return {
        "nodes": rng.random((size, features), np.float32),
        "follows": (np.arange(size) % 4 > 0).astype(np.float32),
        "machines": rng.dirichlet(np.full(5, 0.3), size).astype(np.float32),
    }
