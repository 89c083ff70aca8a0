"""Which search runs when, and on which part of an order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nextop._records import Floats, Ints, columns, copied
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._cost import time_order, timed
from nextop.lookahead.search._problem import Problem, is_flexible, new_front, new_times
from nextop.lookahead.search.annealing._annealing import Annealing
from nextop.lookahead.search.tabu._population import Population
from nextop.lookahead.search.tabu._spans import SpanSearch, by_start, suits_spans
from nextop.lookahead.search.tabu._tabu import TabuSearch
from nextop.shop.kernels._tables import NEVER, Tables

WINDOW = 1000  # operations that the annealer works on at a time
_LEAST_WINDOW = Budget(seconds=0.05, iterations=5 * WINDOW)  # that is worth spending on one
_LONGEST_QUEUE = 2500  # With more operations on a machine, a tabu move can take 0.1 s.
_MOST_BRED_JOBS = 64
_MOST_BRED_OPERATIONS = 600


@dataclass
class Search:
    """Spends one budget, counted from the instant `began`, in stages."""

    shop: Tables
    problem: Problem
    budget: Budget
    began: float
    dice: Ints
    is_final: bool = False  # More search could not better the last order.
    _spent: float = 0.0  # as a share of the budget

    def orders(self, order: Ints) -> Iterator[Ints]:
        """Yield the best order of each stage."""
        problem, terms = self.problem, self.problem.terms[0]
        machines = columns(problem.choices)["machine"][order]
        if terms.has_details or np.bincount(machines).max() > _LONGEST_QUEUE:
            yield self._anneal(order, 1.0)
        elif terms.for_makespan and terms.has_resources:
            yield from self._with_resources(order)
        elif terms.for_makespan:
            if terms.arriving or columns(problem.jobs)["any_factory"].any():
                yield (order := self._anneal(order, 0.7))
            yield self._run(SpanSearch if suits_spans(problem) else TabuSearch, problem, order, 1.0)
        elif self._can_breed():
            yield (order := self._anneal(order, 0.6 if is_flexible(problem) else 0.05))
            yield self._run(Population, problem, order, 1.0)
        else:
            yield self._anneal(order, 1.0)

    def _can_breed(self) -> bool:
        problem, terms = self.problem, self.problem.terms[0]
        is_small = len(problem.jobs) <= _MOST_BRED_JOBS and terms.window <= _MOST_BRED_OPERATIONS
        return bool(is_small and terms.is_plain and not terms.arriving)

    def _with_resources(self, order: Ints) -> Iterator[Ints]:
        """Try as if there were operators and tools enough. That often proves true, or nearly."""
        shop, problem = self.shop, self.problem
        bare = problem._replace(terms=copied(problem.terms))
        bare.terms[0].is_plain = True
        found = order
        for share in (0.15, 1.0):
            found = by_start(shop, bare, self._run(TabuSearch, bare, found, share))
            yield found
            ideal, real = (timed(shop, one, found)[1].finish.max() for one in (bare, problem))
            self.is_final &= bool(real <= ideal)
            if real > ideal:
                yield self._anneal(min(order, found, key=lambda o: timed(shop, problem, o)[0]), 1.0)
                return

    def _run(
        self,
        method: type[Annealing | TabuSearch | SpanSearch | Population],
        problem: Problem,
        order: Ints,
        share: float,
    ) -> Ints:
        """Search until `share` of the budget is gone."""
        searcher = None
        for iterations, progress in self.budget.slices(self.began, self._spent, share):
            searcher = searcher or method(self.shop, problem, order, self.dice)
            searcher.run(iterations, progress)
            self.is_final = searcher.is_optimal
            if self.is_final:
                break
        self._spent = share
        return order if searcher is None else searcher.best

    def _anneal(self, order: Ints, share: float) -> Ints:
        """Long orders go a window at a time, from their start and as far as the budget reaches."""
        if len(order) <= WINDOW:
            return self._run(Annealing, self.problem, order, share)
        order = by_start(self.shop, self.problem, order)
        firsts = range(0, len(order) - WINDOW // 2, WINDOW // 2)
        # Arrivals will overturn all but the beginning.
        firsts = firsts[: 1 if self.problem.terms[0].arriving else self.budget.parts(_LEAST_WINDOW)]
        shares = np.linspace(self._spent, share, len(firsts) + 1)[1:].tolist()
        for first, until in zip(firsts, shares, strict=True):
            if self.budget.is_spent(self.began):
                break
            span = slice(first, first + WINDOW)
            order[span] = self._run(Annealing, self._window(order, first), order[span], until)
        return order

    def _window(self, order: Ints, first: int) -> Problem:
        """Return the problem of `WINDOW` operations from a position on."""
        shop, whole = self.shop, self.problem
        terms, jobs, machines = copied(whole.terms), copied(whole.jobs), copied(whole.machines)
        part, front = whole._replace(terms=terms, jobs=jobs, machines=machines), new_front(whole)
        terms[0].window = first
        time_order(shop, part, front, order, new_times(whole))
        terms[0].window = min(WINDOW, len(order) - first)
        _set_deadlines(part, order[first + WINDOW :], timed(shop, whole, order)[1].start)
        return part._replace(origin=front)


def _set_deadlines(problem: Problem, beyond: Ints, start: Floats) -> None:
    """Whatever delays the work beyond the window is charged as if it delayed all of that work."""
    terms, jobs, choices = problem.terms[0], columns(problem.jobs), columns(problem.choices)
    operations = choices["operation"][beyond]
    np.minimum.at(jobs["deadline"], choices["job"][beyond], start[operations])
    np.minimum.at(
        columns(problem.machines)["deadline"], choices["machine"][beyond], start[operations]
    )
    weights = jobs["flow_weight"] + (0.0 if terms.for_makespan else jobs["weight"])
    terms.outside_weight = weights[jobs["deadline"] < NEVER].sum()
    terms.outside_weight += terms.for_makespan and len(beyond) > 0
