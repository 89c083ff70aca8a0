"""Simulated annealing, for any objective and any shop.

A cursor sweeps the order from first to last, and each move begins at the cursor. The state up to
there is carried along, so a move is judged by timing only the operations after it.
"""

import math
from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Table, new_table
from nextop.lookahead.search._basics import copy_span, uniform
from nextop.lookahead.search._cost import (
    Front,
    Times,
    copy_front,
    cost_from,
    new_front,
    new_times,
    place,
    rewind,
    sort_by_start,
    time_order,
)
from nextop.lookahead.search._factory_moves import can_change_factory, change_factory
from nextop.lookahead.search._moves import (
    Draft,
    fetch,
    move_in_block,
    retime_job,
    send_away,
    trade_machines,
)
from nextop.lookahead.search._problem import Problem, new_order
from nextop.shop._tables import NEVER, Tables

# First and last temperatures, in `Terms.unit`. A move's cost grows with the number of late jobs,
# and so does the heat for tardiness.
HEAT = (0.3, 0.04)
MAKESPAN_HEAT = (0.15, 0.005)
_LEAST_LATENESS = 0.2
_HOPELESS = 10.0  # in temperatures: a larger rise is refused without a draw


class Mix(NamedTuple):
    """The share of each kind of move. The rest, and any that does not apply, stay in a block."""

    retime: float
    send: float
    fetch: float
    trade: float
    reach: float  # the chance that a move within a block passes one more operation


MIX = Mix(0.22, 0.25, 0.1, 0.15, 0.55)


class Sweep:
    cursor: int
    cost_before: float  # of the operations ahead of the cursor
    cost: float
    best_cost: float


class Scratch(NamedTuple):
    sweep: Table[Sweep]  # one row
    before: Front  # at the cursor
    after: Front
    times: Times
    chosen: Ints
    mix: Mix


class Annealing:
    """Cools once as `progress` goes from 0 to 1. `best` is the cheapest order that it has seen."""

    is_optimal = False

    def __init__(self, shop: Tables, problem: Problem, order: Ints, dice: Ints) -> None:
        self._shop, self._problem = shop, problem
        self.best = order.copy()
        times = new_times(problem)
        self._draft = Draft(order.copy(), order.copy(), times.start, dice)
        self._scratch = Scratch(
            new_table(Sweep, 1),
            new_front(problem),
            new_front(problem),
            times,
            new_order(problem),
            MIX,
        )
        self._scratch.sweep[0].best_cost = NEVER
        terms = problem.terms[0]
        heat = np.array(HEAT) * (_LEAST_LATENESS + terms.lateness)
        self._heat = terms.unit * (np.array(MAKESPAN_HEAT) if terms.for_makespan else heat)

    def run(self, iterations: int, progress: float) -> None:
        hot, cold = self._heat.tolist()
        temperature = hot * (cold / hot) ** progress
        _anneal(
            self._shop,
            self._problem,
            self._draft,
            self._scratch,
            self.best,
            iterations,
            temperature,
        )


@inner_kernel
def _begin_sweep(shop: Tables, problem: Problem, draft: Draft, scratch: Scratch) -> None:
    sweep = scratch.sweep[0]
    sweep.cost = time_order(shop, problem, scratch.after, draft.order, scratch.times)
    sweep.best_cost = min(sweep.best_cost, sweep.cost)
    sweep.cost_before = 0.0
    sort_by_start(problem, draft.order, draft.start)
    copy_span(draft.order, draft.trial, 0, problem.terms[0].window)
    rewind(shop, problem, scratch.before)


@inner_kernel
def _propose(problem: Problem, draft: Draft, scratch: Scratch, cursor: int) -> int:
    choice = problem.choices[draft.order[cursor]]
    if can_change_factory(problem, choice) and uniform(draft.dice) < 0.6:
        return change_factory(problem, draft, cursor)
    mix = scratch.mix
    drawn = uniform(draft.dice) - mix.retime
    if drawn < 0:
        return retime_job(problem, draft, cursor, scratch.chosen)
    end = 0
    if drawn < mix.send:
        end = send_away(problem, draft, cursor)
    elif drawn < mix.send + mix.fetch:
        end = fetch(problem, draft, cursor)
    elif drawn < mix.send + mix.fetch + mix.trade:
        end = trade_machines(problem, draft, cursor)
    return end if end else move_in_block(problem, draft, cursor, mix.reach)


@inner_kernel
def _is_accepted(rise: float, temperature: float, dice: Ints) -> bool:
    if rise <= 0 or rise > _HOPELESS * temperature:
        return rise <= 0
    return uniform(dice) < math.exp(-rise / temperature)


@kernel
def _anneal(
    shop: Tables,
    problem: Problem,
    draft: Draft,
    scratch: Scratch,
    best: Ints,
    iterations: int,
    temperature: float,
) -> None:
    sweep, window = scratch.sweep[0], problem.terms[0].window
    for _ in range(iterations):
        cursor = sweep.cursor
        if cursor == 0:
            _begin_sweep(shop, problem, draft, scratch)
        end = _propose(problem, draft, scratch, cursor)
        if end:
            copy_front(scratch.before, scratch.after)
            cost = sweep.cost_before + cost_from(shop, problem, scratch.after, draft.trial, cursor)
            if _is_accepted(cost - sweep.cost, temperature, draft.dice):
                copy_span(draft.trial, draft.order, cursor, end)
                sweep.cost = cost
                if cost < sweep.best_cost:
                    sweep.best_cost = cost
                    copy_span(draft.order, best, 0, window)
            else:
                copy_span(draft.order, draft.trial, cursor, end)
        passed = problem.choices[draft.order[cursor]]
        sweep.cost_before += place(shop, problem, scratch.before, passed)[1]
        sweep.cursor = cursor + 1 if cursor + 1 < window else 0
