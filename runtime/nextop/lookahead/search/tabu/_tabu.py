"""Tabu search for the makespan of a plain shop.

It walks in legs. A leg that has stalled ends, and the next sets out from the anchor: the best order
of the last leg that came close to the record.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel, long_kernel
from nextop._records import Floats2D, Ints, Table, new_table
from nextop.lookahead.search._basics import below, copy_span
from nextop.lookahead.search._problem import Problem, new_order
from nextop.lookahead.search.tabu._graph import Graph, load, move, new_graph, save, update
from nextop.lookahead.search.tabu._neighbours import (
    ARC_SLOTS,
    Ballot,
    Memory,
    arc_slot,
    elect,
    trace_path,
)
from nextop.shop.kernels._tables import NEVER, NONE, Tables


class Settings(NamedTuple):
    arc_tenure: int  # iterations; each tenure is drawn from one to two times its setting
    machine_tenure: int
    stall: int  # iterations with no gain that end a leg
    tolerance: float  # how far above the record an anchor may lie, as a share
    thrift: float


SETTINGS = Settings(5, 6, 6000, 0.005, 0.2)
_DEPARTURE = 100  # iterations in which a leg leaves its anchor, and which count only for a record


class Leg:
    best: float
    best_at: int  # the iteration
    bound: float  # no order ends sooner


class Elites(NamedTuple):
    leg: Table[Leg]  # one row
    best: Ints
    anchor: Ints
    best_of_leg: Ints


class TabuSearch:
    """`best` is the shortest order that it has seen.

    With a `span`, which needs a shop with no choice of machines, it works on those positions alone
    and on the paths through them.
    """

    def __init__(
        self, shop: Tables, problem: Problem, order: Ints, dice: Ints, span: range | None = None
    ) -> None:
        self._problem = problem
        self.best = order.copy()
        self.is_optimal = False
        self._graph = new_graph(problem)
        if span is not None:
            self._graph.span[:] = span.start, span.stop
        self._elites = Elites(new_table(Leg, 1), self.best, order.copy(), order.copy())
        arcs, choices = np.zeros(ARC_SLOTS, np.int64), np.zeros(len(problem.choices), np.int64)
        self._memory = Memory(new_table(Ballot, 1), new_order(problem), arcs, choices, dice)
        ballot, leg = self._memory.ballot[0], self._elites.leg[0]
        ballot.record = leg.best = NEVER
        ballot.thrift = SETTINGS.thrift
        leg.bound = _lower_bound(shop, problem, np.zeros((3, len(problem.machines))))
        load(problem, self._graph, order)

    def run(self, iterations: int, progress: float) -> None:
        self.is_optimal = _walk(
            self._problem, self._graph, self._memory, self._elites, SETTINGS, iterations
        )


@kernel
def _lower_bound(shop: Tables, problem: Problem, scratch: Floats2D) -> float:
    """Return the longest job, or the work that only one machine can do with its lead and tail."""
    now, work, lead, tail = problem.terms[0].now, scratch[0], scratch[1], scratch[2]
    for index in range(len(work)):
        lead[index] = tail[index] = NEVER
    bound = 0.0
    for job_index in range(len(problem.jobs)):
        job = problem.jobs[job_index]
        finish = head = max(problem.origin.jobs[job_index].ready - now, 0.0)
        for index in range(job.first, job.end):
            finish += shop.operations[problem.operations[index].row].fastest
        bound = max(bound, finish)
        for index in range(job.first, job.end):
            operation = problem.operations[index]
            end = head + shop.operations[operation.row].fastest
            if operation.end_choice - operation.first_choice == 1:
                machine = problem.choices[operation.first_choice].machine
                work[machine] += end - head
                free = problem.origin.machines[machine].free - now
                lead[machine] = min(lead[machine], max(head, free))
                tail[machine] = min(tail[machine], finish - end)
            head = end
    for index in range(len(work)):
        if work[index] > 0:
            bound = max(bound, lead[index] + work[index] + tail[index])
    return bound


@inner_kernel
def _forbid_undoing(problem: Problem, graph: Graph, memory: Memory, settings: Settings) -> None:
    ballot = memory.ballot[0]
    moving = problem.choices[ballot.choice].operation
    tenure = settings.machine_tenure if ballot.source == NONE else settings.arc_tenure
    until = ballot.iteration + tenure + below(memory.dice, tenure + 1)
    if ballot.source == NONE:
        memory.choices[graph.choice[moving]] = until
        return
    for place in range(ballot.target, ballot.source):
        memory.arcs[arc_slot(moving, memory.path[place])] = until
    for place in range(ballot.source + 1, ballot.target + 1):
        memory.arcs[arc_slot(memory.path[place], moving)] = until


@inner_kernel
def _note(graph: Graph, ballot: Ballot, elites: Elites, makespan: float) -> None:
    leg = elites.leg[0]
    if makespan < leg.best:
        leg.best, leg.best_at = makespan, ballot.iteration
        save(graph, elites.best_of_leg)
        if makespan < ballot.record:
            ballot.record = makespan
            copy_span(elites.best_of_leg, elites.best, graph.span[0], graph.span[1])


@long_kernel
def _walk(
    problem: Problem,
    graph: Graph,
    memory: Memory,
    elites: Elites,
    settings: Settings,
    iterations: int,
) -> bool:
    """Return whether the best order has reached the lower bound."""
    ballot, leg = memory.ballot[0], elites.leg[0]
    for _ in range(iterations):
        ballot.iteration += 1
        makespan, count = trace_path(problem, graph, memory)
        if makespan < ballot.record or ballot.iteration > leg.best_at:
            _note(graph, ballot, elites, makespan)
        if ballot.record <= leg.bound:
            return True
        elect(problem, graph, memory, count)
        if ballot.choice != NONE and ballot.iteration < leg.best_at + settings.stall:
            _forbid_undoing(problem, graph, memory, settings)
            first, last = move(problem, graph, ballot.choice, ballot.after)
            update(graph, first, last)
            continue
        if leg.best <= ballot.record * (1 + settings.tolerance):
            copy_span(elites.best_of_leg, elites.anchor, 0, len(elites.anchor))
        load(problem, graph, elites.anchor)
        leg.best, leg.best_at = NEVER, ballot.iteration + _DEPARTURE
    return False
