"""A scenario laid out in the engine's tables, ready to be rolled out many times."""

import threading
from typing import NamedTuple

import numpy as np

from nextop._records import Singles, columns, new_table
from nextop.policies.scorer._schemas import Schema, schema_of
from nextop.shop._model import Objective, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._playing import TO_THE_END, ChangeRow, Future, begin, new_trace
from nextop.shop._resolve import resolve_job
from nextop.shop._store import Store
from nextop.shop._tables import NONE, copy_tables
from nextop_trainer.simulator._floor import outages


class Outcome(NamedTuple):
    cost: float
    dispatches: int


class Episode:
    """Jobs are stored from the start but stay closed, and so unseen, until their release."""

    def __init__(self, scenario: Scenario, objective: Objective) -> None:
        plant = PlantIndex(scenario)
        store = Store(plant, scenario.origin)
        jobs = [resolve_job(plant, job) for job in sorted(scenario.jobs, key=lambda j: j.release)]
        rows = {job.id: store.add(job, order, float(job.release)) for order, job in enumerate(jobs)}
        changes = [(float(job.release), rows[job.id], NONE, False) for job in jobs]
        for name, spans in outages(scenario, plant).items():
            for start, end in spans:
                machine = plant.machine_index[name]
                changes += [(start, NONE, machine, True), (end, NONE, machine, False)]
        changes.sort(key=lambda change: change[0])
        self.work = sum(min(step.times.values()) for job in jobs for step in job.operations)
        backlog = 4 * self.work / len(plant.machine_ids) / store.tables.totals[0].working_share
        store.cover(0.0, changes[-1][0] + backlog)
        tables = store.tables
        factors = np.ones(len(tables.operations) if scenario.actuals else 0)
        for actual in scenario.actuals:
            factors[tables.jobs[rows[actual.job]].first_operation + actual.step] = actual.factor
        last = tables.jobs[rows[jobs[-1].id]].end_operation
        self._tables = tables._replace(
            operations=columns(tables.operations)[:last].copy(),
            options=columns(tables.options)[: tables.operations[last - 1].end_option].copy(),
        )
        self._future = Future(new_table(ChangeRow, len(changes)), factors)
        columns(self._future.changes)[:] = changes
        self._objective, self._widest = objective, store.widest
        self.weighted_work = self.work * sum(job.weight for job in jobs) / len(jobs)

    def play(self, *candidates: Singles) -> list[Outcome]:
        """Roll out each set of weights. Threads may play one episode at the same time."""
        trace = new_trace(self._tables, len(self._future.changes))
        outcomes = []
        for weights in candidates:
            shop = copy_tables(self._tables)
            schema = _own_schema(schema_of(weights), self._objective)
            schema.make_room(shop, self._widest)
            begin(shop, self._future, trace)
            schema.roll_out(weights, shop, self._future, trace, TO_THE_END)
            played = trace.progress[0]
            cost = played.tardiness if self._objective == "tardiness" else played.makespan
            outcomes.append(Outcome(float(cost), int(played.dispatches)))
        return outcomes


_scratch = threading.local()


def _own_schema(kind: type[Schema], objective: Objective) -> Schema:
    """Each thread keeps its workspaces, which are costly to make."""
    kept: dict[object, Schema] = vars(_scratch).setdefault("schemas", {})
    return kept.setdefault((kind, objective), kind(objective))
