"""Ways in which the live shop may go on, each played out with the gateway's own policy."""

import math
import zlib

import numpy as np

from nextop._config import GatewayConfig
from nextop._engine import Engine, play_out
from nextop.journal._models import ModelFiles
from nextop.orders._experience import Experience
from nextop.protocol._messages import Forecast
from nextop.shop._model import Job
from nextop.shop._reading import open_lots
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.floor._progress import Factor

_FRESH_S = 600.0


def posted_finishes(forecast: Forecast | None) -> dict[str, float]:
    return {job.job: job.finish for job in forecast.jobs} if forecast else {}


def is_enough(forecast: Forecast | None, shop: Shop, now: float, may_lag: bool = False) -> bool:
    """Tell whether the gateway's own forecast is fresh and has all the work. If not, play one."""
    if forecast is None or forecast.time < max(now - _FRESH_S, 0.0 if may_lag else shop.now):
        return False
    known = posted_finishes(forecast)
    return all(job.held or job.id in known for job, _ in open_lots(shop).values())


def played_finishes(config: GatewayConfig, shop: Shop, now: float) -> dict[str, float]:
    finishes = Futures(config, shop, now).as_planned(until=math.inf)
    return {name: finishes.get(name, math.inf) for name in open_lots(shop)}


class Futures:
    """Each method returns the finishes by job, up to the added job's own and up to `until`."""

    def __init__(
        self, config: GatewayConfig, shop: Shop, now: float, experience: Experience | None = None
    ) -> None:
        self.now = now
        self._shop, self._policy, self._experience = shop, ModelFiles(config).active(), experience

    def as_planned(self, job: Job | None = None, until: float = 0.0) -> dict[str, float]:
        """No other order comes, and everything takes its planned time."""
        return self._finishes(job, [], lambda name, step: 1.0, until)

    def play(
        self, seed: int, job: Job | None, horizon: float, until: float = 0.0
    ) -> dict[str, float]:
        """Orders come up to `horizon`. A seed gives the same ones and the same durations always."""
        assert self._experience is not None
        demand, factors, _ = self._experience

        def factor(name: str, step: int) -> float:
            return factors[hash((seed, zlib.crc32(name.encode()), step)) % len(factors)]

        arrivals = demand.drawn(self.now, horizon, np.random.default_rng(seed))
        return self._finishes(job, arrivals, factor, until)

    def _finishes(
        self, job: Job | None, arrivals: list[Job], factor: Factor, until: float
    ) -> dict[str, float]:
        shop = self._shop.fork()
        shop.advance(self.now)
        floor = Floor.of_shop(shop, [job, *arrivals] if job else arrivals, factor)
        play_out(Engine(shop, self._policy()), floor, job.id if job else None, until)
        return floor.finishes
