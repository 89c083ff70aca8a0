"""An order book as work that competes for the hours of work centres, period by period.

Time is the working time of the busiest machine from now, counted in periods. A work centre goes by
its operations' `main_machine`, and the crew is one more after the machines.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Floats, Floats2D, Table, columns, new_table
from nextop.policies._precedence import time_scale
from nextop.shop._calendar import WEEK
from nextop.shop.constraints._resources import binds_operator
from nextop.shop.kernels._tables import NONE, JobRow, MachineRow, Tables
from nextop.shop.kernels._timing import working_clock

PERIODS = 32  # by which a step can be put off
REACH = 1.6  # what they span, in the highest backlog
_WEEKS = 2  # of orders still to come
_CHANGEOVER_SHARE = 0.5  # of operations
_URGENT_WEIGHT = 20.0
_TINY = 1e-9


class Tuning(NamedTuple):
    """The settings were tuned on generated order books."""

    wait: float = 0.5  # in S, that each step is taken to queue for anyway
    use: float = 0.96  # the share of a centre's hours that a plan may fill
    step: float = 0.4  # how fast prices move


class OrderRow:
    row: int  # in the shop, or NONE for an order that is only expected
    first: int  # of its steps
    end: int
    weight: float
    overdue: float  # how late it is if nothing is put off; below 0 for time to spare


class StepRow:
    centre: int
    start: float  # at the earliest
    length: float
    latest: float  # its start, if the order is to be on time with no more waits
    use: float  # of one machine while it runs
    crew: float  # and of one operator
    planned: float


class Book(NamedTuple):
    orders: Table[OrderRow]
    steps: Table[StepRow]
    capacity: Floats2D  # [centre, period], in machines or operators
    sizes: Floats  # of the centres
    period_s: float
    scale: float  # S, in periods
    most_steps: int


def lay_out(shop: Tables, tuning: Tuning) -> Book:
    """Orders go on coming as they did in the past week, as far as the open ones show that."""
    totals, machines = shop.totals[0], columns(shop.machines)
    rows = shop.open_jobs[: totals.open_jobs]
    jobs = columns(shop.jobs)[rows]
    live = ~jobs["held"] & (jobs["next_operation"] < jobs["end_operation"])
    rows, jobs = rows[live], jobs[live]
    recent = jobs["release"] > max(jobs["release"].min() + time_scale(shop), totals.now - WEEK)
    listed = np.concatenate([rows, np.tile(rows[recent], _WEEKS)])
    later = np.repeat(WEEK * np.arange(_WEEKS + 1), [len(rows), *[recent.sum()] * _WEEKS])
    lengths = jobs["end_operation"] - jobs["first_operation"]
    orders = new_table(OrderRow, len(listed))
    steps = new_table(StepRow, int(lengths.sum() + _WEEKS * lengths[recent].sum()))
    columns(orders)["row"] = listed
    sizes = np.zeros(len(machines) + 1)
    pace = int(np.argmax(machines["load"] / machines["working_share"]))
    changeover = _CHANGEOVER_SHARE * float(shop.changeovers.mean())
    count = _fill(
        shop, pace, later, changeover, tuning.wait * time_scale(shop), orders, steps, sizes
    )
    known, fields = columns(orders)["end"][len(rows) - 1], columns(steps)[:count]
    work = np.bincount(
        fields["centre"][:known], (fields["length"] * fields["use"])[:known], len(sizes)
    )
    work[-1] = (fields["length"] * fields["crew"])[:known].sum()
    backlog = float((work / sizes.clip(min=_TINY))[sizes > 0].max(initial=0.0))
    period_s = (REACH * backlog + 2 * time_scale(shop)) / PERIODS
    for name in ("start", "length", "latest"):
        fields[name] /= period_s
    columns(orders)["overdue"] /= period_s
    # What lies further off than this competes for nothing.
    fields["start"] = fields["start"].clip(max=2 * PERIODS)
    fields["length"] = fields["length"].clip(max=2 * PERIODS)
    width = int((fields["start"] + fields["length"]).max()) + PERIODS + 2
    capacity = np.outer(tuning.use * sizes, np.ones(width))
    _take_off_running(shop, pace, period_s, capacity)
    scale = time_scale(shop) / period_s
    return Book(orders, steps, capacity, sizes, period_s, scale, int(lengths.max()))


@inner_kernel
def _from_now(shop: Tables, pace: MachineRow, time: float) -> float:
    return working_clock(shop, pace, time) - working_clock(shop, pace, shop.totals[0].now)


@inner_kernel
def _count_machines(shop: Tables, job: JobRow, sizes: Floats) -> None:
    """A machine belongs to the centres whose work it has, in proportion."""
    for row in range(job.next_operation, job.end_operation):
        operation = shop.operations[row]
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            load = max(shop.machines[option.machine].load, _TINY)
            sizes[operation.main_machine] += option.load / load


@kernel
def _fill(
    shop: Tables,
    pace_machine: int,
    later: Floats,
    changeover: float,
    wait: float,
    orders: Table[OrderRow],
    steps: Table[StepRow],
    sizes: Floats,
) -> int:
    """Write the orders and their steps in seconds, and return the number of steps."""
    pace, count = shop.machines[pace_machine], 0
    sizes[len(shop.machines)] = shop.totals[0].crew_share / pace.working_share
    for index in range(len(orders)):
        order = orders[index]
        job = shop.jobs[order.row]
        first, ready = job.next_operation, job.ready_at
        if later[index] > 0:
            order.row, first, ready = NONE, job.first_operation, job.release + later[index]
        else:
            _count_machines(shop, job, sizes)
        start, due = (
            max(0.0, _from_now(shop, pace, ready)),
            _from_now(shop, pace, job.due + later[index]),
        )
        order.first = count
        for row in range(first, job.end_operation):
            operation, step = shop.operations[row], steps[count]
            machine = shop.machines[operation.main_machine]
            following = (
                shop.operations[row + 1].work_from if row + 1 < job.end_operation else job.tail
            )
            span = operation.work_from - following
            if later[index] == 0 and operation.not_before > shop.totals[0].now:
                start = max(start, _from_now(shop, pace, operation.not_before))
            step.centre, step.start, step.latest = (
                operation.main_machine,
                start,
                due - operation.work_from,
            )
            if not machine.outside:
                time = operation.expected + (changeover if operation.family != NONE else 0.0)
                step.length = time * pace.working_share / machine.working_share
                step.use = 1.0 / machine.sharers
                if binds_operator(machine):
                    step.crew = step.use * machine.working_share / pace.working_share
                span += step.length - operation.expected + wait
            start += span
            count += 1
        order.end, order.overdue = count, start + job.tail - due
        order.weight = job.weight * _URGENT_WEIGHT if job.urgent else job.weight
    return count


@kernel
def _take_off_running(shop: Tables, pace_machine: int, period_s: float, capacity: Floats2D) -> None:
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        if machine.job != NONE:
            left = _from_now(shop, shop.machines[pace_machine], machine.free_at) / period_s
            centre = shop.operations[shop.options[machine.option].operation].main_machine
            for period in range(capacity.shape[1]):
                taken = min(1.0, max(0.0, left - period))
                capacity[centre, period] = max(0.0, capacity[centre, period] - taken)
