"""Tells machines of their dispatches, again and again until they answer."""

from collections.abc import Iterator

from nextop._config import GatewayConfig
from nextop.journal._journal import Batch
from nextop.journal._ledger import Ledger
from nextop.journal._state_dir import ACCOUNTS_FILE
from nextop.protocol._messages import Alarm, Outgoing, encode
from nextop.shop._events import Dispatch, Handover, MachineState

_WALK_OVER_S = 1800.0
_MOST_SILENT_NAMED = 3


class DispatchSender:
    """All times here are on the steady clock."""

    def __init__(self, config: GatewayConfig) -> None:
        self.deadline = float("inf")
        self._config = config
        self._topics = config.topics
        self._sent: dict[str, tuple[float, float]] = {}  # first and last, by dispatch id
        self._people_report = (config.state_path / ACCOUNTS_FILE).exists()  # or once one has
        self._sources: set[str] = set()  # the machines that have reported under their own names

    def announce(self, ledger: Ledger, batches: list[Batch], now: float) -> list[Outgoing]:
        """Return the news of committed batches. Withdrawals go first, to free their jobs."""
        shop, new, restarted = ledger.shop, set(), set()
        withdrawn: list[Dispatch] = []
        handovers: list[Handover] = []
        for batch in batches:
            withdrawn += batch.withdrawn
            handovers += batch.handovers
            for dispatch in batch.dispatches:
                new.add(dispatch.dispatch)
            for source, event in zip(batch.sources, batch.events, strict=True):
                if source in shop.plant.machine_index:
                    self._sources.add(source)
                self._people_report |= bool(event.by)
                if isinstance(event, MachineState):  # It may have restarted, and missed all of it.
                    restarted.add(event.machine)
        if restarted:
            withdrawn += [d for d in ledger.withdrawn.values() if d.machine in restarted]
            standing = (h for h in ledger.standing_handovers() if h not in handovers)
            handovers += [handover for handover in standing if handover.machine in restarted]
        out: list[Outgoing] = []
        if withdrawn:
            out += map(self._withdrawal, {d.dispatch: d for d in withdrawn}.values())
        for dispatch in shop.unstarted.values() if new or restarted else ():
            if dispatch.dispatch in new or dispatch.machine in restarted:
                out.append(self._offer(dispatch, now))
        out += map(self._handover, handovers)
        return out

    def greet(self, ledger: Ledger, now: float) -> list[Outgoing]:
        """Return all that machines may have missed while the gateway was away."""
        return [
            *map(self._withdrawal, ledger.withdrawn.values()),
            *(self._offer(dispatch, now) for dispatch in ledger.shop.unstarted.values()),
            *map(self._handover, ledger.standing_handovers()),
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
        """Many at once have one cause, such as a break or a dead network, and get one alarm."""
        silent = {
            d.machine: d
            for d in ledger.shop.unstarted.values()
            if now - self._sent.get(d.dispatch, (now, now))[0] >= self._patience_s(d.machine)
        }
        if len(silent) > _MOST_SILENT_NAMED:
            names = ", ".join(list(silent)[:_MOST_SILENT_NAMED])
            message = f"{len(silent)} machines have not started what they were given: {names}"
            yield Alarm("silent_machine", "", f"{message} and others")
            return
        for machine, dispatch in silent.items():
            yield Alarm(
                "silent_machine",
                machine,
                f"{machine} has neither started nor refused {dispatch.job} step "
                f"{dispatch.label or dispatch.step}; report it down to free the job",
            )

    def _patience_s(self, machine: str) -> float:
        """Where people report, a machine that does not speak for itself waits for one of them."""
        is_attended = self._people_report and machine not in self._sources
        return max(self._config.silence_s, _WALK_OVER_S if is_attended else 0.0)

    def _offer(self, dispatch: Dispatch, now: float) -> Outgoing:
        self._sent[dispatch.dispatch] = self._sent.get(dispatch.dispatch, (now, now))[0], now
        self.deadline = min(self.deadline, now + self._config.repeat_s)
        payload = encode(dispatch, self._config.encoding)
        return Outgoing(self._topics.dispatch(dispatch.machine), payload)

    def _withdrawal(self, dispatch: Dispatch) -> Outgoing:
        payload = encode(dispatch, self._config.encoding)
        return Outgoing(self._topics.withdrawn(dispatch.machine), payload)

    def _handover(self, handover: Handover) -> Outgoing:
        payload = encode(handover, self._config.encoding)
        return Outgoing(self._topics.handover(handover.machine), payload)
