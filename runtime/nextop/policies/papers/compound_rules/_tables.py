"""The layout of the plan. Its job and machine rows match the shop's, index for index.

In both papers an action books one operation on a machine, busy or not, and a booked operation
counts as complete from then on. Only the bookings and the history last; `follow_shop` derives the
other fields afresh.
"""

from typing import NamedTuple

import numpy as np

from nextop._records import Floats, Table, grown, new_table
from nextop.shop.kernels._tables import Tables


class PlanTotals:
    bookings: int  # how many rows of `Plan.bookings` are in use
    since: float  # the papers' time 0: when the history began
    started: bool
    finished_jobs: int  # those that have left the shop since then
    finished_operations: int
    finished_urgent_jobs: int
    finished_urgent_operations: int


class PlannedJob:
    order: int  # tells a job from a later one in the same row
    known: bool
    seen: bool
    urgent: bool
    stalled: bool  # its running operation is overrunning, so nothing should wait for it
    steps: int  # n_i
    booked: int  # OP_i(t): its operations that are done, running or booked
    end: float  # C_i,OP_i(t), or its arrival A_i while it has no such operation
    work_left: float  # the summed mean times of its other operations
    tier: float  # only the highest tier is offered to a rule
    key: float  # under the rule at hand; lowest first


class PlannedMachine:
    end: float  # CT_k(t)
    workload: float  # the time of all its operations: done, running or booked
    busy_before: float  # its busy time when the history began
    first_booking: int  # or NONE
    time: float  # t_ijk of the operation at hand; NEVER if it cannot have it
    start: float  # S_ijk of that operation
    key: float  # under the rule at hand; lowest first


class Booking:
    job: int
    order: int
    step: int
    machine: int
    start: float
    end: float


class Plan(NamedTuple):
    totals: Table[PlanTotals]  # one row
    jobs: Table[PlannedJob]
    machines: Table[PlannedMachine]
    bookings: Table[Booking]  # by (start, end), so each follows all that it waits for
    mean_times: Floats  # by operation row: its time, averaged over its machines


def empty_plan(shop: Tables) -> Plan:
    return Plan(
        new_table(PlanTotals, 1),
        new_table(PlannedJob, len(shop.jobs)),
        new_table(PlannedMachine, len(shop.machines)),
        new_table(Booking, len(shop.operations) + 1),  # the last row is for swapping
        np.zeros(len(shop.operations)),
    )


def with_room(plan: Plan, shop: Tables) -> Plan:
    """Return a plan with as many rows as the shop has now. Its mean times need working out."""
    if len(plan.jobs) < len(shop.jobs):
        plan = plan._replace(jobs=grown(plan.jobs, len(shop.jobs)))
    if len(plan.mean_times) < len(shop.operations):
        bookings = grown(plan.bookings, len(shop.operations) + 1)
        plan = plan._replace(bookings=bookings, mean_times=np.zeros(len(shop.operations)))
    return plan
