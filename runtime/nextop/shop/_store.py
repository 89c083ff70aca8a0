"""Owns the tables: finds rows for new jobs, takes back those of old ones, rolls calendars on."""

import copy
import itertools
import operator
from collections.abc import Sequence
from typing import Self

import numpy as np

from nextop._records import Floats, Ints, columns, grown, new_table
from nextop.shop._breaks import Hours, working_hours
from nextop.shop._calendar import DAY, WEEK
from nextop.shop._levers import lever_columns
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop.constraints._assemblies import pass_on_urgency
from nextop.shop.kernels._graph import link_job, requeue, unlink_job
from nextop.shop.kernels._lifecycle import retime
from nextop.shop.kernels._rows import (
    FIRST_ROWS,
    compact,
    empty_tables,
    write_job,
    write_levers,
    write_steps,
    write_terms,
)
from nextop.shop.kernels._tables import INHERIT, NEVER, NONE, Tables, WindowRow, copy_tables
from nextop.shop.times._corrections import Corrections

_CALENDAR_REACH = 6 * WEEK  # known exactly beyond the longest operation; later time counts as open
_LONGEST_REACH = 520 * WEEK
_ZEROS = itertools.repeat(0.0)
_NOT_BEFORE, _TRANSFER = operator.attrgetter("not_before"), operator.attrgetter("transfer_quantity")


