"""All the results of a period, for `nextop results` and the board's page alike."""

import contextlib
import math
from pathlib import Path

from msgspec import Struct

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.journal._history import history_of
from nextop.journal._journal import JournalReader
from nextop.journal._ledger import recover
from nextop.journal._models import ModelFiles
from nextop.journal._promises import read_promises
from nextop.results._delivery import Week, weeks_delivered
from nextop.results._foresight import Forecasts, Promises, forecast_errors, promises_kept
from nextop.results._replay import Replay, replayed
from nextop.results._times import CentreTimes, centre_times, write_times
from nextop.shop._calendar import WEEK, weeks_of
from nextop.shop.floor._staging import Straying
from nextop.shop.times._fitting import fitted
from nextop.shop.times._timing import timings

USUAL_WEEKS = 8


class Following(Struct, frozen=True):
    """Of so many starts, so many were what had been dispatched, or in shadow mode advised."""

    starts: int
    followed: int


class Results(Struct, frozen=True):
    """`problem` says why there is no `replay`."""

    start: float
    end: float
    is_shadow: bool
    corrects_times: bool
    weeks: list[Week]
    centres: list[CentreTimes]
    forecasts: list[Forecasts]
    promises: Promises
    following: Following
    replay: Replay | None
    problem: str | None


class Period:
    """The journal's latest weeks, from a Monday on, read as of one instant."""

    def __init__(self, config: GatewayConfig, weeks: int = USUAL_WEEKS) -> None:
        self._config = config
        reader = contextlib.closing(JournalReader(config.state_path))
        with reader as journal, journal.steady_view():
            if (ledger := recover(journal)) is None:
                raise InputError(f"{journal.path}: it holds nothing yet")
            self._shop, now = ledger.shop, ledger.shop.now
            first = max(0.0, now - weeks * WEEK)
            self._weeks = weeks_of((first, math.nextafter(now, math.inf)), config.zone)[-weeks:]
            start = self._weeks[0][0]
            self._facts = facts = ledger.facts(journal, (start, math.inf))
            self._forecasts, self._advice = journal.forecasts(start), journal.advice(start)
        self._start = max(start, min((job.span[0] for job in facts.jobs), default=now))
        timed = timings(facts, self._shop.plant)
        self._timed = [timing for timing in timed if timing.end >= start and not timing.is_carried]
        learning = self._shop.learning
        self._corrections = learning.found if learning else fitted(self._timed)

    def results(self) -> Results:
        config, facts = self._config, self._facts
        replay, problem = None, None
        try:
            period = history_of(facts, config.plant, (self._start, math.inf), config.zone).scenario
            if not self._corrections.centres:
                raise InputError("too few operations have been timed to know how the floor strays")
            straying = Straying(self._corrections, config.learn_times)
            replay = replayed(period, ModelFiles(config).active()(), straying, config.max_wait_s)
        except InputError as error:
            problem = str(error)
        promises = [p for p in read_promises(config.state_path) if p.at >= self._weeks[0][0]]
        return Results(
            start=self._start,
            end=facts.now,
            is_shadow=config.mode == "shadow",
            corrects_times=config.learn_times,
            weeks=weeks_delivered(facts, [week for week in self._weeks if week[1] > self._start]),
            centres=centre_times(self._timed, self._corrections),
            forecasts=forecast_errors(facts, self._forecasts),
            promises=promises_kept(facts, promises),
            following=self._following(),
            replay=replay,
            problem=problem,
        )

    def write_times(self, path: Path) -> int:
        return write_times(path, self._shop.plant, self._timed, self._corrections)

    def _following(self) -> Following:
        if self._config.mode == "shadow":
            return Following(*self._advice)
        attempts = (attempt for job in self._facts.jobs for attempt in job.attempts)
        own = [a for a in attempts if (a.began or a.end or 0.0) >= self._start and not a.is_implied]
        return Following(len(own), sum(attempt.dispatch is not None for attempt in own))
