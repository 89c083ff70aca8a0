"""One sender's side of the protocol, as a careful machine keeps it. No I/O."""

from msgspec.structs import replace

from nextop.protocol._messages import Ack
from nextop.shop._events import Dispatch, Event


class Station:
    """Each message holds all its unacknowledged events, oldest first, so none can overtake another.

    It takes up a dispatch only when all of them are acknowledged, because an acknowledgement may
    say that the dispatch has been withdrawn. It takes up each dispatch once. A later one replaces
    an earlier one, except at a supplier, who `takes_many`.
    """

    def __init__(self, run: str, repeat_s: float, takes_many: bool = False) -> None:
        self.unacknowledged: dict[str, Event] = {}
        self.rejections: list[str] = []
        self._run, self._repeat_s = run, repeat_s
        self._count = 0
        self._send_at = 0.0
        self._takes_many = takes_many
        self._offers: dict[str, Dispatch] = {}
        self._spent: set[str] = set()

    def report(self, event: Event) -> None:
        self._count += 1
        event = replace(event, id=f"{self._run}-{self._count}")
        self.unacknowledged[event.id] = event
        self._send_at = 0.0

    def due(self, now: float) -> list[Event]:
        """Return the message to publish now, which may be none."""
        if not self.unacknowledged or now < self._send_at:
            return []
        self._send_at = now + self._repeat_s
        return list(self.unacknowledged.values())

    def on_ack(self, ack: Ack) -> None:
        for result in ack.results:
            if self.unacknowledged.pop(str(result.id), None) and result.status == "rejected":
                self.rejections.append(result.reason)
            if result.withdrawn is not None:
                self._spent.add(result.withdrawn)

    def on_dispatch(self, dispatch: Dispatch) -> None:
        if dispatch.dispatch not in self._spent:
            if not self._takes_many:
                self._offers.clear()
            self._offers[dispatch.dispatch] = dispatch

    def on_withdrawal(self, dispatch: Dispatch) -> None:
        self._spent.add(dispatch.dispatch)

    def take(self) -> Dispatch | None:
        """Return the dispatch to start or refuse. Call this while the machine is idle and up."""
        while self._offers and not self.unacknowledged:
            offer = self._offers.pop(next(iter(self._offers)))
            if offer.dispatch not in self._spent:
                self._spent.add(offer.dispatch)
                return offer
        return None
