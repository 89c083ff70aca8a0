"""The gateway's side of its bridges: it shows their alarms, and tells them their machines' work."""

from collections.abc import Iterator

from nextop._config import GatewayConfig
from nextop.journal._journal import Batch
from nextop.protocol._bridging import BridgeStatus, MachineWork, Task
from nextop.protocol._messages import Alarm, Outgoing, decode, encode
from nextop.shop._events import FromMachine, OperationFinished, OperationStarted, job_in
from nextop.shop._reading import work_on
from nextop.shop._shop import Shop

_MOST_BRIDGES, _MOST_ALARMS, _LONGEST_TEXT = 100, 200, 1000


class Bridges:
    """A bridge names its machines in its status, so a shop without one pays nothing."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._known = {machine.id for machine in config.machines}
        self._statuses: dict[str, BridgeStatus] = {}
        self._told: dict[str, MachineWork | None] = {}  # by bridged machine
        self._answered: dict[str, float] = {}
        self._touched: set[str] = set()

    def hear(self, name: str, payload: bytes) -> None:
        """Take a bridge's status. An empty one says that the bridge is gone for good."""
        status = decode(payload, BridgeStatus)
        self._statuses.pop(name, None)
        if status is not None and len(self._statuses) < _MOST_BRIDGES:
            self._statuses[name] = status
        bridged = self._known & {m for other in self._statuses.values() for m in other.machines}
        self._told = dict.fromkeys(bridged)
        self._touched = bridged

    def note(self, batches: list[Batch]) -> None:
        """Mark the machines that committed batches may have changed."""
        if not self._told:
            return
        jobs: set[str] = set()
        for batch in batches:
            self._touched.update(d.machine for d in (*batch.dispatches, *batch.withdrawn))
            for event, source in zip(batch.events, batch.sources, strict=True):
                if not isinstance(event, FromMachine):  # such as an undo
                    self._touched.update(self._told)
                    continue
                self._touched.add(machine := event.machine)
                listed = event.batch if isinstance(event, OperationStarted) else None
                jobs.update((job_in(event) or "", *(listed or ())))
                is_report = isinstance(event, OperationStarted | OperationFinished)
                if is_report and source not in self._statuses:
                    self._answered[machine] = batch.time
        for machine, work in self._told.items():
            if work and work.task and not jobs.isdisjoint((work.task.job, *work.task.batch)):
                self._touched.add(machine)

    def news(self, shop: Shop) -> list[Outgoing]:
        """These go out ahead of the acknowledgements, after which a bridge relies on them."""
        out, config = [], self._config
        while self._touched:
            if (machine := self._touched.pop()) in self._told:
                work = MachineWork(machine, _task(shop, machine), self._answered.get(machine, 0))
                if work != self._told[machine]:
                    self._told[machine] = work
                    payload = encode(work, config.encoding)
                    out.append(Outgoing(config.topics.work(machine), payload, retain=True))
        return out

    def conditions(self) -> Iterator[Alarm]:
        for name, status in self._statuses.items():
            if not status.online:
                machines = ", ".join(m for m in status.machines if m in self._known)
                text = f"the bridge {name!r} is offline, so nothing is known of {machines}"
                yield Alarm("bridge_offline", name, text[:_LONGEST_TEXT])
            for machine in status.machines[:_MOST_ALARMS]:
                if machine not in self._known:
                    text = f"the bridge {name!r} speaks for {machine!r}, which this gateway lacks"
                    yield Alarm("bridge_machine", machine[:200], text[:_LONGEST_TEXT])
            for alarm in status.alarms[:_MOST_ALARMS]:
                yield Alarm(alarm.kind[:40], alarm.subject[:200], alarm.message[:_LONGEST_TEXT])


def _task(shop: Shop, machine: str) -> Task | None:
    held = work_on(shop, shop.plant.machine_index[machine])
    if not held:
        return None
    lead, jobs = held[0], [shop.job_at(shop.row_of(work.job, work.step)) for work in held]
    feeder = shop.feeders.get(lead.job, {}).get(lead.step)
    scrap = feeder.scrap if feeder else sum(shop.step_scrap.get(job.id, 0.0) for job in jobs)
    return Task(
        lead.job,
        lead.step,
        quantity=sum(job.lot for job in jobs) + scrap,
        good=sum(job.quantity_done for job in jobs),
        scrap=scrap,
        started=lead.started,
        paused=lead.paused,
        product=jobs[0].product,
        operation=jobs[0].operations[lead.step].label,
        batch=tuple(member.job for member in lead.dispatch.batch),
    )
