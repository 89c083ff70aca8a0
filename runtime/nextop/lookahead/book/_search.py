"""Finds advice for the policy: plans from prices first, then changes to single orders.

Every candidate is judged by playing the policy with it, so none is taken on trust.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nextop._records import Floats, columns, new_table
from nextop.lookahead.book._layout import PERIODS, REACH, Book, Tuning, lay_out
from nextop.lookahead.book._prices import new_market, trade
from nextop.lookahead.search._budget import Budget, Interrupted
from nextop.policies.scorer.books._workspace import NO_ADVICE, Advice, AdviceRow
from nextop.shop.kernels._playing import Trace
from nextop.shop.kernels._tables import NONE, Tables

_ROUNDS = 50
_PULL = 5.0  # score for a lead as long as the highest backlog
_MOST_PLANS = 8
_NUDGE = 0.75  # the usual change to an order's score
_WEAK = 0.2  # of the usual pull, to start from where no plan has beaten the policy alone
_LATE_ODDS = 3.0  # of being changed, against an order that is on time


class Advised(NamedTuple):
    advice: Advice
    trace: Trace
    cost: float


@dataclass
class BookSearch:
    """A roll-out, and a plan from prices, each count as an iteration for each open operation.

    Changes to single orders gain by fine timing. They are only tried on a floor that `is_exact`:
    on any other they do harm, and plans leave more time for queueing.
    """

    shop: Tables
    play: Callable[[Advice], Trace]
    budget: Budget
    began: float
    rng: np.random.Generator
    is_exact: bool
    _spent: int = 0
    _roll_out_s: float = 0.0

    def best(self, earlier: Advice) -> Advised:
        """With no budget, this only plays the `earlier` advice."""
        best = self._judged(earlier)
        if not self.budget:
            return best
        if earlier.pull and self._affords(4):
            best = self._better(best, NO_ADVICE)
        planned = None
        for number in range(_MOST_PLANS):
            if not self._affords(2 if number else 1):
                break
            planned = self._planned(varied=number > 0)
            best = self._better(best, planned)
        if planned is None or not self.is_exact:
            return best
        advice = _laid_out_as(planned, best.advice)
        while best.cost > 0 and self._affords(1):
            best = self._better(best, self._nudged(advice, best.trace))
            advice = _laid_out_as(planned, best.advice) if best.advice.pull else advice
        return best

    def _affords(self, roll_outs: int) -> bool:
        budget, size = self.budget, int(self.shop.totals[0].open_operations)
        if budget.iterations and self._spent + roll_outs * size > budget.iterations:
            return False
        needed_s = budget.clock() - self.began + roll_outs * self._roll_out_s
        return (not budget.seconds or needed_s <= budget.seconds) and budget.go_on()

    def _judged(self, advice: Advice) -> Advised:
        began = self.budget.clock()
        trace = self.play(advice)
        self._roll_out_s = self.budget.clock() - began
        self._spent += int(self.shop.totals[0].open_operations)
        return Advised(advice, trace, float(trace.progress[0].tardiness))

    def _better(self, best: Advised, advice: Advice) -> Advised:
        tried = self._judged(advice)
        return tried if tried.cost < best.cost else best

    def _planned(self, varied: bool) -> Advice:
        """The best settings differ from plant to plant, so later plans try others."""
        wait, use, step, pull = np.exp(varied * self.rng.normal(0, (0.7, 0.04, 0.5, 0.5))).tolist()
        usual = Tuning() if self.is_exact else Tuning(wait=1.0)
        tuning = Tuning(usual.wait * wait, usual.use * use, usual.step * step)
        book = lay_out(self.shop, tuning)
        market = new_market(book)
        for number in range(_ROUNDS):
            if not self.budget.go_on():
                raise Interrupted
            trade(book, market, tuning.step, number)
        self._spent += int(self.shop.totals[0].open_operations)
        backlog_s = book.period_s * PERIODS / REACH
        return _advice_from(self.shop, book, _PULL * pull / backlog_s)

    def _nudged(self, advice: Advice, trace: Trace) -> Advice:
        known = columns(advice.jobs)
        rows = np.flatnonzero(known["steps"])
        jobs = columns(self.shop.jobs)[rows]
        odds = np.where(trace.end[jobs["end_operation"] - 1] > jobs["due"], _LATE_ODDS, 1.0)
        leads = advice.leads.copy()
        for index in self.rng.choice(len(rows), self.rng.integers(1, 4), p=odds / odds.sum()):
            first, steps = known["first_lead"][rows[index]], known["steps"][rows[index]]
            leads[first : first + steps] += self.rng.normal(0, _NUDGE) / advice.pull
        return advice._replace(leads=leads)


def _advice_from(shop: Tables, book: Book, pull: float) -> Advice:
    """Leads are stored by the shop's operation rows."""
    orders, steps = columns(book.orders), columns(book.steps)
    orders = orders[orders["row"] != NONE]
    rows, jobs = orders["row"], columns(shop.jobs)[orders["row"]]
    known = new_table(AdviceRow, len(shop.jobs))
    fields = columns(known)
    fields["order"][rows], fields["first_lead"][rows] = jobs["order"], jobs["first_operation"]
    fields["steps"][rows] = jobs["end_operation"] - jobs["first_operation"]
    leads: Floats = np.zeros(len(shop.operations))
    steps = steps[: orders["end"][-1]]
    shifts = np.repeat(jobs["next_operation"] - orders["first"], orders["end"] - orders["first"])
    leads[shifts + np.arange(len(steps))] = (steps["latest"] - steps["planned"]) * book.period_s
    return Advice(known, leads, pull)


def _laid_out_as(planned: Advice, advice: Advice) -> Advice:
    """Return `advice` with a place for each of today's orders, so that any can be changed."""
    if advice.jobs is planned.jobs:
        return advice
    new, old = columns(planned.jobs)[: len(advice.jobs)], columns(advice.jobs)
    same = (new["order"] == old["order"]) & (new["steps"] == old["steps"])
    new, old = new[same], old[same]
    within = np.arange(new["steps"].sum()) - np.repeat(
        new["steps"].cumsum() - new["steps"], new["steps"]
    )
    leads = np.zeros(len(planned.leads))
    source = advice.leads[np.repeat(old["first_lead"], old["steps"]) + within]
    leads[np.repeat(new["first_lead"], new["steps"]) + within] = source
    return Advice(planned.jobs, leads, advice.pull or _WEAK * planned.pull)
