"""A simulated floor for a live gateway whose config has `clock = "events"`."""

import itertools
from typing import Any

from msgspec.structs import replace

from nextop.mqtt._client import GatewayClient
from nextop.orders._live import live_shop
from nextop.protocol._messages import decode
from nextop.shop import _events as events
from nextop.shop._model import Run
from nextop.shop.floor._floor import Floor


class Crew:
    """Does as the gateway says. Each `work` begins from the shop as its journal then has it."""

    def __init__(self, client: GatewayClient, now: float) -> None:
        self.runs: list[Run] = []
        self.now, self._client, self._ids = now, client, itertools.count()
        self._arrived: dict[str, events.Dispatch] = {}
        client.on_message = self._hear

    def tell(self, *news: events.Event, by: str = "") -> Any:
        sent = [replace(e, id=str(next(self._ids)), time=self.now, by=by) for e in news]
        ack = self._client.exchange(sent)
        assert {(r.status, r.reason) for r in ack.results} == {("accepted", "")}, sent
        return ack

    def work(self, until: float) -> None:
        ack, shop = self.tell(events.Tick()), live_shop(self._client.config)
        floor, taken = Floor.of_shop(shop), set(ack.open)
        while True:
            while new := [name for name in ack.open if name not in taken]:
                self._client.wait_until(lambda: self._arrived.keys() >= set(new), "no dispatch")
                starts = floor.start(self._arrived[name] for name in new)
                floor.hand_over(ack.handovers or ())
                ack, taken = self.tell(*starts), taken | set(new)
            floor.hand_over(ack.handovers or ())
            if self.now >= until:
                self.runs += floor.runs
                return
            news = floor.advance(min(until, ack.wake_at or until))
            self.now = floor.now
            ack = self.tell(*news)

    def _hear(self, message: Any) -> None:
        if dispatch := decode(message.payload, events.Dispatch):
            self._arrived[dispatch.dispatch] = dispatch
