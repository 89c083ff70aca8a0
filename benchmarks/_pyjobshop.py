"""A PyJobShop model of a flexible job shop with assemblies, or with interchangeable operators."""

from typing import Any

import pyjobshop

from nextop.shop._model import Objective, Run, Scenario, Schedule


def solve(scenario: Scenario, objective: Objective, hint: Schedule, seconds: float) -> Schedule:
    """Return the best schedule found, or else the hint. Building the model is not timed.

    All times must be whole numbers, and every operator able to attend every machine.
    """
    model, modes = _model(scenario, objective)
    hinted = {(run.job, run.step, run.machine): run for run in hint.operations}
    start = [
        pyjobshop.ScheduledTask(index, mode.resources, int(run.start), int(run.end))
        for index, (mode, key) in enumerate(zip(model.modes, modes, strict=True))
        if (run := hinted.get(key))
    ]
    tasks = model.solve(
        time_limit=seconds,
        display=False,
        num_workers=1,
        initial_solution=pyjobshop.Solution(model.data(), start),
        linearization_level=0,  # A lone worker gets much further without the LP.
    ).best.tasks
    if not tasks:
        return hint
    runs, free = [], {operator.id: 0 for operator in scenario.operators}
    for task in sorted(tasks, key=lambda task: task.start):
        operator = min(free, key=free.__getitem__, default=None)
        if operator is not None:
            free[operator] = task.end
        job, step, machine = modes[task.mode]
        runs.append(Run(job, step, machine, task.start, task.end, operator=operator))
    ends = {run.job: run.end for run in runs}
    late = (one.weight * max(0, ends[one.id] - (one.due or one.release)) for one in scenario.jobs)
    return Schedule(max(ends.values()), sum(late), tuple(runs))


def _model(scenario: Scenario, objective: Objective) -> tuple[Any, list[tuple[str, int, str]]]:
    """Also return each mode's job, step and machine."""
    model, modes = pyjobshop.Model(), []
    machines = {machine.id: model.add_machine() for machine in scenario.machines}
    crew = [model.add_renewable(len(scenario.operators))] if scenario.operators else []
    tasks: dict[str, list[Any]] = {}
    for job in scenario.jobs:
        owner = model.add_job(
            int(job.weight), int(job.release), due_date=int(job.due or job.release)
        )
        tasks[job.id] = [model.add_task(owner) for _ in job.operations]
    for job in scenario.jobs:
        own = tasks[job.id]
        for step, (task, operation) in enumerate(zip(own, job.operations, strict=True)):
            for machine, time in operation.times.items():
                model.add_mode(task, [machines[machine], *crew], int(time), [0] + [1] * len(crew))
                modes.append((job.id, step, machine))
            for earlier in own[:step][-1:] + [tasks[other][-1] for other in operation.after]:
                model.add_end_before_start(earlier, task)
    for_makespan = int(objective == "makespan")
    model.set_objective(weight_makespan=for_makespan, weight_total_tardiness=1 - for_makespan)
    return model, modes
