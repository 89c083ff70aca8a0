"""Tabu search on a large job shop, one stretch of time after another.

A move costs as much as the operations that it may shift. Within a span those are few, and what lies
before and after it still counts in full, as fixed heads and tails.
"""

from nextop._records import Ints, columns
from nextop.lookahead.search._cost import timed
from nextop.lookahead.search._problem import Problem, is_flexible
from nextop.lookahead.search.tabu._tabu import TabuSearch
from nextop.shop.kernels._tables import Tables

_PER_MACHINE = (15, 35)  # operations in a span, at first and at last
_STAY = 4000  # iterations
_FEWEST_OPERATIONS = 3000
_MOST_JOBS_PER_MACHINE = 3  # With more, spans would cut the critical path's few long blocks.
_GOLDEN = 0.6180339887  # Its multiples spread evenly.


def by_start(shop: Tables, problem: Problem, order: Ints) -> Ints:
    start = timed(shop, problem, order)[1].start
    return order[start[columns(problem.choices)["operation"][order]].argsort(kind="stable")]


def suits_spans(problem: Problem) -> bool:
    machines = len(problem.machines)
    is_large = len(problem.operations) >= max(_FEWEST_OPERATIONS, _PER_MACHINE[1] * machines)
    is_square = len(problem.jobs) <= _MOST_JOBS_PER_MACHINE * machines
    return is_large and is_square and not is_flexible(problem)


class SpanSearch:
    """`best` is the shortest order that it has seen."""

    is_optimal = False

    def __init__(self, shop: Tables, problem: Problem, order: Ints, dice: Ints) -> None:
        self._shop, self._problem, self._dice = shop, problem, dice
        self.best = order
        self._spans = self._left = 0

    def run(self, iterations: int, progress: float) -> None:
        while iterations:
            if not self._left:
                self._search, self._left = self._next_search(progress), _STAY
            count = min(iterations, self._left)
            self._search.run(count, progress)
            self.best = self._search.best
            iterations, self._left = iterations - count, self._left - count

    def _next_search(self, progress: float) -> TabuSearch:
        order = by_start(self._shop, self._problem, self.best)
        least, most = _PER_MACHINE
        half = int((least + (most - least) * progress) * len(self._problem.machines) / 2)
        self._spans += 1
        middle = int(self._spans * _GOLDEN % 1 * len(order))
        span = range(max(0, middle - half), min(len(order), middle + half))
        return TabuSearch(self._shop, self._problem, order, self._dice, span)
