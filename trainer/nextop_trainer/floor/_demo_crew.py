"""The people of the demo's shop, who work beside its visitor.

They keep no state of their own and do what the shop's journal shows, so nothing that the visitor
holds, cancels, starts or takes back can confuse them.
"""

import itertools
import time
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from nextop.journal._follower import Follower
from nextop.mqtt._client import GatewayClient
from nextop.shop import _events as events
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import WEEK
from nextop.shop._model import Scenario
from nextop.shop._reading import all_work
from nextop.shop._shop import Shop
from nextop_trainer.floor._retime import retimed

_TICK_S = 0.5
_LONGEST_STEP_S = 900.0
_STAND_IN_AFTER_S = 6 * 3600.0  # on the shop's clock


class Crew:
    """Works every machine but the visitor's, and that one too once it has been left for long."""

    def __init__(self, client: GatewayClient, scenario: Scenario) -> None:
        self._client, self._visitors = client, ""
        self._follower = Follower(client.config.state_path)
        self._ids = itertools.count()
        self._now = scenario.origin
        scenario = retimed(scenario, scenario.origin)
        script: list[events.Event] = [events.JobReleased(j, time=j.release) for j in scenario.jobs]
        for span in scenario.downtime:
            script.append(events.MachineDown(span.machine, span.end, "Breakdown", time=span.start))
            script.append(events.MachineUp(span.machine, time=span.end))
        self._script = sorted(script, key=lambda event: event.time or 0.0)

    def open_shop(self) -> str:
        """Release the open orders. Return the visitor's machine: the one with the longest job."""
        self._send(self._due())
        given = filter(None, self._shop().assigned)
        self._visitors = max(given, key=lambda dispatch: dispatch.duration).machine
        return self._visitors

    def work(self, speed: float, watch: Callable[[list[events.Event]], None]) -> None:
        """Go on at `speed` shop seconds a second, until every order is finished or held."""
        step_s = min(speed * _TICK_S, _LONGEST_STEP_S)
        try:
            while self._script or any(not job.held for job in self._shop().jobs.values()):
                rest_until = time.monotonic() + step_s / speed
                self._now = self._working_from(self._now + step_s)
                news = self._due()
                self._send([*news, *self._finishes(), events.Tick()])
                self._send(list(self._starts()))
                watch(news)
                while (left_s := rest_until - time.monotonic()) > 0:
                    self._client.poll(left_s)
        finally:
            self._follower.close()

    def _due(self) -> list[events.Event]:
        due = [event for event in self._script if (event.time or 0.0) <= self._now]
        del self._script[: len(due)]
        return due

    def _finishes(self) -> Iterator[events.Event]:
        for work in all_work(self._shop()):
            if work.started and self._has_waited(work.machine, work.end):
                yield events.OperationFinished(work.machine, work.job, work.step)

    def _starts(self) -> Iterator[events.Event]:
        for work in all_work(self._shop()):
            if not work.started and self._has_waited(work.machine, work.start):
                yield events.OperationStarted(work.machine, work.job, work.step)

    def _has_waited(self, machine: str, since: float) -> bool:
        return self._now >= since + _STAND_IN_AFTER_S * (machine == self._visitors)

    def _working_from(self, instant: float) -> float:
        """Nights and weekends pass at once."""
        shop = self._shop()
        breaks = breaks_of(shop.plant, (instant, instant + WEEK), hours=shop.hours)
        return min(
            next((end for start, end in breaks[machine.id] if start <= instant < end), instant)
            for machine in shop.plant.plant.machines
            if not machine.outside
        )

    def _shop(self) -> Shop:
        self._follower.refresh()
        return self._follower.shop or Shop(self._client.config.plant)

    def _send(self, sent: list[events.Event]) -> None:
        """A report that the visitor has just overtaken is rejected, and rightly so."""
        self._client.send([replace(e, id=f"crew-{next(self._ids)}", time=self._now) for e in sent])
