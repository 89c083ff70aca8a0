"""Owns the tables: finds rows for new jobs, takes back those of old ones, rolls calendars on."""

import numpy as np

from nextop._jit import kernel
from nextop._records import Floats, Ints, columns, grown, new_table
from nextop.shop._calendar import DAY, WEEK, Span, without
from nextop.shop._graph import weigh_job
from nextop.shop._model import Job
from nextop.shop._plant import PlantIndex
from nextop.shop._tables import (
    INHERIT,
    NEVER,
    NONE,
    JobRow,
    MachineRow,
    OperationRow,
    OptionRow,
    Tables,
    Totals,
    WindowRow,
)

_FIRST_ROWS = 64
_CALENDAR_REACH = 6 * WEEK  # known exactly beyond the longest operation; later time counts as open
_LONGEST_REACH = 520 * WEEK


class Store:
    def __init__(self, plant: PlantIndex, origin: float) -> None:
        self._plant = plant
        self._origin = origin
        self.tables = _empty_tables(plant)
        self.widest = 1  # the most options that any operation has had
        self._free_jobs = list(range(_FIRST_ROWS - 1, -1, -1))
        self._used_operations = self._used_options = 0
        self._has_breaks = bool(self.tables.totals[0].has_breaks)
        self._reach = _CALENDAR_REACH
        self._covered = (NEVER, -NEVER)

    def add(self, job: Job, order: int, ready_at: float) -> int:
        """Store a resolved job, not yet open, and return its index."""
        index_of = self._plant.machine_index
        machines = [index_of[name] for operation in job.operations for name in operation.times]
        times = [time for operation in job.operations for time in operation.times.values()]
        steps = [
            (
                len(o.times),
                self._plant.family(o.family),
                INHERIT if o.pausable is None else o.pausable,
            )
            for o in job.operations
        ]
        self.widest = max(self.widest, *(step[0] for step in steps))
        self._make_room(len(steps), len(machines))
        index = self._free_jobs.pop()
        _write_job(
            self.tables,
            index,
            order,
            ready_at,
            self._used_operations,
            self._used_options,
            np.array(steps, np.int64),
            np.array(machines, np.int64),
            np.array(times, np.float64),
        )
        self._used_operations += len(steps)
        self._used_options += len(machines)
        self.set_terms(index, job)
        if self._has_breaks:
            longest = 2 * max(times) / self.tables.totals[0].working_share
            self._reach = max(self._reach, min(_CALENDAR_REACH + longest, _LONGEST_REACH))
        return index

    def set_terms(self, index: int, job: Job) -> None:
        due = job.release if job.due is None else job.due
        terms = float(job.release), float(due), float(job.weight)
        _write_terms(self.tables, index, *terms, job.due is not None, bool(job.urgent))

    def remove(self, index: int) -> None:
        """Free a closed job's row. Its operations' rows are reclaimed when room runs out."""
        self._free_jobs.append(index)

    def cover(self, start: float, end: float) -> None:
        """Make the machines' working time known for work that begins between two instants."""
        if (
            self._has_breaks
            and not self._covered[0] <= start <= end <= self._covered[1] - self._reach
        ):
            self._covered = (start - DAY, end + self._reach + 4 * WEEK)
            self._tabulate_windows(*self._covered)

    def _tabulate_windows(self, start: float, end: float) -> None:
        plant = self._plant
        stops: list[list[Span]] = [[] for _ in plant.machine_ids]
        for span in plant.plant.maintenance:
            for machine in plant.members(span.machine, "maintenance"):
                stops[machine].append((span.start, span.end))
        rows: list[tuple[float, float, float]] = []
        placed: dict[object, tuple[int, int]] = {(None, ()): (0, 0)}
        for index, week in enumerate(plant.weeks):
            key = (week, tuple(stops[index]))
            if key not in placed:
                spans = [(start, NEVER)]
                if week is not None:
                    spans = [*week.spans(start, end, self._origin), (end, NEVER)]
                first, worked = len(rows), 0.0
                for opens, closes in without(spans, stops[index]):
                    rows.append((opens, closes, worked))
                    worked += closes - opens
                placed[key] = (first, len(rows))
            machine_row = self.tables.machines[index]
            machine_row.first_window, machine_row.end_window = placed[key]
        windows = new_table(WindowRow, len(rows))
        columns(windows)[:] = rows
        self.tables = self.tables._replace(windows=windows)

    def _make_room(self, operations: int, options: int) -> None:
        tables = self.tables
        if not self._free_jobs:
            size = len(tables.jobs)
            self._free_jobs = list(range(2 * size - 1, size - 1, -1))
            self.tables = tables = tables._replace(
                jobs=grown(tables.jobs, 2 * size), open_jobs=np.resize(tables.open_jobs, 2 * size)
            )
        if self._used_operations + operations <= len(
            tables.operations
        ) and self._used_options + options <= len(tables.options):
            return
        in_use = np.ones(len(tables.jobs), bool)
        in_use[self._free_jobs] = False
        live = np.flatnonzero(in_use)
        live = live[np.argsort(columns(tables.jobs)["first_operation"][live])]
        moved_to = np.zeros(len(tables.options), np.int64)
        self._used_operations, self._used_options = _compact(tables, live, moved_to)
        self.tables = tables._replace(
            operations=grown(
                tables.operations,
                max(len(tables.operations), 2 * (self._used_operations + operations)),
            ),
            options=grown(
                tables.options, max(len(tables.options), 2 * (self._used_options + options))
            ),
        )


