"""The real protocol core and journal, between a bad network, a bad disk and a bad clock."""

import collections
import contextlib
import functools
import heapq
import itertools
import math
import random
from pathlib import Path

from nextop._config import GatewayConfig, config_from_data
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._journal import Batch, Journal, JournalError, JournalReader
from nextop.journal._ledger import recover
from nextop.policies._registry import load_policy
from nextop.protocol._messages import Ack, Outgoing, decode, encode
from nextop.shop._events import Dispatch
from tests.gateway.fault_parts import LEVERS, OVEN, PLANT, REPEAT_S
from tests.gateway.fault_world import World, require
from tests.gateway.guarantees import check_journal

_START = 1_900_000_000.0
_STEP_S = 0.25
_EVENTFUL_S, _LIMIT_S = 60, 1500


@functools.cache
def _config(encoding: str, learns: bool, has_nest: bool) -> GatewayConfig:
    settings = {"shop": "s", "reorder_wait_s": _LIMIT_S, "repeat_s": REPEAT_S, "encoding": encoding}
    nest = {"batch_time": "sum"} if has_nest else {}
    machines = [m | nest if m["id"] == OVEN else m for m in PLANT["machines"]]
    return config_from_data(
        PLANT | {"machines": machines} | settings | {"learn_times": learns}, Path()
    )


class _PowerCut(BaseException):
    pass


class _ShakyJournal(Journal):
    def __init__(self, folder: Path, run: "FaultRun") -> None:
        self._fault_run: FaultRun | None = None
        super().__init__(folder, sync=False)
        self._fault_run = run

    def commit(self) -> None:
        run = self._fault_run if self._db.in_transaction else None
        if run is not None:
            run.maybe_crash("before commit")
            if run.strikes("full disk", 0.01):
                raise JournalError("database or disk is full")
        super().commit()
        if run is not None:
            run.maybe_crash("after commit")

    def _prepare(self) -> None:
        self._run("PRAGMA synchronous = OFF")  # Only the process dies here, never the disk's cache.
        super()._prepare()
        self._run("PRAGMA synchronous = OFF")


