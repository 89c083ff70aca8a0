"""A CP-SAT model of the makespan of a flexible, distributed job shop with release times.

Each operation has one interval, and one optional interval for each machine if it has several.
Starts are bounded by the job's own work before and after, and by the hint's makespan.
"""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from nextop.shop._model import Job, Run, Scenario, Schedule


def solve(scenario: Scenario, hint: Schedule, seconds: float) -> Schedule:
    """Return the best schedule found, or else the hint. Building the model is not timed.

    The solver knows every job from the start. All times must be whole numbers.
    """
    shop = _ShopModel(scenario, hint)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 0  # A lone worker gets much further without the LP.
    status = solver.solve(shop.model)
    if status == cp_model.UNKNOWN:
        return hint
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT says {solver.status_name(status)} of a feasible shop")
    runs = tuple(
        Run(job, step, machine, solver.value(start), solver.value(end))
        for (job, step), (start, end, used) in shop.operations.items()
        for machine, literal in used.items()
        if solver.boolean_value(literal)
    )
    ends = {run.job: run.end for run in runs}
    lateness = (
        (job.weight, ends[job.id] - (job.release if job.due is None else job.due))
        for job in scenario.jobs
    )
    return Schedule(max(ends.values()), sum(w * max(0, late) for w, late in lateness), runs)


def _whole(value: float) -> int:
    if value != int(value):
        raise ValueError(f"CP-SAT needs whole times, not {value}")
    return int(value)


class _ShopModel:
    def __init__(self, scenario: Scenario, hint: Schedule) -> None:
        self.model = cp_model.CpModel()
        self.operations: dict[tuple[str, int], tuple[Any, Any, dict[str, Any]]] = {}
        self._hinted = {(run.job, run.step): run for run in hint.operations}
        self._horizon = _whole(hint.makespan)
        self._factory_of = {machine.id: machine.factory for machine in scenario.machines}
        self._intervals: dict[str, list[Any]] = defaultdict(list)
        self._loads: dict[str, list[Any]] = defaultdict(list)
        makespan = self._integer(0, self._horizon, self._horizon)
        for job in scenario.jobs:
            self.model.add(makespan >= self._add_job(job))
            self._keep_in_one_factory(job)
        for machine, intervals in self._intervals.items():
            self.model.add_no_overlap(intervals)
            self.model.add(sum(self._loads[machine]) <= makespan)  # implied, but a useful bound
        self.model.minimize(makespan)

    def _integer(self, least: int, most: int, hinted: float) -> Any:
        variable = self.model.new_int_var(least, most, "")
        self.model.add_hint(variable, _whole(hinted))
        return variable

    def _boolean(self, hinted: bool) -> Any:
        variable = self.model.new_bool_var("")
        self.model.add_hint(variable, hinted)
        return variable

    def _add_job(self, job: Job) -> Any:
        """Return the job's end."""
        fastest = [_whole(min(operation.times.values())) for operation in job.operations]
        ready: Any = _whole(job.release)
        for step, operation in enumerate(job.operations):
            earliest = _whole(job.release) + sum(fastest[:step])
            latest = self._horizon - sum(fastest[step:])
            start = self._integer(earliest, latest, self._hinted[job.id, step].start)
            self.model.add(start >= ready)
            ready = self._add_operation(job.id, step, operation.times, start)
        return ready

    def _add_operation(self, job: str, step: int, times: dict[str, float], start: Any) -> Any:
        """Return the operation's end."""
        model, run = self.model, self._hinted[job, step]
        whole = {machine: _whole(time) for machine, time in times.items()}
        used = {m: len(whole) == 1 or self._boolean(m == run.machine) for m in whole}
        model.add_exactly_one(used.values())
        least, most = min(whole.values()), max(whole.values())
        end = start + least
        if most > least:
            length = self._integer(least, most, run.end - run.start)
            model.add(length == sum(time * used[machine] for machine, time in whole.items()))
            end = self._integer(0, self._horizon, run.end)
            model.new_interval_var(start, length, end, "")
        for machine, time in whole.items():
            interval = model.new_optional_fixed_size_interval_var(start, time, used[machine], "")
            self._intervals[machine].append(interval)
            self._loads[machine].append(time * used[machine])
        self.operations[job, step] = start, end, used
        return end

    def _keep_in_one_factory(self, job: Job) -> None:
        factories = dict.fromkeys(self._factory_of.values())
        if len(factories) == 1:
            return
        hinted = self._factory_of[self._hinted[job.id, 0].machine]
        for factory in factories:
            there = self._boolean(factory == hinted)
            for step in range(len(job.operations)):
                used = self.operations[job.id, step][2]
                self.model.add(
                    sum(used[m] for m in used if self._factory_of[m] == factory) == there
                )
