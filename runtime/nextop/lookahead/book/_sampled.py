"""Advice for a floor that strays. It is judged on sampled futures, and followed if it clearly wins.

One roll-out with planned times would pick what suits a future that will not come. A few futures
do not tell much either, so two kinds of advice gather their evidence from one search to the next:
a tilt to the constants of the policy's own rule, and plans from prices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nextop._records import Floats
from nextop.lookahead._habits import Habits
from nextop.lookahead._start import played
from nextop.lookahead.book._search import Advised, BookSearch
from nextop.policies._policy import Player
from nextop.policies.scorer.books._rule import CONSTANTS
from nextop.policies.scorer.books._workspace import NO_ADVICE, Advice
from nextop.shop.kernels._playing import Future
from nextop.shop.kernels._tables import Tables

NO_TILT = np.zeros(CONSTANTS)
Players = Callable[[Tables, int, Advice, Floats], Player]  # also from the widest operation

_SIGMA, _RATE, _DECAY = 0.2, 0.02, 0.002  # of the search for a tilt
_AVERAGED = 100  # steps of it, over which the tilt is taken
_MOST_CHANGE = 0.5  # that one future counts for
_EVIDENCE = 4, 60  # futures, at least and at most
_CLEAR = 1.5  # standard errors
_JUDGING_EVERY, _RETRYING_EVERY = 5, 25  # futures; the latter for prices that clearly lose


class Findings(NamedTuple):
    """What the searches so far have found. Changes are shares of the usual cost."""

    searched: Floats = NO_TILT
    tilt: Floats = NO_TILT
    usual_cost: float = 0.0
    futures: int = 0
    by_tilt: tuple[float, ...] = ()
    by_prices: tuple[float, ...] = ()

    @property
    def tilt_in_force(self) -> Floats:
        return self.tilt if _wins(self.by_tilt) else NO_TILT


@dataclass(kw_only=True)
class SampledSearch(BookSearch):
    habits: Habits
    players: Players
    widest: int
    findings: Findings
    _prices: Advice | None = None

    def best(self, earlier: Advice) -> Advised:
        """`findings` is brought up to date. With no budget, this only plays the advice in force."""
        before = self.findings.tilt_in_force
        if self.budget and _wins(self.findings.by_prices):
            earlier = self._priced()
        found = self._judged(earlier)
        futures = self.habits.futures(self.shop, self.rng)
        while self.budget and self._affords(2):
            is_unsure = len(self.findings.by_prices) < _EVIDENCE[0]
            is_due = is_unsure or self.findings.futures % _JUDGING_EVERY == 0
            (self._judge if is_due else self._step)(*next(futures))
        if not self.budget:
            return found
        advice = self._priced() if _wins(self.findings.by_prices) else NO_ADVICE
        if advice is earlier and before is self.findings.tilt_in_force:
            return found
        return self._judged(advice)

    def _judged(self, advice: Advice) -> Advised:
        player = self.players(self.shop, self.widest, advice, self.findings.tilt_in_force)
        self.play = lambda _: played(self.shop, self.budget, player)
        return super()._judged(advice)

    def _priced(self) -> Advice:
        self._prices = self._prices or self._planned(varied=False)
        return self._prices

    def _step(self, shop: Tables, future: Future, widest: int) -> None:
        """Try the constants a little to either side, and move them towards the cheaper one."""
        searched, noise = self.findings.searched, self.rng.standard_normal(CONSTANTS)
        tilts = searched + _SIGMA * noise, searched - _SIGMA * noise
        change = self._change(*(self._cost(shop, future, widest, NO_ADVICE, t) for t in tilts))
        searched = (1 - _DECAY) * searched - _RATE * change / (2 * _SIGMA) * noise
        found = self.findings
        tilt = found.tilt + (searched - found.tilt) / min(_AVERAGED, 1 + found.futures / 3)
        self.findings = found._replace(searched=searched, tilt=tilt, futures=found.futures + 1)

    def _judge(self, shop: Tables, future: Future, widest: int) -> None:
        found = self.findings
        plain = in_force = self._cost(shop, future, widest, NO_ADVICE, NO_TILT)
        by_tilt = found.by_tilt
        if found.tilt.any():
            tilted = self._cost(shop, future, widest, NO_ADVICE, found.tilt)
            by_tilt = (*by_tilt, self._change(tilted, plain))[-_EVIDENCE[1] :]
            in_force = tilted if _wins(found.by_tilt) else plain
        by_prices = found.by_prices
        is_hopeless = _wins(tuple(-change for change in by_prices))
        if not is_hopeless or found.futures % _RETRYING_EVERY == 0:
            priced = self._cost(shop, future, widest, self._priced(), found.tilt_in_force)
            by_prices = (*by_prices, self._change(priced, in_force))[-_EVIDENCE[1] :]
        self.findings = self.findings._replace(
            by_tilt=by_tilt, by_prices=by_prices, futures=found.futures + 1
        )

    def _cost(
        self, shop: Tables, future: Future, widest: int, advice: Advice, tilt: Floats
    ) -> float:
        began, player = self.budget.clock(), self.players(shop, widest, advice, tilt)
        progress = played(shop, self.budget, player, future=future).progress[0]
        self._roll_out_s = self.budget.clock() - began
        self._spent += int(max(progress.dispatches, shop.totals[0].open_operations))
        return float(progress.tardiness)

    def _change(self, cost: float, other: float) -> float:
        found = self.findings
        share = max(1 / (1 + found.futures), 1 / _AVERAGED)
        usual = found.usual_cost + share * ((cost + other) / 2 - found.usual_cost)
        self.findings = found._replace(usual_cost=usual)
        return max(-_MOST_CHANGE, min(_MOST_CHANGE, (cost - other) / usual)) if usual else 0.0


def _wins(changes: tuple[float, ...]) -> bool:
    if len(changes) < _EVIDENCE[0]:
        return False
    return bool(np.mean(changes) + _CLEAR * np.std(changes, ddof=1) / math.sqrt(len(changes)) < 0)
