"""A plant's recorded weeks: the earlier ones to train on, and the latest ones to test on."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._records import Floats
from nextop.journal._history import history_of
from nextop.journal._journal import JournalReader
from nextop.journal._ledger import recover
from nextop.lookahead._arrivals import FIRST_LOAD_S, time_to_make
from nextop.shop._calendar import WEEK
from nextop.shop._model import Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop.shop.floor._staging import Straying
from nextop.shop.times._fitting import fitted
from nextop.shop.times._timing import timings
from nextop_trainer.scorer._resample import Order, assembled, orders_of

_TEST_SHARE = 0.25
_MOST_WEEKS = 26
_FEWEST_ORDERS = 10  # that came in each part
_AMPLE_ORDERS = 40  # The test takes more weeks until it has so many, up to half of them.
_PACE = 0.08  # the spread of a period's demand about the recorded one
_FEWEST_WEEKS = 6  # of a period's arrivals. They last longer if many orders are given longer.
_MOST_ORDERS = 1500  # that come in a period


class Weeks(NamedTuple):
    """A part of the history. Its orders came for `span_s` after its start.

    They are drawn `pace` times as often as they came.
    """

    source: Scenario
    span_s: float
    straying: Straying
    backlog: list[Order]
    arrivals: list[Order]
    pace: float = 1.0

    @property
    def odds(self) -> Floats:
        """How often a week each order came: not all times of the week were seen equally often."""
        releases = np.array([order[0].release for order in self.arrivals])
        return np.asarray(1 / np.floor((self.span_s - releases % WEEK) / WEEK + 1))

    def drawn(self, rng: np.random.Generator) -> Scenario:
        """Return a new period. Each order comes at its own time of the week, in any week."""
        releases, odds = np.array([order[0].release for order in self.arrivals]), self.odds
        allowed = [j.due - j.release for order in self.arrivals for j in order if j.due is not None]
        horizon = max(_FEWEST_WEEKS, float(np.quantile(allowed or [0], 0.9)) / WEEK)
        weeks = math.ceil(min(horizon, _MOST_ORDERS / odds.sum()))
        count = rng.poisson(weeks * odds.sum() * self.pace * rng.lognormal(0, _PACE))
        picks = rng.choice(len(odds), count, p=odds / odds.sum())
        times = releases[picks] % WEEK + WEEK * rng.integers(weeks, size=count)
        opening = rng.choice(len(self.backlog), len(self.backlog)) if self.backlog else ()
        slots = [(self.backlog[pick][0].release, self.backlog[pick]) for pick in opening]
        slots += [(float(times[n]), self.arrivals[picks[n]]) for n in times.argsort()]
        return assembled(self.source, slots, (0.0, weeks * WEEK), self.span_s, rng)


def split_history(journal: Path, config: GatewayConfig) -> tuple[Weeks, Weeks]:
    """Return the weeks to train on and those to test on. `journal` may be a backup."""
    reader = contextlib.closing(JournalReader(journal.parent, journal.name))
    with reader as opened, opened.steady_view():
        if (ledger := recover(opened)) is None:
            raise InputError(f"{journal}: it holds nothing yet")
        since = ledger.shop.now - _MOST_WEEKS * WEEK
        facts = ledger.facts(opened, (since, math.inf))
    releases = [job.job.release for job in facts.jobs if job.job.release <= facts.now]
    first, last = max(since, min(releases, default=0.0)), max(releases, default=0.0) + 1
    if last - first < 2 * WEEK:
        raise InputError(
            f"{journal}: orders came over only {(last - first) / WEEK:.1f} weeks, and it takes one "
            "to train on and one to test on. Until then, use `nextop train scorer --from`"
        )
    weeks = (last - first) / WEEK
    cuts = [last - WEEK * n for n in range(max(1, round(_TEST_SHARE * weeks)), int(weeks / 2) + 1)]
    cut = next((c for c in cuts if sum(r >= c for r in releases) >= _AMPLE_ORDERS), cuts[-1])
    timed = [timing for timing in timings(facts, PlantIndex(config.plant)) if not timing.is_carried]

    def part(start: float, end: float, timed_until: float, use: str) -> Weeks:
        source = history_of(facts, config.plant, (start, end), config.zone).scenario
        source = replace(source, actuals=(), closures=())  # Holidays do not come back each period.
        orders = orders_of(source)
        loaded_s = FIRST_LOAD_S if start == first else 0.0  # Later, what is open comes at 0.
        backlog = [order for order in orders if order[0].release <= loaded_s]
        if (count := len(orders) - len(backlog)) < _FEWEST_ORDERS:
            raise InputError(f"{journal}: only {count} orders came in the weeks to {use} on")
        corrections = fitted(timing for timing in timed if timing.end < timed_until)
        straying, span_s = Straying(corrections, config.learn_times), end - source.origin
        return Weeks(source, span_s, straying, backlog, orders[len(backlog) :])

    training, test = part(first, cut, cut, "train"), part(cut, last, math.inf, "test")
    # A few weeks' load is off by chance, and a little too much of it swamps a plant in a period.
    usual, own = (_load(parts, test) for parts in ((training, test), (test,)))
    return training, test._replace(pace=usual / own if own else 1.0)


def _load(parts: Sequence[Weeks], latest: Weeks) -> float:
    """Return the time that a week's orders keep the busiest machine busy."""
    plant, corrections = PlantIndex(latest.source), latest.straying.corrections
    jobs = (resolve_job(plant, job) for part in parts for order in part.arrivals for job in order)
    weeks = sum(len(part.arrivals) / float(part.odds.sum()) for part in parts)
    return time_to_make(plant, [corrections.applied(plant, job) for job in jobs]) / weeks
