"""Simulated annealing, for any objective and any shop.

A cursor sweeps the order from first to last, and each move begins at the cursor. The state up to
there is carried along, so a move is judged by timing only the operations after it.
"""

import math
from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, long_kernel
from nextop._records import Ints, Table, new_table
from nextop.lookahead.search._basics import copy_span, uniform
from nextop.lookahead.search._cost import cost_from, sort_by_start, time_order
from nextop.lookahead.search._placing import copy_front, place
from nextop.lookahead.search._problem import Front, Problem, Times, new_front, new_times
from nextop.lookahead.search.annealing._factory_moves import can_change_factory, change_factory
from nextop.lookahead.search.annealing._moves import (
    Draft,
    fetch,
    move_in_block,
    retime_job,
    send_away,
    trade_machines,
)
from nextop.lookahead.search.annealing._shared_moves import join_family, move_batch, take_turns
from nextop.shop.kernels._tables import NEVER, NONE, Tables

# First and last temperatures, in `Terms.unit`. A move's cost grows with the number of late jobs,
# and so does the heat for tardiness.
HEAT = (0.3, 0.04)
BATCH_HEAT = (0.12, 0.02)  # Batches hold together only in the cold.
MAKESPAN_HEAT = (0.15, 0.005)
_LEAST_LATENESS = 0.2
_HOPELESS = 10.0  # in temperatures: a larger rise is refused without a draw


class Mix(NamedTuple):
    """The share of each kind of move. The rest, and any that does not apply, stay in a block."""

    retime: float
    send: float
    fetch: float
    trade: float
    turns: float  # These three go first, where there are operators or tools,
    family: float  # batches or changeovers,
    batch: float  # and batches.
    reach: float  # the chance that a move within a block passes one more operation


MIX = Mix(0.22, 0.25, 0.1, 0.15, 0.4, 0.25, 0.0, 0.55)
BATCH_MIX = MIX._replace(retime=0.12, family=0.35, batch=0.5, reach=0.65)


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
    mix: Mix


class Annealing:
    """Cools once as `progress` goes from 0 to 1. `best` is the cheapest order that it has seen."""

    is_optimal = False

    def __init__(self, shop: Tables, problem: Problem, order: Ints, dice: Ints) -> None:
        self._shop, self._problem = shop, problem
        self.best = order.copy()
        times, has_batches = new_times(problem), len(problem.origin.batches) > 0
        carried = np.zeros(len(problem.jobs), np.int64)
        self._draft = Draft(order.copy(), order.copy(), times.start, dice, carried, order.copy())
        self._scratch = Scratch(
            new_table(Sweep, 1),
            new_front(problem),
            new_front(problem),
            times,
            BATCH_MIX if has_batches else MIX,
        )
        self._scratch.sweep[0].best_cost = NEVER
        terms = problem.terms[0]
        heat = np.array(BATCH_HEAT if has_batches else HEAT) * (_LEAST_LATENESS + terms.lateness)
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
    sweep.cost_before = 0.0
    sort_by_start(problem, draft.order, draft.start)
    if not problem.terms[0].is_plain:  # Who gets what they share may depend on the order.
        sweep.cost = time_order(shop, problem, scratch.after, draft.order, scratch.times)
    copy_span(draft.order, draft.trial, 0, problem.terms[0].window)
    copy_front(problem.origin, scratch.before)


@inner_kernel
def _propose(shop: Tables, problem: Problem, draft: Draft, scratch: Scratch, cursor: int) -> int:
    choice = problem.choices[draft.order[cursor]]
    if can_change_factory(problem, choice) and uniform(draft.dice) < 0.6:
        return change_factory(problem, draft, cursor)
    mix, is_batch = scratch.mix, shop.machines[choice.machine].capacity > 1
    if problem.terms[0].has_resources and uniform(draft.dice) < mix.turns:
        return take_turns(problem, draft, cursor)
    has_setup = (
        shop.totals[0].has_changeovers and problem.operations[choice.operation].family != NONE
    )
    if (is_batch or has_setup) and uniform(draft.dice) < mix.family:
        return join_family(problem, draft, cursor)
    if is_batch and uniform(draft.dice) < mix.batch:
        return move_batch(problem, draft, cursor)
    drawn = uniform(draft.dice) - mix.retime
    if drawn < 0:
        return retime_job(problem, draft, cursor)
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


@inner_kernel
def _note(problem: Problem, draft: Draft, sweep: Sweep, best: Ints) -> None:
    if sweep.cost < sweep.best_cost:
        sweep.best_cost = sweep.cost
        copy_span(draft.order, best, 0, problem.terms[0].window)


@long_kernel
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
            _note(problem, draft, sweep, best)
        end = _propose(shop, problem, draft, scratch, cursor)
        if end:
            copy_front(scratch.before, scratch.after)
            cost = sweep.cost_before + cost_from(shop, problem, scratch.after, draft.trial, cursor)
            if _is_accepted(cost - sweep.cost, temperature, draft.dice):
                copy_span(draft.trial, draft.order, cursor, end)
                sweep.cost = cost
                _note(problem, draft, sweep, best)
            else:
                copy_span(draft.order, draft.trial, cursor, end)
        passed = problem.choices[draft.order[cursor]]
        sweep.cost_before += place(shop, problem, scratch.before, passed)[1]
        sweep.cursor = cursor + 1 if cursor + 1 < window else 0
