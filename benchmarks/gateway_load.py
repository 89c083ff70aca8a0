"""A steady stream of work for the gateway benchmarks: a shop that keeps its number of open jobs."""

import itertools
import time
from collections.abc import Iterator

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Outgoing, decode, encode
from nextop.shop._events import Dispatch, Event, JobReleased, OperationFinished, OperationStarted
from nextop.shop._model import Job
from nextop_trainer.simulator._generators import ShopSpec, generate

SHOP = generate(ShopSpec(jobs=200, steps=(3, 7), choices=(1, 3), unit=1, spread=0.3), seed=0)
SOURCE = "load"


class Load(GatewayClient):
    """Machines that finish when they are asked to. Each event is a message of its own."""

    def __init__(self, config: GatewayConfig, scale: float = 1.0) -> None:
        super().__init__(config, SOURCE, [config.topics.dispatch("+")], timeout_s=300)
        self.on_message = self._on_dispatch
        self.sent = 0
        self.offered: list[Dispatch] = []
        self.first_arrival: float | None = None
        self._known: dict[str, str] = {}  # the latest dispatch of each machine
        self._steps: dict[str, int] = {}
        self._jobs = _endless_jobs(scale)

    def release(self) -> Event:
        job = next(self._jobs)
        self._steps[job.id] = len(job.operations)
        return JobReleased(job)

    def finish(self, order: Dispatch) -> list[Event]:
        """Return the finish, and the release that takes the place of a job that leaves."""
        events: list[Event] = [OperationFinished(order.machine, order.job, order.step)]
        if order.step == self._steps[order.job] - 1:
            del self._steps[order.job]
            events.append(self.release())
        return events

    def numbered(self, event: Event) -> Event:
        self.sent += 1
        return replace(event, id=str(self.sent))

    def fire(self, event: Event) -> None:
        self.link.send([Outgoing(self.topics.events(SOURCE), encode(self.numbered(event), "json"))])

    def _on_dispatch(self, message: Incoming) -> None:
        arrival, order = time.perf_counter(), decode(message.payload, Dispatch)
        if order is not None and self._known.get(order.machine) != order.dispatch:
            self._known[order.machine] = order.dispatch
            self.offered.append(order)
            self.first_arrival = self.first_arrival or arrival


def started(order: Dispatch) -> Event:
    return OperationStarted(order.machine, order.job, order.step)


def _endless_jobs(scale: float) -> Iterator[Job]:
    for number, job in enumerate(itertools.cycle(SHOP.jobs)):
        steps = tuple(
            replace(step, times={name: time * scale for name, time in step.times.items()})
            for step in job.operations
        )
        work = sum(min(step.times.values()) for step in steps)
        yield replace(job, id=f"J{number}", operations=steps, due=time.time() + 4 * work)
