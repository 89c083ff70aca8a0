"""The `nextop bridge` process, Mosquitto and a gateway, through kills and lost connections."""

import contextlib
import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import pytest

from nextop import Job, JobReleased, Operation, OperationFinished, OperationStarted
from nextop.journal._journal import JournalReader
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import Outgoing
from tests.bridge.floor import Floor
from tests.bridge.npm import installed
from tests.bridge.rig import tags
from tests.gateway.running import make_config, running
from tests.mosquitto import OPEN, Mosquitto

_ALL = ["+/next", "spBv1.0/#", "nextop/v1/+/events/bridge", "nextop/v1/+/bridges/#"]
MACHINES = "saw", "mill"
ROUTES = {"A": "saw mill saw", "B": "mill saw", "C": "saw saw mill", "D": "mill mill saw"}
QUANTITIES = {"A": 3, "B": 4, "C": 3, "D": 5}


class Shop:
    """A gateway with `ROUTES` to do, and a client that hears all that a bridge can send."""

    def __init__(self, stack, folder, port, machines):
        bridge = {"debounce_s": 0.2, "reorder_s": 0.2, "progress_s": 0, "machines": machines}
        self.config = make_config(folder, MACHINES, port, bridge=bridge)
        self._stack, self._folder = stack, folder
        stack.enter_context(running(self.config))
        self.client = stack.enter_context(GatewayClient(self.config, "erp", _ALL, 120))
        self.messages = []
        self.client.on_message = self.messages.append
        self.client.wait_online()

    def release(self):
        for name, route in ROUTES.items():
            operations = tuple(Operation({machine: 1}) for machine in route.split())
            job = Job(name, operations, quantity=QUANTITIES[name])
            assert self.client.send([JobReleased(job, id=name)])[0].status == "accepted"

    def start(self, name, *command, **options):
        """Start a process whose output goes to a file, which `said` reads."""
        with (self._folder / name).open("a") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def bridge(self, *flags):
        config = self._folder / "gateway.toml"
        return self.start("bridge", sys.executable, "-m", "nextop", "bridge", config, *flags)

    def said(self, name):
        return (self._folder / name).read_text()

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, (self.said("bridge"), self.events())
            self.client.poll(0.02)

    def publish(self, topic, value):
        self.client.link.send([Outgoing(topic, json.dumps(value).encode(), retain=True)])

    def heard(self, part):
        return [message for message in self.messages if part in message.topic]

    def alarms(self):
        return [alarm.kind for alarm in self.client.status.alarms]

    def events(self):
        with contextlib.closing(JournalReader(self.config.state_path)) as journal:
            return [event for batch in journal.batches() for event in batch.events]

    def check_the_end(self, done):
        """Each operation ran once on the floor, and is finished once, with all its parts."""
        wanted = [
            (job, step, machine, QUANTITIES[job])
            for job, route in ROUTES.items()
            for step, machine in enumerate(route.split())
        ]
        self.until(lambda: len(done()) >= len(wanted) and self.client.status.open_jobs == 0)
        finished = [e for e in self.events() if isinstance(e, OperationFinished)]
        assert sorted((e.job, e.step, e.machine, e.good) for e in finished) == wanted
        assert sorted(done()) == [job for job, *_ in wanted]
        assert self.client.status.counts.rejected == 0
        self.until(lambda: not self.alarms())


@pytest.fixture
def make_shop(tmp_path, mosquitto):
    with contextlib.ExitStack() as stack:
        yield lambda machines: Shop(stack, tmp_path, mosquitto.port, machines)


@pytest.fixture
def tahu():
    try:
        return installed("sparkplug-client", "3.2.4")
    except OSError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def test_an_edge_node_on_tahu_drives_a_shop_through_a_gap_a_death_and_a_kill(tahu, make_shop):
    signals = {"running": "Running", "down": "Fault", "count": "Parts"}
    signals["next"] = {"job": "Next", "quantity": "Quantity"}
    shop = make_shop(
        {
            "saw": signals | {"sparkplug": "Plant/Edge/saw", "job": "Order"},
            "mill": signals | {"sparkplug": "Plant/Edge/mill"},
        }
    )
    script, port = Path(__file__).with_name("edge_node.js"), str(shop.config.broker.port)
    options = {"stdin": subprocess.PIPE, "bufsize": 0, "env": os.environ | {"NODE_PATH": str(tahu)}}
    edge = shop.start("edge", "node", script, port, *MACHINES, **options)

    def until_more(word):
        count = shop.said("edge").count(word)
        shop.until(lambda: shop.said("edge").count(word) > count)

    shop.until(lambda: shop.heard("NBIRTH"))
    bridge = shop.bridge()
    until_more("rebirth")
    shop.release()
    edge.stdin.write(b"gap\n")
    until_more("rebirth")
    assert "lost" in shop.said("edge")
    until_more("began")
    edge.stdin.write(b"die\n")
    shop.until(lambda: shop.heard("NDEATH"))
    until_more("began")
    bridge.kill()
    shop.until(lambda: "bridge_offline" in shop.alarms())
    shop.bridge()
    shop.check_the_end(lambda: [x[5:] for x in shop.said("edge").splitlines() if "done" in x])
    assert not [e for e in shop.events() if type(e).__name__ == "MachineDown"]
    states = [json.loads(message.payload) for message in shop.heard("STATE")]
    assert [state["online"] for state in states] == [True, False, True]
    assert states[0]["timestamp"] == states[1]["timestamp"] < states[2]["timestamp"]


