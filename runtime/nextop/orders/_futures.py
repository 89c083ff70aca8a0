"""Ways in which the live shop may go on, each played out with the gateway's own policy."""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from nextop._config import GatewayConfig
from nextop._engine import Engine, play_out
from nextop._records import Floats, columns
from nextop.journal._models import ModelFiles
from nextop.orders._experience import Experience
from nextop.protocol._messages import Forecast
from nextop.shop._model import Job
from nextop.shop._reading import open_lots
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.floor._staging import Staged, staged_from
from nextop.shop.kernels._playing import TO_THE_END, begin, new_trace
from nextop.shop.kernels._tables import copy_tables

_FRESH_S = 600.0

Finishes = dict[str, float]


def posted_finishes(forecast: Forecast | None) -> dict[str, float]:
    return {job.job: job.finish for job in forecast.jobs} if forecast else {}


def is_enough(forecast: Forecast | None, shop: Shop, now: float, may_lag: bool = False) -> bool:
    """Tell whether the gateway's own forecast is fresh and has all the work. If not, play one."""
    if forecast is None or forecast.time < max(now - _FRESH_S, 0.0 if may_lag else shop.now):
        return False
    known = posted_finishes(forecast)
    return all(job.held or job.id in known for job, _ in open_lots(shop).values())


def played_finishes(config: GatewayConfig, shop: Shop, now: float) -> dict[str, float]:
    finishes = Futures(config, shop, now).as_planned()
    return {name: finishes.get(name, math.inf) for name in open_lots(shop)}


class Futures:
    """Each future is given as the finishes by job. One that is held for good has none.

    `added` are new jobs, released now.
    """

    def __init__(
        self, config: GatewayConfig, shop: Shop, now: float, experience: Experience | None = None
    ) -> None:
        self.now, self._shop = now, shop.fork()
        self._policy, self._experience = ModelFiles(config).active()(), experience
        self._shop.advance(now)
        for dispatch in list(self._shop.unstarted.values()):
            self._shop.start(dispatch, shop.plant.machine_index[dispatch.machine], self._shop.now)

    def as_planned(self, added: Sequence[Job] = ()) -> Finishes:
        """No other order comes, and everything takes its planned time."""
        return next(self._played(added, [0], np.ones(1)))

    def sampled(
        self, seed: int, added: Sequence[Job], horizon: float, count: int = 1
    ) -> list[Finishes]:
        """Orders come up to `horizon`, the same in all `count` futures, and durations stray.

        A seed gives the same orders and durations in any shop, so that two can be compared.
        """
        assert self._experience is not None
        demand, factors, _ = self._experience
        arrivals = demand.drawn(self.now, horizon, np.random.default_rng(seed))
        lucks = range(seed * count, (seed + 1) * count)
        return list(self._played([*added, *arrivals], lucks, np.array(factors)))

    def _played(
        self, jobs: Sequence[Job], lucks: Iterable[int], errors: Floats
    ) -> Iterator[Finishes]:
        shop = self._shop
        stage = staged_from(shop, (resolve_job(shop.plant, job) for job in jobs))
        rows = columns(stage.tables.jobs)[list(stage.rows.values())]
        keys = np.zeros(len(stage.tables.operations), np.uint64)
        spans = rows[["first_operation", "end_operation"]].tolist()
        for name, (first, end) in zip(stage.rows, spans, strict=True):
            keys[first:end] = np.arange(end - first) + (zlib.crc32(name.encode()) << 10)
        player = self._policy.player(stage.tables, stage.widest)
        for luck in lucks:
            factors = errors[_scrambled(keys, luck) % np.uint64(len(errors))]
            if player is None:
                yield self._on_floor(jobs, stage, factors)
                continue
            tables, future = copy_tables(stage.tables), stage.future._replace(factors=factors)
            begin(tables, future, trace := new_trace(tables))
            player(tables, future, trace, TO_THE_END)
            left = set(tables.open_jobs[: tables.totals[0].open_jobs].tolist())
            ends = trace.end[rows["end_operation"] - 1].tolist()
            finishes = zip(stage.rows.items(), ends, strict=True)
            yield {name: end for (name, row), end in finishes if row not in left}

    def _on_floor(self, jobs: Sequence[Job], stage: Staged, factors: Floats) -> Finishes:
        """A policy that cannot be played in kernels is asked event by event, far slower."""

        def factor(name: str, step: int) -> float:
            return float(factors[stage.tables.jobs[stage.rows[name]].first_operation + step])

        shop = self._shop.fork()
        play_out(Engine(shop, self._policy), floor := Floor.of_shop(shop, jobs, factor))
        return floor.finishes


def _scrambled(keys: NDArray[np.uint64], luck: int) -> NDArray[np.uint64]:
    """Return a random number for each key, by SplitMix64's mixing function."""
    mixed = keys + np.uint64((luck + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed >> np.uint64(31)
