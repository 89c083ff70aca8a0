"""A whole scenario, or a live shop's future, laid out for roll-outs in kernels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nextop._errors import InputError
from nextop._records import columns, copied, new_table
from nextop.shop._calendar import WEEK
from nextop.shop._events import MachineUp
from nextop.shop._model import Job, Plant, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop._store import Store
from nextop.shop.floor._script import outages, unannounced_ends
from nextop.shop.kernels._playing import ChangeRow, Future
from nextop.shop.kernels._tables import NONE, Tables
from nextop.shop.times._corrections import Corrections

_FURTHEST_S = 104 * WEEK  # A date beyond this is a placeholder.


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
    store.cover(0.0, _horizon(scenario, jobs, store.tables, changes[-1][0]))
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


def staged_from(shop: Shop, arrivals: Iterable[Job]) -> Staged:
    """Lay out a live shop as it stands, with its pending jobs and these resolved ones to come.

    Breakdowns and absences end as in `Floor.of_shop`. All the factors are 1.
    """
    store = shop.store.copy()
    store.tables = store.tables._replace(links=copied(store.tables.links))
    jobs = sorted([*shop.pending.values(), *arrivals], key=lambda job: job.release)
    changes, coming = new_table(ChangeRow, len(jobs)), {}
    for number, job in enumerate(jobs):
        release = max(float(job.release), shop.now)
        coming[job.id] = store.add(job, shop.releases + number, release)
        columns(changes)[number] = release, coming[job.id], NONE, False
    rows, jobs = shop.job_index | coming, [*shop.jobs.values(), *jobs]
    for job in jobs:
        named = ((step, name) for step, o in enumerate(job.operations) for name in o.after)
        if lots := {(step, lot): row for step, n in named for lot, row in shop.unfinished(n)}:
            awaited = [(step, coming.get(lot, row)) for (step, lot), row in lots.items()]
            store.set_components(rows[job.id], awaited)
    for end in unannounced_ends(shop):
        time = end.time or 0.0
        if isinstance(end, MachineUp):
            store.tables.machines[shop.plant.machine_index[end.machine]].back_at = time
        else:
            store.tables.operators[shop.plant.operator_index[end.operator]].away_until = time
    store.cover(shop.now, _horizon(shop.plant.plant, jobs, store.tables, shop.now))
    future = Future(changes, np.ones(len(store.tables.operations)))
    return Staged(store.tables, future, jobs, rows, store.widest)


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


def _horizon(plant: Plant, jobs: list[Job], tables: Tables, since: float) -> float:
    """Return when all the jobs are surely done, up to which shifts must be known."""
    dates = (step.not_before or job.release for job in jobs for step in job.operations)
    work = sum(min(step.times.values()) for job in jobs for step in job.operations)
    hands = min(len(plant.machines), len(plant.operators) or len(plant.machines))
    latest = max((date for date in dates if date < since + _FURTHEST_S), default=since)
    return max(since, latest) + 4 * work / hands / tables.totals[0].working_share
