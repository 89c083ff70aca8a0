"""Gives a generated shop people, tools, batch machines, suppliers and assemblies."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from nextop.shop._model import Job, Machine, Operation, Operator, Scenario, Tool

Rng = np.random.Generator

_USUAL_USE = 0.7  # of a machine's hours, which a crew then has to cover


@dataclass(frozen=True, kw_only=True)
class Equipment:
    crew: float = 0.0  # operators for each machine
    skills: int = 1
    setup_only_share: float = 0.0  # of machines, which run on without their operator
    furnaces: int = 0  # work centres, or machines, that take batches
    batch_size: int = 4
    recipes: int = 3  # families at a furnace
    component_share: float = 0.0  # of jobs, for which an assembly waits
    tools: int = 0
    outside_share: float = 0.0  # of jobs, which go to a supplier on their way
    resumes: bool = False


def drawn_equipment(rng: Rng) -> Equipment:
    def sometimes(chance: float, value: float) -> float:
        return value if rng.random() < chance else 0.0

    return Equipment(
        crew=sometimes(0.6, rng.uniform(0.35, 0.8)),
        skills=int(rng.choice((1, 1, 2, 3))),
        setup_only_share=sometimes(0.3, 0.4),
        furnaces=int(sometimes(0.6, 1)),
        batch_size=int(rng.integers(2, 9)),
        recipes=int(rng.integers(1, 6)),
        component_share=sometimes(0.6, rng.uniform(0.2, 0.7)),
        tools=int(sometimes(0.2, int(rng.integers(2, 6)))),
        outside_share=sometimes(0.3, rng.uniform(0.1, 0.4)),
        resumes=bool(rng.random() < 0.5),
    )


def equipped(scenario: Scenario, equipment: Equipment, seed: int) -> Scenario:
    """The jobs must have their own operations. Times change to keep the load much the same."""
    rng = np.random.default_rng(seed)
    if equipment.resumes:
        machines = tuple(replace(m, on_interrupt="resume") for m in scenario.machines)
        scenario = replace(scenario, machines=machines)
    for add in (_with_furnaces, _with_crew, _with_tools, _with_supplier, _with_assemblies):
        scenario = add(scenario, equipment, rng)
    return scenario


def _with_steps(scenario: Scenario, steps: list[list[Operation]]) -> Scenario:
    jobs = zip(scenario.jobs, steps, strict=True)
    return replace(scenario, jobs=tuple(replace(job, operations=tuple(own)) for job, own in jobs))


def _with_furnaces(scenario: Scenario, equipment: Equipment, rng: Rng) -> Scenario:
    """An operation that could run on a furnace must, and takes its recipe's time."""
    groups = list(dict.fromkeys(m.work_centre or m.id for m in scenario.machines))
    chosen = set(rng.permutation(groups)[: min(equipment.furnaces, len(groups) - 1)].tolist())
    furnaces = [m.id for m in scenario.machines if (m.work_centre or m.id) in chosen]
    names = chosen.union(furnaces)

    def is_fired(step: Operation) -> bool:
        return min(step.times, key=step.times.__getitem__) in names

    fired = [min(s.times.values()) for job in scenario.jobs for s in job.operations if is_fired(s)]
    if not fired:
        return scenario
    mean = float(np.mean(fired)) * equipment.batch_size * rng.uniform(0.5, 0.95)
    recipes = np.ceil(mean * rng.uniform(0.6, 1.4, equipment.recipes)).tolist()

    def changed(step: Operation) -> Operation:
        if not is_fired(step):
            return replace(step, times={m: t for m, t in step.times.items() if m not in names})
        recipe = int(rng.integers(len(recipes)))
        times = {name: recipes[recipe] for name in step.times if name in names}
        return Operation(times, family=f"recipe-{recipe}")

    size = equipment.batch_size
    machines = tuple(replace(m, batch_size=size) if m.id in names else m for m in scenario.machines)
    steps = [[changed(step) for step in job.operations] for job in scenario.jobs]
    return _with_steps(replace(scenario, machines=machines), steps)