class Store:
    def __init__(self, plant: PlantIndex, origin: float) -> None:
        self._plant = plant
        self._origin = origin
        self.tables = empty_tables(plant)
        self.corrections = Corrections()  # The tables hold corrected times.
        self.widest = 1  # the most options that any operation has had
        self.has_overlaps = False  # Some step has been able to overlap the next.
        self._free_jobs = list(range(FIRST_ROWS - 1, -1, -1))
        self._spares: dict[int, list[int]] = {}  # the rows that are kept for each job's feeders
        self._free_links: list[int] = []
        self._used_operations = self._used_options = 0
        self._has_breaks = bool(self.tables.totals[0].has_breaks)
        self._hours: Hours = ()
        self._reach = _CALENDAR_REACH
        self._covered = (NEVER, -NEVER)

    def copy(self, tables: Tables | None = None) -> Self:
        """Return a store to add jobs to. `tables` may give a copy of its own that has changed."""
        other = copy.copy(self)
        other.tables, other._free_jobs = copy_tables(tables or self.tables), list(self._free_jobs)
        other._spares, other._free_links = dict(self._spares), list(self._free_links)
        return other

    def add(self, job: Job, order: int, ready_at: float) -> int:
        """Store a resolved job that has a step left, not yet open, and return its index.

        It waits for no component until `set_components`.
        """
        steps = self._laid_out(self.corrections.applied(self._plant, job).operations)
        index = self._take_row()
        write_job(self.tables, index, order, float(ready_at), bool(job.held), _terms(job))
        write_steps(self.tables, index, int(job.steps_done), *steps)
        self._add_levers(index, job, float(ready_at))
        return index

    def add_feeder(self, owner: int, job: Job, step: int, now: float) -> int:
        """Store a row, not yet open, for one step of a resolved job.

        It has no terms of its own: it counts as overdue, and adds nothing to the tardiness.
        """
        steps = self._laid_out(self.corrections.applied(self._plant, job).operations[step:][:1])
        index, order = self._take_row(), int(self.tables.jobs[owner].order)
        write_job(self.tables, index, order, now, bool(job.held), (0.0, 0.0, 1.0, False, False))
        row = self.tables.jobs[index]
        row.owner, row.first_step, row.own_weight = owner, step, 0.0
        row.factory = self.tables.jobs[owner].factory
        write_steps(self.tables, index, 0, *steps)
        self._add_levers(index, job, now)
        return index

    def rewrite(self, index: int, job: Job) -> None:
        """Give an open row the steps and terms of a resolved job. It stays where it is.

        Call `set_components` next, if it has any or had.
        """
        self._drop_spares(index)
        steps = self._laid_out(self._operations_in(index, job))
        row, now = self.tables.jobs[index], float(self.tables.totals[0].now)
        steps_done = int(job.steps_done - row.first_step)
        is_same = row.next_operation - row.first_operation - (row.machine != NONE) == steps_done
        through_at = min(now, float(row.through_at)) if is_same else now
        unlink_job(self.tables, row)
        row.held = job.held
        write_steps(self.tables, index, steps_done, *steps)
        self._add_levers(index, job, through_at)
        row = self.tables.jobs[index]
        link_job(self.tables, row)
        if row.owner == NONE:
            self.set_terms(index, job)
        if row.machine != NONE:  # Its running step may now name another tool.
            tools, needed = self.tables.tools, self.tables.operations[row.next_operation - 1].tool
            for tool, change in ((row.tool, 1), (needed, -1)):
                if tool != NONE:
                    tools[tool].spare += change
            row.tool = needed

    def retime(self, index: int, job: Job) -> None:
        """Bring an open job's times in line with the corrections."""
        operations = self._operations_in(index, job)
        times = [time for step in operations for time in step.times.values()]
        fixed = [step.fixed.get(name, 0.0) for step in operations for name in step.times]
        self._reach_beyond(max(times))
        retime(self.tables, index, np.array(times), np.array(fixed))

    def set_terms(self, index: int, job: Job) -> None:
        row = self.tables.jobs[index]
        write_terms(row, *_terms(job))
        if row.first_assembly != NONE or row.first_component != NONE:
            pass_on_urgency(self.tables, index)

    def set_components(self, index: int, components: list[tuple[int, int]]) -> None:
        """Say what a job waits for: each a step and a job's row, or NONE for one that has none."""
        before = self._drop_components(index)
        job = self.tables.jobs[index]
        awaited = columns(self.tables.operations)["awaited"]
        awaited[job.first_operation : job.end_operation] = 0
        for step, component in components:
            if job.first_operation + step < job.end_operation:
                awaited[job.first_operation + step] += 1
                if component != NONE:
                    self._add_link(component, index, step)
        if job.is_open:
            requeue(self.tables, job)
            pass_on_urgency(self.tables, index)
        for component in before - {component for _, component in components}:
            pass_on_urgency(self.tables, component)

    def supply(self, index: int, steps: list[int], component: int) -> None:
        """A component that these steps lacked now has a row, or with NONE is finished already."""
        job = self.tables.jobs[index]
        for step in steps:
            if job.first_operation + step >= job.end_operation:
                continue
            if component == NONE:
                self.tables.operations[job.first_operation + step].awaited -= 1
            else:
                self._add_link(component, index, step)
                pass_on_urgency(self.tables, component)
        requeue(self.tables, job)

    def remove(self, index: int) -> None:
        """Free a closed job's row. Its operations' rows are reclaimed when room runs out."""
        self._drop_spares(index)
        if len(self.tables.links):
            job = self.tables.jobs[index]
            while job.first_assembly != NONE:
                self._drop_link(job.first_assembly)
            for component in self._drop_components(index):
                pass_on_urgency(self.tables, component)
        self._free_jobs.append(index)

    def cover(self, start: float, end: float) -> None:
        """Make the working hours known for work that begins between two instants."""
        if (
            self._has_breaks
            and not self._covered[0] <= start <= end <= self._covered[1] - self._reach
        ):
            machines = columns(self.tables.machines)
            running_since = machines["resumed_at"][machines["job"] != NONE].min(initial=start)
            start = max(float(running_since), start - _LONGEST_REACH)
            self._covered = (start - DAY, end + self._reach + 4 * WEEK)
            self._tabulate_windows()

    def set_hours(self, hours: Hours) -> None:
        """Take the overtime and closures that the plant itself does not list. Then `cover`."""
        self._hours = tuple(hours)
        if hours:
            self._has_breaks = self.tables.totals[0].has_breaks = True
        self._covered = (NEVER, -NEVER)

    def _tabulate_windows(self) -> None:
        machines, operators = working_hours(self._plant, self._covered, self._origin, self._hours)
        always = [(self._covered[0], NEVER)]
        rows: list[tuple[float, float, float]] = []
        placed: dict[int, tuple[int, int]] = {}
        for table, hours in ((self.tables.machines, machines), (self.tables.operators, operators)):
            for index, spans in enumerate(hours):
                if id(spans) not in placed:
                    first, worked = len(rows), 0.0
                    for opens, closes in [] if spans == always else spans:
                        rows.append((opens, closes, worked))
                        worked += closes - opens
                    placed[id(spans)] = (first, len(rows))
                table[index].first_window, table[index].end_window = placed[id(spans)]
        windows = new_table(WindowRow, len(rows))
        if rows:
            columns(windows)[:] = rows
        self.tables = self.tables._replace(windows=windows)

    def _take_row(self) -> int:
        if not self._free_jobs:
            tables, size = self.tables, len(self.tables.jobs)
            self._free_jobs = list(range(2 * size - 1, size - 1, -1))
            self.tables = tables._replace(
                jobs=grown(tables.jobs, 2 * size), open_jobs=np.resize(tables.open_jobs, 2 * size)
            )
        return self._free_jobs.pop()

    def _operations_in(self, index: int, job: Job) -> Sequence[Operation]:
        """Return those of a job's operations that a row holds, with corrected times."""
        row, steps = self.tables.jobs[index], self.corrections.applied(self._plant, job).operations
        return steps if row.owner == NONE else steps[row.first_step :][:1]

    def _add_levers(self, index: int, job: Job, now: float) -> None:
        """A kernel cannot allocate, so each step that may be overlapped gets its feeder now."""
        operations = job.operations
        if not (job.pins or any(map(_NOT_BEFORE, operations)) or any(map(_TRANSFER, operations))):
            return
        row = self.tables.jobs[index]
        steps = range(row.first_step, row.first_step + row.end_operation - row.first_operation)
        write_levers(self.tables, index, *lever_columns(self._plant, job, steps), now)
        for step in steps[job.steps_done :] if row.owner == NONE else ():
            if operations[step].transfer_quantity:
                self.has_overlaps, spare = True, self.add_feeder(index, job, step, now)
                self.tables.operations[self.tables.jobs[index].first_operation + step].spare = spare
                self._spares.setdefault(index, []).append(spare)

    def _drop_spares(self, index: int) -> None:
        self._free_jobs += self._spares.pop(index, ())

    def claim(self, feeder: int) -> None:
        """A job's spare row has become a feeder, which `remove` frees."""
        owner = int(self.tables.jobs[feeder].owner)
        self._spares[owner] = [spare for spare in self._spares[owner] if spare != feeder]

    def _laid_out(self, operations: Sequence[Operation]) -> tuple[int, int, Ints, Ints, Floats]:
        """Take rows for some operations, and return what `write_steps` needs to fill them."""
        plant = self._plant
        steps: list[int] = []
        names: list[str] = []
        times: list[float] = []
        fixed: list[float] = []
        waits: list[float] = []
        for operation in operations:
            options = operation.times
            steps += (
                len(options),
                plant.family(operation.family) if plant.has_families else NONE,
                INHERIT if operation.pausable is None else operation.pausable,
                NONE if operation.tool is None else plant.tool_index[operation.tool],
            )
            names += options
            times += options.values()
            fixed += map(operation.fixed.get, options, _ZEROS)
            waits.append(operation.wait_after)
        self.widest = max(self.widest, *steps[::4])
        if self._has_breaks:
            self._reach_beyond(max(times))
        self._make_room(len(operations), len(names))
        first_operation, first_option = self._used_operations, self._used_options
        self._used_operations += len(operations)
        self._used_options += len(names)
        return (
            first_operation,
            first_option,
            np.array(steps, np.int64),
            np.array([plant.machine_index[name] for name in names], np.int64),
            np.array(times + fixed + waits, np.float64),
        )

    def _reach_beyond(self, time: float) -> None:
        longest = 2 * time / self.tables.totals[0].working_share
        self._reach = max(self._reach, min(_CALENDAR_REACH + longest, _LONGEST_REACH))

    def _make_room(self, operations: int, options: int) -> None:
        tables = self.tables
        if self._used_operations + operations <= len(
            tables.operations
        ) and self._used_options + options <= len(tables.options):
            return
        in_use = np.ones(len(tables.jobs), bool)
        in_use[self._free_jobs] = False
        live = np.flatnonzero(in_use)
        live = live[np.argsort(columns(tables.jobs)["first_operation"][live])]
        moved_to = np.zeros(len(tables.options), np.int64)
        self._used_operations, self._used_options = compact(tables, live, moved_to)
        self.tables = tables._replace(
            operations=grown(
                tables.operations,
                max(len(tables.operations), 2 * (self._used_operations + operations)),
            ),
            options=grown(
                tables.options, max(len(tables.options), 2 * (self._used_options + options))
            ),
        )

    def _add_link(self, component: int, assembly: int, step: int) -> None:
        if not self._free_links:
            size = len(self.tables.links)
            self._free_links = list(range(size, 2 * size + FIRST_ROWS))
            self.tables = self.tables._replace(
                links=grown(self.tables.links, 2 * size + FIRST_ROWS)
            )
        index, jobs = self._free_links.pop(), self.tables.jobs
        link = self.tables.links[index]
        link.component, link.assembly, link.step = component, assembly, step
        link.next_assembly, jobs[component].first_assembly = jobs[component].first_assembly, index
        link.next_component, jobs[assembly].first_component = jobs[assembly].first_component, index

    def _drop_link(self, index: int) -> None:
        jobs, links = columns(self.tables.jobs), columns(self.tables.links)
        link = self.tables.links[index]
        for job, side in ((link.component, "assembly"), (link.assembly, "component")):
            following = links[f"next_{side}"]
            pointers, place = jobs[f"first_{side}"], job
            while pointers[place] != index:
                pointers, place = following, pointers[place]
            pointers[place] = following[index]
        self._free_links.append(int(index))

    def _drop_components(self, index: int) -> set[int]:
        job, dropped = self.tables.jobs[index], set()
        while job.first_component != NONE:
            dropped.add(int(self.tables.links[job.first_component].component))
            self._drop_link(job.first_component)
        return dropped


def _terms(job: Job) -> tuple[float, float, float, bool, bool]:
    due = job.release if job.due is None else job.due
    return float(job.release), float(due), float(job.weight), job.due is not None, bool(job.urgent)
