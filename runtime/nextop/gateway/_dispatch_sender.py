"""Tells machines of their dispatches, again and again until they answer."""

from collections.abc import Iterator

from nextop._config import GatewayConfig
from nextop.journal._journal import Batch
from nextop.journal._ledger import Ledger
from nextop.protocol._messages import Alarm, Outgoing, encode
from nextop.shop._events import Dispatch, MachineState


class DispatchSender:
    """All times here are on the steady clock."""

    def __init__(self, config: GatewayConfig) -> None:
        self.deadline = float("inf")
        self._config = config
        self._topics = config.topics
        self._sent: dict[str, tuple[float, float]] = {}  # first and last, by dispatch id

    def announce(self, ledger: Ledger, batches: list[Batch], now: float) -> list[Outgoing]:
        """Return the news of committed batches. Withdrawals go first, to free their jobs."""
        shop = ledger.shop
        withdrawn = [dispatch for batch in batches for dispatch in batch.withdrawn]
        offered = {d.machine for batch in batches for d in batch.dispatches}
        for event in (e for batch in batches for e in batch.events):
            if isinstance(event, MachineState):  # It may have restarted, and missed all of it.
                offered.add(event.machine)
                old = ledger.withdrawn.get(event.machine)
                withdrawn += [old] if old and old not in withdrawn else []
        return [
            *map(self._withdrawal, withdrawn),
            *(self._offer(d, now) for d in shop.unstarted.values() if d.machine in offered),
        ]

    def greet(self, ledger: Ledger, now: float) -> list[Outgoing]:
        """Return all that machines may have missed while the gateway was away."""
        return [
            *map(self._withdrawal, ledger.withdrawn.values()),
            *(self._offer(dispatch, now) for dispatch in ledger.shop.unstarted.values()),
        ]

    def repeat(self, ledger: Ledger, now: float) -> list[Outgoing]:
        if now < self.deadline:
            return []
        waiting, every = ledger.shop.unstarted.values(), self._config.repeat_s
        self._sent = {d.dispatch: self._sent.get(d.dispatch, (now, now - every)) for d in waiting}
        due = [self._offer(d, now) for d in waiting if self._sent[d.dispatch][1] + every <= now]
        self.deadline = min((last + every for _, last in self._sent.values()), default=float("inf"))
        return due

    def silent_machines(self, ledger: Ledger, now: float) -> Iterator[Alarm]:
        for dispatch in ledger.shop.unstarted.values():
            if now - self._sent.get(dispatch.dispatch, (now, now))[0] >= self._config.silence_s:
                yield Alarm(
                    "silent_machine",
                    dispatch.machine,
                    f"{dispatch.machine} has neither started nor refused {dispatch.job} step "
                    f"{dispatch.step}; report it down to free the job",
                )

    def _offer(self, dispatch: Dispatch, now: float) -> Outgoing:
        self._sent[dispatch.dispatch] = self._sent.get(dispatch.dispatch, (now, now))[0], now
        self.deadline = min(self.deadline, now + self._config.repeat_s)
        payload = encode(dispatch, self._config.encoding)
        return Outgoing(self._topics.dispatch(dispatch.machine), payload)

    def _withdrawal(self, dispatch: Dispatch) -> Outgoing:
        payload = encode(dispatch, self._config.encoding)
        return Outgoing(self._topics.withdrawn(dispatch.machine), payload)
