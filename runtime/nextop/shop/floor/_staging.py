"""A whole scenario laid out in the engine's tables, for roll-outs in kernels."""

from typing import NamedTuple

import numpy as np

from nextop._errors import InputError
from nextop._records import columns, new_table
from nextop.shop._model import Job, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._store import Store
from nextop.shop.floor._script import outages
from nextop.shop.kernels._playing import ChangeRow, Future
from nextop.shop.kernels._tables import NONE, Tables
from nextop.shop.times._corrections import Corrections


class Straying(NamedTuple):
    """A floor that strays about the corrected times. Policies see those times if `is_known`."""

    corrections: Corrections
    is_known: bool

    def drawn(self, usual: Future, rng: np.random.Generator) -> Future:
        """Give each operation an error of its own."""
        errors = rng.choice(self.corrections.errors or (1.0,), len(usual.factors))
        return usual._replace(factors=usual.factors * errors)


class Staged(NamedTuple):
    """Play on copies of `tables`. `jobs` are resolved, and `rows` says where each is stored."""

    tables: Tables
    future: Future
    jobs: list[Job]
    rows: dict[str, int]
    widest: int  # the most options of any operation


def staged(scenario: Scenario, straying: Straying | None = None) -> Staged:
    """Jobs are stored from the start but stay closed, and so unseen, until their release.

    A roll-out knows no `holds` and `absences`, so the scenario must have none. With `straying`,
    what has no `actuals` takes that floor's usual time.
    """
    if scenario.holds or scenario.absences:
        raise ValueError("a roll-out cannot play holds or absences")
    plant = PlantIndex(scenario)
    store = Store(plant, scenario.origin)
    if straying is not None and straying.is_known:
        store.corrections = straying.corrections
    jobs = [resolve_job(plant, job) for job in sorted(scenario.jobs, key=lambda j: j.release)]
    jobs = [job for job in jobs if job.steps_done < len(job.operations)]
    rows = {job.id: store.add(job, order, float(job.release)) for order, job in enumerate(jobs)}
    for job in jobs:
        steps = enumerate(job.operations)
        if awaited := [(step, rows[name]) for step, o in steps for name in o.after if name in rows]:
            store.set_components(rows[job.id], awaited)
    if not jobs:
        raise InputError("no job has work left to play")
    changes = [(float(job.release), rows[job.id], NONE, False) for job in jobs]
    for name, spans in outages(scenario, plant).items():
        for start, end in spans:
            machine = plant.machine_index[name]
            changes += [(start, NONE, machine, True), (end, NONE, machine, False)]
    changes.sort(key=lambda change: change[0])
    dates = [step.not_before for job in jobs for step in job.operations if step.not_before]
    store.cover(0.0, max([changes[-1][0], *dates]) + _horizon(scenario, jobs, store.tables))
    tables = store.tables
    factors = np.ones(len(tables.operations) if scenario.actuals or straying else 0)
    for (name, step), factor in _factors(scenario, straying, plant, jobs).items():
        if name in rows:
            factors[tables.jobs[rows[name]].first_operation + step] = factor
    last = columns(tables.jobs)["end_operation"].max()
    tables = tables._replace(
        operations=columns(tables.operations)[:last].copy(),
        options=columns(tables.options)[: tables.operations[last - 1].end_option].copy(),
    )
    future = Future(new_table(ChangeRow, len(changes)), factors[:last].copy())
    columns(future.changes)[:] = changes
    return Staged(tables, future, jobs, rows, store.widest)


def _factors(
    scenario: Scenario, straying: Straying | None, plant: PlantIndex, jobs: list[Job]
) -> dict[tuple[str, int], float]:
    """Return real time over that in the tables, by job and step."""
    factors = {(actual.job, actual.step): actual.factor for actual in scenario.actuals}
    if straying is None or (straying.is_known and not factors):
        return factors
    for job in jobs:
        corrected = straying.corrections.applied(plant, job).operations
        for step, operation in enumerate(job.operations):
            if planned := sum(operation.times.values()):
                usual = sum(corrected[step].times.values()) / planned
                real = factors.get((job.id, step), usual)
                factors[job.id, step] = real / usual if straying.is_known else real
    return factors


def _horizon(scenario: Scenario, jobs: list[Job], tables: Tables) -> float:
    """Return ample time to finish all the jobs, for which the shifts must be known."""
    work = sum(min(step.times.values()) for job in jobs for step in job.operations)
    hands = min(len(scenario.machines), len(scenario.operators) or len(scenario.machines))
    return 4 * work / hands / tables.totals[0].working_share
