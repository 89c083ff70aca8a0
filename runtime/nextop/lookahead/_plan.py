"""A plan under the shop's own names, and what it lets users see."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from nextop._records import Ints, columns
from nextop.lookahead._outlook import Outlook, Planned
from nextop.lookahead._start import Sketch, keys_of
from nextop.lookahead.search._cost import Times
from nextop.lookahead.search._problem import Problem
from nextop.policies._queues import MachineQueues, Step
from nextop.shop._shop import Shop


class Plan(Struct, kw_only=True):
    """All the work that was undispatched at one revision and count of dispatches."""

    revision: int
    dispatch_count: int
    scale: float  # S
    queues: MachineQueues  # Dispatched operations leave them.
    spans: dict[Step, tuple[float, float]]
    finishes: dict[str, float]
    sketch: Sketch
    is_better: bool = False  # than what the policy would do, and so to be followed
    is_final: bool = False  # More search is of no use.
    reach: float = float("inf")  # After this many dispatches, the search's window should move on.

    def outlook(self, shop: Shop, depth: int | None) -> Outlook:
        live = {name for name, job in shop.job_index.items() if job not in shop.cancelled}
        machines = {
            name: tuple(
                Planned(*step, name, *self.spans[step])
                for step in self.queues[index][:depth]
                if step[0] in live
            )
            for index, name in enumerate(shop.plant.machine_ids)
        }
        return Outlook(machines, {job: end for job, end in self.finishes.items() if job in live})


def named_plan(
    problem: Problem,
    order: Ints,
    times: Times,
    job_ids: Sequence[str],
    revision: int,
    dispatch_count: int,
) -> Plan:
    choices, jobs = columns(problem.choices), columns(problem.jobs)
    operations, owners, machines = (
        choices[name][order] for name in ("operation", "job", "machine")
    )
    numbers = operations + (jobs["first_step"] - jobs["first"])[owners]
    queues: list[list[Step]] = [[] for _ in range(len(problem.machines))]
    spans = {}
    listed = owners, numbers, machines, times.start[operations], times.end[operations]
    for job, number, machine, start, end in zip(*(c.tolist() for c in listed), strict=True):
        step = job_ids[job], number
        queues[machine].append(step)
        spans[step] = start, end
    return Plan(
        revision=revision,
        dispatch_count=dispatch_count,
        scale=float(problem.terms[0].scale),
        queues=MachineQueues(queues),
        spans=spans,
        finishes=dict(zip(job_ids, times.finish.tolist(), strict=True)),
        sketch=Sketch(keys_of(problem), choices["machine"][np.sort(order)], times.start),
    )
