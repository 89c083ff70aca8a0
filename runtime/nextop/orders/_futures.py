"""Ways in which the live shop may go on, each played out with the gateway's own policy."""

import zlib

import numpy as np

from nextop._config import GatewayConfig
from nextop._engine import Engine, play_round, start_due
from nextop.orders._experience import Experience
from nextop.policies._registry import load_policy
from nextop.shop._model import Job
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Factor, Floor
from nextop.shop.kernels._tables import NEVER


class Futures:
    """Each method returns the finishes by job, up to the added job's own and up to `until`."""

    def __init__(
        self, config: GatewayConfig, shop: Shop, now: float, experience: Experience | None = None
    ) -> None:
        self.now = now
        self._config, self._experience = config, experience
        self._shop = shop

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
        config, shop = self._config, self._shop.fork()
        shop.advance(self.now)
        engine = Engine(shop, load_policy(config.chosen_policy, config.chosen_objective))
        floor = Floor.of_shop(shop, [job, *arrivals] if job else arrivals, factor)
        start_due(engine, floor)
        while floor.now < until or (job is not None and job.id not in floor.finishes):
            if floor.done or (floor.next_time == NEVER and engine.wake_at is None):
                break
            play_round(engine, floor)
        return floor.finishes
