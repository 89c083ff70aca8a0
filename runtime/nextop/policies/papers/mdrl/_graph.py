"""The stitched disjunctive graph (Section IV-A-1): all factories' graphs over one set of vertices.

A vertex is an operation of an open job that has not finished. Vertices go job by job.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Ints2D, Singles2D, Table
from nextop.policies._precedence import time_scale
from nextop.policies.papers._rule_picker import State
from nextop.policies.papers.mdrl._actions import Pair
from nextop.policies.papers.mdrl._plan import Plan
from nextop.policies.papers.mdrl._work import WORK_FEATURES, add_work
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER, NONE, Tables

COMPLETION, SCHEDULED = range(2)  # a vertex's features: C_LB (Eq. 3) and b (Eq. 4)
JOB_BEFORE, JOB_AFTER, MACHINE_BEFORE = range(3)  # its neighbours, N(v) of Eq. 6
FEATURES, NEIGHBOURS = 2, 3
PAPER_SCHEMA, WORK_SCHEMA = 1, 2
FEATURE_COUNTS = {PAPER_SCHEMA: FEATURES, WORK_SCHEMA: FEATURES + WORK_FEATURES}
TIME_UNIT = 2.0  # mean operation times


def stitched_graph(
    shop: Shop, plan: Plan, size: int, pairs: Table[Pair], vertices: int, schema: int
) -> State:
    """Return the network's inputs. -1 stands for no vertex.

    `members[factory, vertex]` is 1 where the vertex's job is assigned. `candidates[job]` is the
    job's next vertex to plan, and `before[job, factory]` the one that it would follow there.
    """
    jobs, factories = len(shop.jobs), len(shop.plant.factory_names)
    features = np.zeros((vertices, FEATURE_COUNTS[schema]), np.float32)
    neighbours = np.full((vertices, NEIGHBOURS), NONE, np.int64)
    members = np.zeros((factories, vertices), np.float32)
    candidates = np.full(jobs, NONE, np.int64)
    before = np.full((jobs, factories), NONE, np.int64)
    eligible = np.zeros((jobs, factories), np.bool_)
    state: State = {
        "features": features,
        "neighbours": neighbours,
        "members": members,
        "candidates": candidates,
        "before": before,
        "eligible": eligible,
    }
    _fill(shop.tables, plan, size, pairs, *state.values())
    if schema == WORK_SCHEMA:
        add_work(shop.tables, plan, features, TIME_UNIT)
    return state


@inner_kernel
def _feature_time(shop: Tables, time: float) -> float:
    return (time - shop.totals[0].now) / (TIME_UNIT * time_scale(shop))


@inner_kernel
def _add_job(
    shop: Tables,
    plan: Plan,
    index: int,
    features: Singles2D,
    neighbours: Ints2D,
    members: Singles2D,
) -> None:
    """Add a job's conjunctive arcs, and Eq. 3 for the operations that are not scheduled."""
    job, front = shop.jobs[index], plan.jobs[index]
    offset = front.vertex_offset - job.first_operation
    first, end = offset + job.next_operation, offset + job.end_operation
    if job.machine != NONE:
        first -= 1
        features[first, COMPLETION] = _feature_time(shop, max(job.ready_at, shop.totals[0].now))
        features[first, SCHEDULED] = 1.0
    for vertex in range(first + 1, end):
        neighbours[vertex, JOB_BEFORE] = vertex - 1
        neighbours[vertex - 1, JOB_AFTER] = vertex
    if front.factory != NONE:
        for vertex in range(first, end):
            members[front.factory, vertex] = 1.0
    bound = front.ready_at
    for operation in range(job.first_operation + front.step, job.end_operation):
        bound += shop.operations[operation].fastest
        features[offset + operation, COMPLETION] = _feature_time(shop, bound)


@inner_kernel
def _add_plan(shop: Tables, plan: Plan, size: int, features: Singles2D, neighbours: Ints2D) -> None:
    """Add the planned completion times and the directed disjunctive arcs."""
    for index in range(size):
        slot = plan.slots[index]
        features[slot.vertex, COMPLETION] = _feature_time(shop, slot.end)
        features[slot.vertex, SCHEDULED] = 1.0
        if plan.lanes[slot.machine].first == index:
            neighbours[slot.vertex, MACHINE_BEFORE] = plan.lanes[slot.machine].running
        if slot.following != NONE:
            neighbours[plan.slots[slot.following].vertex, MACHINE_BEFORE] = slot.vertex


@kernel
def _fill(
    shop: Tables,
    plan: Plan,
    size: int,
    pairs: Table[Pair],
    features: Singles2D,
    neighbours: Ints2D,
    members: Singles2D,
    candidates: Ints,
    before: Ints2D,
    eligible: Annotated[NDArray[np.bool_], 2],
) -> None:
    _add_plan(shop, plan, size, features, neighbours)
    factories = len(members)
    for position in range(len(candidates)):
        job = shop.open_jobs[position]
        _add_job(shop, plan, job, features, neighbours, members)
        vertex = plan.jobs[job].vertex_offset + plan.jobs[job].step
        earliest = NEVER
        for factory in range(factories):
            pair = pairs[position * factories + factory]
            if pair.machine == NONE:
                continue
            candidates[position] = vertex
            before[position, factory] = pair.before
            eligible[position, factory] = pair.eligible
            if pair.start < earliest:  # A candidate gets the arc that its earliest place would add.
                earliest = pair.start
                neighbours[vertex, MACHINE_BEFORE] = pair.before
