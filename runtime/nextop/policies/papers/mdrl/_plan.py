"""The partial schedule: operations that have a place on a machine but are not dispatched yet.

Only its order is remembered. Its times are worked out afresh from the shop before each use, so it
follows a floor that runs early or late.
"""

from enum import IntEnum
from typing import NamedTuple

from nextop._jit import inner_kernel, shared_kernel
from nextop._records import Table, new_table
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._starting import can_start, is_usable
from nextop.shop.kernels._tables import NONE, Tables


class Slot:
    """A planned operation."""

    job: int
    step: int
    machine: int
    vertex: int
    following: int  # the next slot on its machine, or NONE
    start: float
    end: float


class JobFront:
    """Where a job's planned part ends."""

    step: int  # the first one that is neither dispatched nor planned
    factory: int
    vertex_offset: int  # plus a step, that step's vertex
    ready_at: float
    stalled: bool  # its operation is overrunning, so nobody knows when it will be ready


class Lane:
    """A machine's part of the plan."""

    running: int  # the vertex of its dispatched operation, or NONE
    first: int  # slots, or NONE
    last: int
    free_at: float  # for its first slot


class Plan(NamedTuple):
    slots: Table[Slot]  # by start; the last row is spare
    jobs: Table[JobFront]  # by the shop's job rows
    lanes: Table[Lane]


def new_plan(shop: Tables) -> Plan:
    slots = new_table(Slot, len(shop.operations) + 1)
    return Plan(slots, new_table(JobFront, len(shop.jobs)), new_table(Lane, len(shop.machines)))


class Case(IntEnum):
    """The four state transitions (Section IV-A-4), with "not dispatched" for "not finished"."""

    NO_ARRIVAL = 1
    AFTER_THE_PLAN = 2  # nothing is left to take back
    AFTER_FIRST_OPERATIONS = 3  # operations are taken back, and every job keeps its factory
    BEFORE_A_FIRST_OPERATION = 4  # jobs that have not begun lose their factory too


def arrival_case(arrived: bool, planned_steps: list[int]) -> Case:
    if not arrived:
        return Case.NO_ARRIVAL
    if not planned_steps:
        return Case.AFTER_THE_PLAN
    return Case.BEFORE_A_FIRST_OPERATION if 0 in planned_steps else Case.AFTER_FIRST_OPERATIONS


@inner_kernel
def _sort_by_start(slots: Table[Slot], size: int) -> None:
    """Insertion sort. It is stable, so a slot stays behind the ones that it waits for."""
    spare = len(slots) - 1
    for index in range(1, size):
        slots[spare] = slots[index]
        place = index
        while place and slots[place - 1].start > slots[spare].start:
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slots[spare]


@inner_kernel
def _start_from_floor(shop: Tables, plan: Plan) -> int:
    """Set each job and machine as if nothing were planned. Return the number of vertices."""
    now = shop.totals[0].now
    for index in range(len(plan.lanes)):
        lane = plan.lanes[index]
        lane.running = lane.first = lane.last = NONE
        lane.free_at = max(now, shop.machines[index].free_at)
    vertices = 0
    for position in range(shop.totals[0].open_jobs):
        job, front = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        front.step = job.next_operation - job.first_operation
        front.factory = job.factory
        front.ready_at = max(now, job.ready_at)
        front.stalled = job.machine != NONE and now >= shop.machines[job.machine].late_at
        if job.machine != NONE:
            plan.lanes[job.machine].running = vertices
            vertices += 1
        front.vertex_offset = vertices - front.step
        vertices += job.end_operation - job.next_operation
    return vertices


@inner_kernel
def _option_if_valid(shop: Tables, plan: Plan, slot: Slot) -> int:
    job, front = shop.jobs[slot.job], plan.jobs[slot.job]
    operation = job.first_operation + slot.step
    if front.stalled or slot.step != front.step or operation >= job.end_operation:
        return NONE
    index = find_option(shop, operation, slot.machine)
    return index if is_usable(shop, shop.options[index]) else NONE


@inner_kernel
def _append(shop: Tables, plan: Plan, index: int, time: float) -> None:
    slot = plan.slots[index]
    front, lane = plan.jobs[slot.job], plan.lanes[slot.machine]
    if lane.last == NONE:
        lane.first = index
        slot.start = max(front.ready_at, lane.free_at)
    else:
        plan.slots[lane.last].following = index
        slot.start = max(front.ready_at, plan.slots[lane.last].end)
    lane.last = index
    slot.following = NONE
    slot.vertex = front.vertex_offset + slot.step
    slot.end = front.ready_at = slot.start + time
    front.step += 1
    front.factory = shop.machines[slot.machine].factory


@shared_kernel
def retime(shop: Tables, plan: Plan, size: int) -> tuple[int, int]:
    """Give each slot its earliest times. Return the numbers of slots and of vertices.

    A slot is dropped when it has been dispatched, or waits for an operation that is overrunning.
    """
    _sort_by_start(plan.slots, size)
    vertices = _start_from_floor(shop, plan)
    kept = 0
    for index in range(size):
        option = _option_if_valid(shop, plan, plan.slots[index])
        if option != NONE:
            plan.slots[kept] = plan.slots[index]
            _append(shop, plan, kept, shop.options[option].time)
            kept += 1
    return kept, vertices


@inner_kernel
def earliest_place(
    plan: Plan, machine: int, ready_at: float, time: float
) -> tuple[float, int, bool]:
    """Find a machine's first gap that fits an operation without delaying any other.

    Return the start, the vertex that it would follow, and whether it would be the first slot.
    """
    lane = plan.lanes[machine]
    start, before, index = max(ready_at, lane.free_at), lane.running, lane.first
    while index != NONE:
        slot = plan.slots[index]
        if start < slot.start and start + time <= slot.start:
            break
        start, before, index = max(start, slot.end), slot.vertex, slot.following
    return start, before, index == lane.first


@inner_kernel
def due_slot(shop: Tables, plan: Plan) -> int:
    """Return a slot that is first on its machine and can start now, or NONE."""
    for machine in range(len(plan.lanes)):
        if plan.lanes[machine].first == NONE:
            continue
        slot = plan.slots[plan.lanes[machine].first]
        job = shop.jobs[slot.job]
        if job.first_operation + slot.step == job.next_operation:
            option = shop.options[find_option(shop, job.next_operation, machine)]
            if can_start(shop, job, option):
                return plan.lanes[machine].first
    return NONE
