"""A real gateway and a real broker, killed again and again while a simulated floor works."""

import collections
import contextlib
import itertools
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nextop._config import GatewayConfig, read_config
from nextop.journal._journal import Journal
from nextop.journal._ledger import recover
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Ack, decode
from nextop.shop._events import Dispatch
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.floor._real_time import RealTime
from tests.aedes import Aedes
from tests.gateway.fault_world import BrokenGuaranteeError, require
from tests.gateway.guarantees import Key, check_journal
from tests.gateway.running import GatewayProcess, write_config
from tests.mosquitto import OPEN, BrokerProcess, Mosquitto
from tests.relay import Relay

Brand = Literal["mosquitto", "strict", "aedes"]

_TIMEOUT_S = 300
_RECEIVE_MAXIMUM, _PACKET_BYTES = 10, 128_000


class Outcome(NamedTuple):
    restarts_s: list[float]  # from starting the process to `online`
    acknowledged: int
    operations: int


class _Witness:
    """Notes what reaches the floor."""

    def __init__(self, client: GatewayClient) -> None:
        self.stored: set[Key] = set()
        self.applied: set[Key] = set()
        self.published: set[Dispatch] = set()
        self._forward, client.on_message = client.on_message, self._see

    def _see(self, message: Incoming) -> None:
        if message.topic.endswith("/dispatch") and (order := decode(message.payload, Dispatch)):
            self.published.add(order)
        elif ack := decode(message.payload, Ack):
            source = message.topic.rpartition("/")[2]
            self.stored |= {(source, str(result.id)) for result in ack.results}
            self.applied |= {
                (source, str(r.id)) for r in ack.results if r.status == "accepted" and not r.reason
            }
        self._forward(message)


def soak(
    folder: Path,
    scenario: Scenario,
    speed: float,
    kills: int,
    broker_restarts: int,
    brand: Brand = "mosquitto",
    **settings: Any,
) -> Outcome:
    """Raises `BrokenGuaranteeError` unless each fault strikes mid-run and no guarantee breaks."""
    rng, restarts_s = random.Random(0), []
    faults = ["kill"] * kills + ["broker"] * broker_restarts
    rng.shuffle(faults)
    with contextlib.ExitStack() as stack:
        broker, port = stack.enter_context(_broker(brand))
        settings["broker"] = {"protocol": "5" if brand == "strict" else "3.1.1"}
        path = write_config(folder, scenario.machines, port, repeat_s=0.2, journal={}, **settings)
        config, gateway = read_config(path), GatewayProcess(path)
        pool = stack.enter_context(ThreadPoolExecutor(1))
        stack.enter_context(gateway)
        watcher = stack.enter_context(GatewayClient(config, timeout_s=_TIMEOUT_S))
        watcher.wait_online()
        topics = config.topics
        subscriptions = [topics.acks("+"), topics.dispatch("+"), topics.withdrawn("+")]
        client = stack.enter_context(GatewayClient(config, None, subscriptions, _TIMEOUT_S))
        floor = RealTime(client, scenario, "planner", speed)
        witness = _Witness(client)
        playing = pool.submit(floor.play)
        steps = sum(len(job.operations) for job in scenario.jobs)
        for number, fault in enumerate(faults, 1):
            while (
                len(witness.published) < steps * number / (len(faults) + 2) and not playing.done()
            ):
                watcher.poll(0.005)
            time.sleep(rng.uniform(0, 0.02))
            if playing.done():
                playing.result()
                raise BrokenGuaranteeError("the run ended before its faults")
            if fault == "kill":
                restarts_s.append(_restart(gateway, watcher))
            else:
                broker.stop()
                time.sleep(0.3)
                broker.start()
        _check_schedule(scenario, playing.result())
        require(gateway.stop() == 0, "the gateway did not stop cleanly")
    _check_state(config, witness)
    return Outcome(restarts_s, len(witness.stored), steps)


@contextlib.contextmanager
def _broker(brand: Brand) -> Iterator[tuple[BrokerProcess, int]]:
    """Yield a broker and the port to use."""
    if brand != "strict":
        with Aedes() if brand == "aedes" else Mosquitto() as broker:
            yield broker, broker.port
        return
    limits = f"max_inflight_messages {_RECEIVE_MAXIMUM}\nmax_packet_size {_PACKET_BYTES}\n"
    with Mosquitto(OPEN + limits) as strict, Relay(strict.port, _RECEIVE_MAXIMUM) as relay:
        yield strict, relay.port
        require(relay.most_in_flight <= _RECEIVE_MAXIMUM, "a client passed the Receive Maximum")
        require("oversize" not in strict.log, "a client passed the packet limit")


def _restart(gateway: GatewayProcess, watcher: GatewayClient) -> float:
    gateway.kill()
    began = time.time()
    gateway.start()

    def is_back() -> bool:
        return bool(watcher.status and watcher.status.online and watcher.status.updated > began)

    watcher.wait_until(is_back, "no restart")
    return time.time() - began


def _check_schedule(scenario: Scenario, schedule: Schedule) -> None:
    runs = collections.defaultdict(list)
    for run in schedule.operations:
        runs[run.job].append(run)
    for job in scenario.jobs:
        own = runs[job.id]
        require([run.step for run in own] == list(range(len(job.operations))), f"{job.id}: {own}")
        require(
            all(a.end <= b.start for a, b in itertools.pairwise(own)), f"{job.id} was in two places"
        )


def _check_state(config: GatewayConfig, witness: _Witness) -> None:
    with contextlib.closing(Journal(config.state_path)) as journal:
        journal.verify()
        check_journal(journal, witness.stored, witness.applied, witness.published)
        ledger = recover(journal)
    require(ledger is not None and not ledger.shop.jobs, "the gateway still has open jobs")
