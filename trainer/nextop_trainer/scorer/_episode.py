"""A scenario laid out in the engine's tables, ready to be rolled out many times."""

import threading
from typing import NamedTuple

import numpy as np

from nextop._errors import InputError
from nextop._records import Singles
from nextop.policies.scorer._rollout import Networks, uses_books
from nextop.policies.scorer._scorer import Scratch, networks_of
from nextop.shop._model import Objective, Scenario
from nextop.shop.floor._staging import Straying, staged
from nextop.shop.kernels._playing import TO_THE_END, begin, new_trace
from nextop.shop.kernels._tables import copy_tables

_local = threading.local()


class Outcome(NamedTuple):
    cost: float
    dispatches: int


class Episode:
    """Jobs are stored from the start but stay closed, and so unseen, until their release."""

    def __init__(
        self, scenario: Scenario, objective: Objective, straying: Straying | None = None
    ) -> None:
        self._tables, self._future, jobs, _, self._widest = staged(scenario, straying)
        self._straying = straying
        self._objective: Objective = objective
        self.work = sum(min(step.times.values()) for job in jobs for step in job.operations)
        self.weighted_work = self.work * sum(job.weight for job in jobs) / len(jobs)

    def play(self, *candidates: Singles, luck: tuple[int, ...] = (0,)) -> list[Outcome]:
        """Roll out each network on its own. Threads may play one episode at the same time."""
        scratch: Scratch = vars(_local).get("scratch") or Scratch()
        _local.scratch = scratch
        trace = new_trace(self._tables, len(self._future.changes))
        outcomes, future = [], self._future
        if self._straying is not None:
            future = self._straying.drawn(future, np.random.default_rng(luck))
        for networks in map(networks_of, candidates):
            shop = copy_tables(self._tables)
            scratch.make_room(networks, shop, self._widest)
            begin(shop, future, trace)
            scratch.player(networks, self._objective)(shop, future, trace, TO_THE_END)
            if shop.totals[0].open_jobs:  # Their lateness would go uncounted.
                raise InputError("some jobs of a training scenario can never be finished")
            played = trace.progress[0]
            cost = played.tardiness if self._objective == "tardiness" else played.makespan
            outcomes.append(Outcome(float(cost), int(played.dispatches)))
        return outcomes

    def is_order_book(self, networks: Networks) -> bool:
        """Tell whether the network for books is in charge a quarter of the way through."""
        shop, trace = copy_tables(self._tables), new_trace(self._tables, len(self._future.changes))
        scratch = Scratch()
        scratch.make_room(networks, shop, self._widest)
        begin(shop, self._future, trace)
        scratch.player(networks, self._objective)(
            shop, self._future, trace, len(shop.operations) // 4
        )
        return uses_books(shop, networks)