def test_an_edge_node_on_tahu_that_batches_its_values_loses_nothing(tahu, make_shop):
    """Each run lies within one or two messages, and the node's clock is an hour behind."""
    signals = {
        "running": "Running",
        "count": "Parts",
        "next": {"job": "Next", "quantity": "Quantity"},
    }
    shop = make_shop({name: signals | {"sparkplug": f"Plant/Edge/{name}"} for name in MACHINES})
    script, port = Path(__file__).with_name("edge_node.js"), str(shop.config.broker.port)
    settings = os.environ | {"NODE_PATH": str(tahu), "BATCH_MS": "1500"}
    shop.start("edge", "node", script, port, *MACHINES, stdin=subprocess.PIPE, env=settings)
    shop.until(lambda: shop.heard("NBIRTH"))
    bridge = shop.bridge()
    shop.until(lambda: "rebirth" in shop.said("edge"))
    shop.release()
    shop.check_the_end(lambda: [x[5:] for x in shop.said("edge").splitlines() if "done" in x])
    reports = [e for e in shop.events() if isinstance(e, OperationStarted | OperationFinished)]
    began = {(e.job, e.step): e.time for e in reversed(reports)}
    for finish in (event for event in reports if isinstance(event, OperationFinished)):
        assert 0.1 * QUANTITIES[finish.job] < finish.time - began[finish.job, finish.step]
        assert abs(finish.time - time.time()) < 600
    stopped_ms = 1000 * time.time()
    bridge.terminate()
    shop.until(lambda: len(shop.heard("STATE")) == 2)
    assert json.loads(shop.heard("STATE")[1].payload)["timestamp"] >= stopped_ms - 1


def test_breakdowns_are_reported_after_an_outage_that_has_filled_the_brokers_queue(
    tmp_path, mosquitto_installed
):
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(OPEN + "max_queued_messages 20\n"))
        machines = {name: tags("running", "down", "count", machine=name) for name in MACHINES}
        shop = Shop(stack, tmp_path, broker.port, machines)
        bridge = shop.bridge()
        shop.until(lambda: shop.heard("/next"))
        bridge.kill()
        shop.until(lambda: "bridge_offline" in shop.alarms())
        for _ in range(200):
            shop.publish("saw/count", 0)
            shop.client.poll(0.001)
        for name in MACHINES:
            shop.publish(f"{name}/down", True)
        shop.until(lambda: shop.client.link.outbox.is_empty)
        shop.bridge()
        shop.until(lambda: set(shop.client.status.machines_down) == set(MACHINES))


def test_retained_repeated_and_chattering_topics_drive_a_shop_through_kills(make_shop):
    roles = "running", "down", "count"
    shop = make_shop({"saw": tags(*roles, "job"), "mill": tags(*roles, machine="mill")})
    floor = Floor(shop.publish, {"saw": 65530, "mill": 90}, random.Random(3), 0.15, 0, ["saw"])
    floor.quantities = QUANTITIES

    def done():
        news, shop.messages[:] = list(shop.messages), []
        floor.step(time.monotonic(), news)
        return floor.done

    shop.release()
    for count in (2, 6):
        bridge = shop.bridge()
        shop.until(lambda count=count: len(done()) >= count and floor.working)
        bridge.kill()
        shop.until(lambda: done() and not floor.working)
    bridge = shop.bridge()
    shop.check_the_end(done)
    shop.publish("mill/count", "many")
    shop.until(lambda: shop.alarms() == ["bad_signal"])
    bridge.terminate()
    assert bridge.wait(30) == 0


def test_a_dry_run_prints_signals_and_events_and_sends_nothing(make_shop):
    mill = {"sparkplug": "Plant/Edge/mill", "running": "Running", "next": "Next"}
    shop = make_shop({"saw": tags("running", "count"), "mill": mill})
    shop.publish("saw/running", False)
    shop.publish("saw/count", 10)
    shop.release()
    bridge = shop.bridge("--dry-run")
    shop.until(lambda: "would show 'A' on saw/next" in shop.said("bridge"))
    shop.publish("saw/running", True)
    shop.until(lambda: "would send operation_started job=A step=0" in shop.said("bridge"))
    shop.publish("saw/count", 13)
    shop.publish("saw/running", False)
    shop.until(lambda: "would send operation_finished job=A step=0 good=3" in shop.said("bridge"))
    bridge.terminate()
    assert bridge.wait(30) == 0
    shop.client.poll(0.2)
    assert "signal     count = 13" in shop.said("bridge")
    assert not [*shop.heard("bridge"), *shop.heard("next"), *shop.heard("spBv1.0")]
    assert not (shop.config.state_path / "bridges").exists()