def _empty_tables(plant: PlantIndex) -> Tables:
    tables = Tables(
        totals=new_table(Totals, 1),
        open_jobs=np.zeros(_FIRST_ROWS, np.int64),
        jobs=new_table(JobRow, _FIRST_ROWS),
        operations=new_table(OperationRow, _FIRST_ROWS),
        options=new_table(OptionRow, _FIRST_ROWS),
        machines=new_table(MachineRow, len(plant.machine_ids)),
        windows=new_table(WindowRow, 0),
        changeovers=plant.changeovers,
        transport=plant.transport,
    )
    totals = tables.totals[0]
    totals.factories = len(plant.factory_names)
    totals.has_changeovers = bool(plant.plant.changeovers)
    totals.has_transport = bool(plant.plant.transport)
    totals.has_breaks = any(plant.weeks) or bool(plant.plant.maintenance)
    totals.working_share = min(week.working_share if week else 1.0 for week in plant.weeks)
    totals.max_wait = NEVER
    machines = columns(tables.machines)
    machines["factory"] = plant.factories
    machines["job"] = machines["clique"] = machines["front"] = NONE
    machines["family"] = [plant.family(machine.family) for machine in plant.plant.machines]
    machines["changeover_group"] = plant.changeover_groups
    machines["pause"] = [week.pause if week else True for week in plant.weeks]
    return tables


@kernel
def _write_terms(
    shop: Tables, index: int, release: float, due: float, weight: float, has_due: bool, urgent: bool
) -> None:
    job = shop.jobs[index]
    job.release, job.due, job.weight = release, due, weight
    job.has_due, job.urgent = has_due, urgent


@kernel
def _write_job(
    shop: Tables,
    index: int,
    order: int,
    ready_at: float,
    first_operation: int,
    first_option: int,
    steps: Ints,
    machines: Ints,
    times: Floats,
) -> None:
    """Each row of `steps` holds an operation's number of options, family and `pausable`."""
    job = shop.jobs[index]
    job.order = order
    job.ready_at = ready_at
    job.first_operation = job.next_operation = first_operation
    job.end_operation = first_operation + len(steps)
    job.machine = job.location = job.factory = NONE
    written = 0
    for step in range(len(steps)):
        operation = shop.operations[first_operation + step]
        operation.job = index
        operation.family, operation.pausable = steps[step, 1], steps[step, 2]
        operation.first_option = first_option + written
        for _ in range(steps[step, 0]):
            option = shop.options[first_option + written]
            option.operation = first_operation + step
            option.machine, option.time = machines[written], times[written]
            option.before = option.after = option.ahead = option.behind = NONE
            option.refused_until = -NEVER
            written += 1
        operation.end_option = first_option + written
    weigh_job(shop, job)


@kernel
def _compact(shop: Tables, live_jobs: Ints, moved_to: Ints) -> tuple[int, int]:
    """Slide the rows of `live_jobs`, given in row order, to the front. Return the rows in use."""
    operations = options = 0
    for job_index in live_jobs:
        job = shop.jobs[job_index]
        shift = job.first_operation - operations
        for old_operation in range(job.first_operation, job.end_operation):
            shop.operations[operations] = shop.operations[old_operation]
            operation = shop.operations[operations]
            first_option = options
            for old_option in range(operation.first_option, operation.end_option):
                shop.options[options] = shop.options[old_option]
                shop.options[options].operation = operations
                moved_to[old_option] = options
                options += 1
            operation.first_option, operation.end_option = first_option, options
            operations += 1
        job.first_operation -= shift
        job.next_operation -= shift
        job.end_operation -= shift
    for index in range(options):
        option = shop.options[index]
        if option.before != NONE:
            option.before = moved_to[option.before]
        if option.after != NONE:
            option.after = moved_to[option.after]
        if option.ahead != NONE:
            option.ahead = moved_to[option.ahead]
        if option.behind != NONE:
            option.behind = moved_to[option.behind]
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        machine.option = moved_to[machine.option]
        if machine.clique != NONE:
            machine.clique = moved_to[machine.clique]
        if machine.front != NONE:
            machine.front = moved_to[machine.front]
    return operations, options
