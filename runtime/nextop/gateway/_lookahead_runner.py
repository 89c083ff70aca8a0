"""Runs the lookahead in the pauses between events, and says what it expects."""

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._state_dir import OUTLOOK_FILE, post
from nextop.protocol._messages import (
    Alarm,
    Expected,
    ExpectedFinish,
    Forecast,
    JobsOutlook,
    Outgoing,
    Outlook,
    encode,
)

if TYPE_CHECKING:
    from nextop.lookahead._background import BackgroundSearch
    from nextop.lookahead._policy_check import PolicyCheck

PUBLISH_EVERY_S = 1.0
_PAUSE_S = 0.003  # with no event, before the state is copied: a start follows its dispatch closely
_LONGEST_WAIT_S = 0.25  # for such a pause
_COLLECT_EVERY_S = 0.005
_MOST_TIME_SHARE = 0.002  # that building outlooks may take from answering
_MOST_PLANNED = 20_000  # operations in the file for the board
_WHOLE = 0.5  # A forecast with a smaller share of the open jobs is behind, and is not kept.
_MOST_KEPT = 2000  # jobs of a forecast
_NOTICEABLE = 0.05  # of the time until something is expected


class LookaheadRunner:
    """All times given to it are on the steady clock."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config, self._topics = config, config.topics
        self._search: BackgroundSearch | None = None
        self._seconds = (
            config.lookahead.seconds if config.searches and config.clock == "wall" else 0.0
        )
        if config.plans and not (config.clock == "events" and config.searches):
            from nextop.lookahead import _background

            share = config.lookahead.cpu_share
            self._search = _background.BackgroundSearch(self._seconds, share, lambda: None)
        self._check: PolicyCheck | None = None
        if config.plans and config.lookahead.compare_every_s:
            from nextop.lookahead import _policy_check

            self._check = _policy_check.PolicyCheck()
        self._check_at = time.monotonic() + config.lookahead.compare_every_s
        self._poll_at = self._polled_at = self._publish_at = 0.0
        self._plans = self._planned_seq = 0
        self.forget()

    def forget(self) -> None:
        """Publish everything again, as for a broker that may have restarted."""
        self._machines: dict[str, Outlook] = {}
        self._jobs: list[ExpectedFinish] | None = None
        self._seen: object = None

    def wait_s(self, now: float) -> float:
        return max(0.0, self._poll_at - now) if self._search is not None else math.inf

    def work(self, gateway: Gateway, now: float, had_events: bool) -> list[Outgoing]:
        if had_events and self._seconds:
            self._poll_at = min(now + _PAUSE_S, self._polled_at + _LONGEST_WAIT_S)
        if now >= self._poll_at:
            self._poll(gateway, now)
        if self._check is not None:
            self._check.use(gateway.decider.policy)
            if now >= self._check_at:
                self._check_at = now + self._config.lookahead.compare_every_s
                self._check.start(gateway.shop)
        state = gateway.ledger.seq, self._plans
        if now < self._publish_at or state == self._seen:
            return []
        began = time.thread_time()
        forecast = forecast_of(gateway)
        if forecast.jobs:  # An earlier plan stays in it until the next is made.
            forecast = replace(forecast, seq=forecast.seq or self._planned_seq)
        self._planned_seq = forecast.seq
        news = list(self._changes(forecast))
        post(self._config.state_path, OUTLOOK_FILE, forecast)
        if len(forecast.jobs) >= _WHOLE * len(gateway.shop.jobs):
            kept = forecast.jobs[:: len(forecast.jobs) // _MOST_KEPT + 1]
            gateway.keep_forecast({job.job: job.finish for job in kept}, Moment.now())
        rest_s = max(PUBLISH_EVERY_S, (time.thread_time() - began) / _MOST_TIME_SHARE)
        self._seen, self._publish_at = state, now + rest_s
        return news

    def conditions(self) -> Iterator[Alarm]:
        if self._search is not None and self._search.error is not None:
            yield Alarm("lookahead_failed", "", f"the policy answers alone: {self._search.error}")
        if self._check is not None and (found := self._check.finding) is not None:
            yield Alarm("rule_is_better", found.rule, found.message)

    def close(self) -> None:
        if self._check is not None:
            self._check.close()
        if self._search is not None:
            self._search.close()

    def _poll(self, gateway: Gateway, now: float) -> None:
        search, lookahead = self._search, gateway.decider.lookahead
        self._polled_at, self._poll_at = now, now + PUBLISH_EVERY_S
        if search is None or lookahead is None:
            return
        if search.poll(gateway.shop, lookahead):
            self._plans += 1
            gateway.decider.changed |= bool(self._seconds)  # It may start what was held back.
        if search.is_busy:
            self._poll_at = now + (_COLLECT_EVERY_S if self._seconds else _LONGEST_WAIT_S)

    def _changes(self, forecast: Forecast) -> Iterator[Outgoing]:
        encoding, now = self._config.encoding, forecast.time
        for whole in forecast.machines:
            outlook = Outlook(whole.machine, whole.next[: self._config.lookahead.outlook_depth])
            old = self._machines.get(outlook.machine)
            if old is None or _differ(_starts(old), _starts(outlook), now):
                self._machines[outlook.machine] = outlook
                yield Outgoing(
                    self._topics.outlook(outlook.machine), encode(outlook, encoding), True
                )
        if self._jobs is None or _differ(_finishes(self._jobs), _finishes(forecast.jobs), now):
            self._jobs = forecast.jobs
            payload = encode(JobsOutlook(now, forecast.jobs), encoding)
            yield Outgoing(self._topics.jobs_outlook, payload, True)


def forecast_of(gateway: Gateway) -> Forecast:
    shop, lookahead = gateway.shop, gateway.decider.lookahead
    if lookahead is None:
        return Forecast(shop.now, [Outlook(name, []) for name in shop.plant.machine_ids], [])
    plan = lookahead.plan
    is_whole = plan is None or len(plan.queues.entries) <= _MOST_PLANNED
    depth = max(gateway.config.lookahead.outlook_depth, _MOST_PLANNED // len(shop.assigned))
    outlook = lookahead.outlook(shop, None if is_whole else depth)
    machines = [
        Outlook(
            name, [Expected(p.job, p.step, p.start, p.end) for p in planned if p.end < math.inf]
        )
        for name, planned in outlook.machines.items()
    ]
    jobs = [
        ExpectedFinish(job, outlook.finishes[job], shop.jobs[index].due)
        for job, index in shop.job_index.items()
        if outlook.finishes.get(job, math.inf) < math.inf
    ]
    is_current = not shop.jobs or (plan is not None and plan.revision == shop.revision)
    return Forecast(shop.now, machines, jobs, gateway.ledger.seq if is_current else 0)


_Timed = list[tuple[object, float]]


def _starts(outlook: Outlook) -> _Timed:
    return [((step.job, step.step), step.start) for step in outlook.next]


def _finishes(jobs: list[ExpectedFinish]) -> _Timed:
    return [((j.job, j.due, j.due is not None and j.finish > j.due), j.finish) for j in jobs]


def _differ(old: _Timed, new: _Timed, now: float) -> bool:
    """Tell whether the order has changed, or a time has moved by enough to tell people."""
    return len(old) != len(new) or any(
        was != what or abs(when - then) > max(1.0, _NOTICEABLE * (when - now))
        for (was, then), (what, when) in zip(old, new, strict=True)
    )