def _with_crew(scenario: Scenario, equipment: Equipment, rng: Rng) -> Scenario:
    if not equipment.crew:
        return scenario
    skills = [f"skill-{number}" for number in range(equipment.skills)]
    machines = tuple(
        replace(
            machine,
            skill=skills[index * len(skills) // len(scenario.machines)],
            attended="setup"
            if machine.batch_size > 1 or rng.random() < equipment.setup_only_share
            else "always",
        )
        for index, machine in enumerate(scenario.machines)
    )
    calendar = Counter(machine.calendar for machine in machines).most_common(1)[0][0]
    count = max(len(skills), round(equipment.crew * len(machines)))
    operators = tuple(
        Operator(
            f"P{n}",
            tuple(s for k, s in enumerate(skills) if k == n % len(skills) or rng.random() < 0.5),
            calendar,
        )
        for n in range(count)
    )
    attended = sum(machine.attended == "always" for machine in machines)
    factor = min(1.0, count / max(_USUAL_USE * attended, 1)) if scenario.start else 1.0
    steps = [
        [
            replace(
                step,
                times={name: float(np.ceil(factor * time)) for name, time in step.times.items()},
                fixed={name: 0.15 * factor * time for name, time in step.times.items()},
            )
            for step in job.operations
        ]
        for job in scenario.jobs
    ]
    machines = tuple(replace(machine, calendar=calendar) for machine in machines)
    return _with_steps(replace(scenario, machines=machines, operators=operators), steps)


def _with_tools(scenario: Scenario, equipment: Equipment, rng: Rng) -> Scenario:
    if not equipment.tools:
        return scenario
    tools = tuple(Tool(f"T{n}", int(rng.integers(1, 3))) for n in range(equipment.tools))
    share = min(0.3, 0.6 * len(tools) / len(scenario.machines))
    steps = [
        [
            replace(step, tool=tools[rng.integers(len(tools))].id)
            if step.family is None and rng.random() < share
            else step
            for step in job.operations
        ]
        for job in scenario.jobs
    ]
    return _with_steps(replace(scenario, tools=tools), steps)


def _with_supplier(scenario: Scenario, equipment: Equipment, rng: Rng) -> Scenario:
    if not equipment.outside_share:
        return scenario
    steps = [list(job.operations) for job in scenario.jobs]
    mean = float(np.mean([min(step.times.values()) for own in steps for step in own]))
    lead = round(mean * rng.uniform(5, 30))
    for own in steps:
        if len(own) > 1 and rng.random() < equipment.outside_share:
            at = int(rng.integers(1, len(own)))
            own[at] = Operation({"supplier": lead})
            own[at - 1] = replace(own[at - 1], wait_after=round(mean * rng.uniform(0, 2)))
    machines = (*scenario.machines, Machine("supplier", outside=True))
    return _with_steps(replace(scenario, machines=machines), steps)


def _with_assemblies(scenario: Scenario, equipment: Equipment, rng: Rng) -> Scenario:
    """A job may go into one released just after it, up to two levels deep."""
    if not equipment.component_share:
        return scenario
    jobs: list[Job] = list(scenario.jobs)
    levels = [0] * len(jobs)
    only_assemblies_count = rng.random() < 0.5
    for index in reversed(range(len(jobs) - 1)):
        parent = min(index + int(rng.integers(1, 4)), len(jobs) - 1)
        if levels[parent] < 2 and rng.random() < equipment.component_share:
            levels[index] = levels[parent] + 1
            assembly, component = jobs[parent], jobs[index]
            jobs[parent] = replace(assembly, after=(*assembly.after, component.id))
            weight = 0.0 if only_assemblies_count else component.weight
            jobs[index] = replace(component, due=assembly.due, weight=weight)
    return replace(scenario, jobs=tuple(jobs))