class FaultRun:
    """One seeded run. `play` raises `BrokenGuaranteeError`.

    `faults` counts what it met, and `events` those of each type that had an effect.
    """

    def __init__(self, seed: int, folder: Path, policy: str = "tardiness") -> None:
        self.faults: collections.Counter[str] = collections.Counter()
        self.events: collections.Counter[str] = collections.Counter()
        self._rng, self._has_dates = random.Random(seed), seed >= LEVERS
        self._world = World(self._rng, _START, self._was_withdrawn, seed >= LEVERS)
        self._config = _config(self._rng.choice(("json", "msgpack")), seed % 3 == 2, seed >= LEVERS)
        self._folder, self._policy = folder, load_policy(policy)
        self._now, self._clock_error, self._restart_at = _START, 0.0, 0.0
        self._in_flight: list[tuple[float, int, str, bytes]] = []
        self._counter = itertools.count()
        self._gateway: Gateway | None = None
        self._journal: Journal | None = None
        self._stored: set[tuple[str, str]] = set()  # acknowledged, by source and id
        self._applied: set[tuple[str, str]] = set()  # and said to have had an effect
        self._published: set[Dispatch] = set()

    def play(self) -> None:
        try:
            while not self._is_over():
                require(self._now < _START + _LIMIT_S, "the shop came to a halt")
                self._now += _STEP_S
                self._step()
            assert self._journal is not None
            batches = check_journal(self._journal, self._stored, self._applied, self._published)
            self._check_outcome(batches)
        finally:
            self._stop()

    def strikes(self, fault: str, chance: float) -> bool:
        struck = self._now < _START + _EVENTFUL_S and self._rng.random() < chance
        self.faults[fault] += struck
        return struck

    def maybe_crash(self, step: str) -> None:
        if self.strikes(f"crash {step}", 0.015):
            raise _PowerCut

    def open_journal(self) -> Journal:
        return _ShakyJournal(self._folder, self)

    def _was_withdrawn(self, job: str, step: int) -> bool:
        """A machine may have begun that operation before it heard."""
        with contextlib.closing(JournalReader(self._folder)) as journal:
            return any(d.steps.get(job) == step for b in journal.batches() for d in b.withdrawn)

    def _check_outcome(self, batches: list[Batch]) -> None:
        """The gateway's last word on each part, and the history, must be what really happened."""
        assert self._gateway is not None and self._journal is not None
        ledger = recover(self._journal)
        assert ledger is not None
        facts = ledger.facts(self._journal, (-math.inf, math.inf))
        for batch in batches:
            effective = (e for n, e in enumerate(batch.events) if n not in batch.ineffective)
            self.events.update(str(event.__struct_config__.tag) for event in effective)
        finishes = collections.Counter((a.job, a.step) for _, a in facts.ended if a.completed)
        scrap = {arrival.job.id: arrival.job.scrapped for arrival in facts.jobs}
        for name, part in self._world.parts.items():
            if part.was_cancelled:
                continue
            closed = self._gateway.shop.closed[name]
            require(closed.outcome == "finished", f"{name} is {closed.outcome}")
            counts = closed.remains and closed.remains.job.scrapped, scrap[name]
            require(counts == (part.scrapped,) * 2, f"{name} has {counts} of scrap")
            for step in range(len(part.job.operations)):
                invented = finishes[name, step] > part.finishes[step]
                require(not invented, f"the history has {name} step {step} too often")

    def _is_over(self) -> bool:
        waiting = any(station.unacknowledged for station in self._world.stations.values())
        gateway = self._gateway
        settled = gateway is not None and not (gateway.fault or gateway.shop.jobs)
        return self._world.is_done and settled and not waiting and not self._in_flight

    def _step(self) -> None:
        self._world.live(self._now, eventful=self._now < _START + _EVENTFUL_S)
        for source, station in self._world.stations.items():
            if station.rejections:
                require(False, f"{source} was rejected: {station.rejections}")
            if due := station.due(self._now):
                self._post(self._config.topics.events(source), encode(due, self._config.encoding))
        if self.strikes("clock jump", 0.003):
            self._clock_error = self._rng.choice((-3600, -10, 0, 10, 3600))
        if self._has_dates and self._now > _START + 2 * _EVENTFUL_S:
            self._clock_error = 0  # Work would rightly wait for as long as the clock is behind.
        try:
            self._serve(self._deliver(), Moment(self._now + self._clock_error, self._now))
        except (_PowerCut, JournalError):
            self._stop()
            self._restart_at = self._now + self._rng.uniform(0, 3)

    def _serve(self, arrived: list[tuple[str, bytes]], at: Moment) -> None:
        if self._gateway is None:
            if self._now < self._restart_at:
                return
            self._journal = self.open_journal()
            run = f"r{next(self._counter)}"
            self._gateway = Gateway(self._config, self._journal, self._policy, run, at)
        for source, payload in arrived:
            self._gateway.receive(source, payload, at)
            self.maybe_crash("after receive")
        for message in self._gateway.step(at):
            self._record(message)
            self._post(message.topic, message.payload)
            self.maybe_crash("while publishing")
        self._gateway.tidy(at)
        if self._rng.random() < 0.02 and self._gateway.fault is None:
            self._gateway.save(at)

    def _stop(self) -> None:
        if self._journal is not None:
            with contextlib.closing(self._journal):
                self._gateway = self._journal = None

    def _post(self, topic: str, payload: bytes) -> None:
        if self.strikes("dropped", 0.15):
            return
        for _ in range(1 + self.strikes("repeated", 0.15)):
            delay_s = self._rng.uniform(0, 8) if self.strikes("delayed", 0.2) else 0.0
            arrival = self._now + delay_s
            heapq.heappush(self._in_flight, (arrival, next(self._counter), topic, payload))

    def _deliver(self) -> list[tuple[str, bytes]]:
        """Hand the floor its messages, and return those for the gateway."""
        for_gateway = []
        while self._in_flight and self._in_flight[0][0] <= self._now:
            _, _, topic, payload = heapq.heappop(self._in_flight)
            kind, name, *rest = topic.removeprefix(self._config.topics.root).split("/")
            station = self._world.stations[name]
            if kind == "events":
                for_gateway.append((name, payload))
            elif kind == "acks" and (ack := decode(payload, Ack)):
                station.on_ack(ack)
            elif rest != ["handover"] and (order := decode(payload, Dispatch)):
                (station.on_dispatch if rest == ["dispatch"] else station.on_withdrawal)(order)
        return for_gateway

    def _record(self, message: Outgoing) -> None:
        if message.topic.endswith("/dispatch") and (order := decode(message.payload, Dispatch)):
            self._published.add(order)
        elif ack := decode(message.payload, Ack):
            for result in ack.results:
                key = message.topic.rpartition("/")[2], str(result.id)
                self._stored.add(key)
                if result.status == "accepted" and not result.reason:
                    self._applied.add(key)
