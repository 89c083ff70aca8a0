"""What the latest weeks say of the next ones: which orders come, and how long work really takes."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._words import counted
from nextop.journal._journal import JournalReader
from nextop.journal._ledger import recover
from nextop.lookahead._arrivals import FIRST_LOAD_S, Demand, recorded_demand, steady_demand
from nextop.shop._calendar import WEEK
from nextop.shop._model import Job
from nextop.shop._resolve import resolve_job
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts
from nextop.shop.times._timing import timings

_MOST_WEEKS = 8
_LEAST_TIMED = 30
_USUAL_SPREAD = 0.3  # the sigma of log-normal durations, until enough have been timed
_MOST_FACTOR = 5.0  # Beyond this, a finish was more likely forgotten than late.


class Experience(NamedTuple):
    """`factors` is a sample of real over expected durations. `notes` says where it all is from."""

    demand: Demand
    factors: list[float]
    notes: list[str]


def recent_facts(config: GatewayConfig, now: float) -> Facts:
    with contextlib.closing(JournalReader(config.state_path)) as journal, journal.steady_view():
        ledger, period = recover(journal), (now - (_MOST_WEEKS + 1) * WEEK, math.inf)
        return Facts() if ledger is None else ledger.facts(journal, period)


def experience_of(facts: Facts, shop: Shop, now: float) -> Experience:
    resolved: dict[int, Job] = {}
    for arrival in (job for job in facts.jobs if job.is_whole):
        with contextlib.suppress(InputError):  # The plant can no longer make it.
            resolved[arrival.number] = resolve_job(shop.plant, arrival.job)
    demand, of_demand = _demand(
        [job.job for job in facts.jobs if job.number in resolved], shop, now
    )
    factors, of_factors = _factors(facts, shop, resolved, now)
    return Experience(demand, factors, [of_demand, of_factors])


def _demand(released: list[Job], shop: Shop, now: float) -> tuple[Demand, str]:
    first = min((job.release for job in released), default=now)
    weeks = min(_MOST_WEEKS, int((now - first - FIRST_LOAD_S) // WEEK))
    if weeks < 1:
        demand = steady_demand(shop.plant, [shop.order(name) for name in shop.job_index], now)
        rate = counted(round(demand.per_week), "new order")
        return demand, f"about {rate} a week, like the open ones, until a week is on record"
    recent = [
        job
        for job in released
        if now - weeks * WEEK < job.release <= now and job.split_from is None
    ]
    demand = recorded_demand(recent, weeks)
    rate = counted(round(demand.per_week), "new order")
    return demand, f"about {rate} a week, as in the last {counted(weeks, 'week')}"


def _factors(
    facts: Facts, shop: Shop, resolved: dict[int, Job], now: float
) -> tuple[list[float], str]:
    """Breakdowns count as work that is slower by their share of the time."""
    as_planned = {n for n, job in resolved.items() if not (job.scrapped or job.split_off)}
    timed = [t.factor for t in timings(facts, shop.plant) if t.job in as_planned]
    if len(timed) < _LEAST_TIMED:
        usual = np.random.default_rng(0).lognormal(-(_USUAL_SPREAD**2) / 2, _USUAL_SPREAD, 1000)
        return (
            usual.tolist(),
            f"durations that vary by {_USUAL_SPREAD:.0%}, until more are on record",
        )
    first = min(job.release for job in resolved.values())
    down = sum(stop.end - max(first, stop.start) for stop in facts.outages if stop.end > first)
    share = min(0.5, down / max(1.0, (now - first) * len(shop.plant.machine_ids)))
    learned = shop.store.corrections.errors
    factors = np.minimum(learned or timed, _MOST_FACTOR) / (1 - share)
    kind = "learned times, and errors" if learned else "durations"
    return factors.tolist(), f"{kind} as in the last {len(timed)} operations"
