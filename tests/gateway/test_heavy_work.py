"""No message, no decision and no source may cost the gateway its link, or the others their turn."""

import json
import time

from msgspec.structs import replace

from nextop import Job, JobCancelled, JobReleased, Operation
from nextop.gateway import _service
from nextop.gateway._decider import Decider
from nextop.gateway.traffic import _source_queues
from nextop.gateway.traffic._source_queues import SourceQueues
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Outgoing
from nextop.shop._model import Product, RoutingStep
from tests.gateway.running import make_config, running
from tests.gateway.talking import Talker

MACHINES = ["saw", "mill"]


class Watcher(Talker):
    """Keeps each status too."""

    def __init__(self, config):
        super().__init__(config)
        self.statuses = []

    def poll(self, timeout_s):
        super().poll(timeout_s)
        self.statuses.append(self.status)


def with_short_keepalive(config, seconds=5):
    return replace(config, broker=replace(config.broker, keepalive_s=seconds))


def test_a_decision_may_outlast_the_keepalive(tmp_path, mosquitto, monkeypatch):
    def slow(decider, batch):
        until = time.monotonic() + (10 if batch.events else 0)  # Mosquitto looks each 5 s.
        while time.monotonic() < until:
            sum(range(20_000))
            time.sleep(0.01)
        decide(decider, batch)

    decide = Decider.decide
    monkeypatch.setattr(Decider, "decide", slow)
    monkeypatch.setattr(_service, "_BUSY_S", 1)
    config, second = (make_config(tmp_path / name, MACHINES, mosquitto.port) for name in "ab")
    with running(with_short_keepalive(config, 2)), Watcher(config) as erp:
        erp.wait_online()
        erp.statuses.clear()
        job = {"id": "A", "operations": [{"times": {"saw": 5}}]}
        event = json.dumps({"id": 1, "type": "job_released", "job": job}).encode()
        erp.publish(Outgoing(erp.topics.events("erp"), event))
        assert "working on events from erp" in erp.alarm("busy")
        with running(second):
            erp.dispatch_of("A")
            erp.alarm("second_gateway")
            erp.wait_until(lambda: "busy" not in [a.kind for a in erp.status.alarms], "still busy")
        assert all(status.online for status in erp.statuses)
        assert len({status.gateway for status in erp.statuses}) == 1
    assert "exceeded timeout" not in mosquitto.log


def test_ten_thousand_misspelt_products_are_each_answered(tmp_path, mosquitto):
    step = RoutingStep({"saw": 5})
    products = tuple(Product(f"bracket-{n:05}", (step,)) for n in range(2000))
    config = make_config(tmp_path, MACHINES, mosquitto.port, repeat_s=600)
    config = replace(config, products=products)
    events = [JobReleased(Job(f"{n}", product=f"braket-{n:05}"), id=f"{n}") for n in range(10_000)]
    with running(with_short_keepalive(config)), Watcher(config) as erp:
        erp.wait_online()
        erp.statuses.clear()
        assert all("unknown product" in result.reason for result in erp.send(events))
        erp.run_a_job()
        assert all(status.online for status in erp.statuses)


def test_ten_thousand_jobs_that_lie_ahead_can_be_cancelled(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port)
    steps, later = (Operation({"saw": 5}),), time.time() + 86400
    jobs = [Job(f"{n}", steps, release=later + n) for n in range(10_000)]
    with running(with_short_keepalive(config)), Watcher(config) as erp:
        erp.wait_online()
        erp.statuses.clear()
        erp.send([JobReleased(job, id=f"release {job.id}") for job in jobs])
        results = erp.send([JobCancelled(job.id, id=f"cancel {job.id}") for job in jobs])
        assert "rejected" not in {result.status for result in results}
        erp.run_a_job()
        assert all(status.online for status in erp.statuses)


def test_a_flood_is_held_to_its_rate_and_delays_no_other_source(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(_source_queues, "_SOURCE_BYTES", 200_000)
    config = make_config(tmp_path, MACHINES, mosquitto.port, max_source_rate=2)
    with running(config), Talker(config) as erp, Talker(config, "plc") as plc:
        erp.wait_online()
        began = time.monotonic()
        plc.link.send([Outgoing(plc.topics.events("plc"), b"%d" % n) for n in range(900)])
        assert erp.alarm("flood").startswith("plc sends more")
        erp.run_a_job()
        erp.wait_until(lambda: erp.status.counts.accepted == 2, "no status")
        assert 0 < erp.status.counts.rejected <= 2 * (time.monotonic() - began + 3)


def test_sources_are_read_in_order_of_arrival_until_one_has_had_its_turn():
    queues, read = SourceQueues(events_per_s=1e9), []

    def count(source, message):
        read.append(source)
        return int(message.payload)

    arrivals = [("saw", 1), ("mill", 1), ("saw", 1), *[("erp", 10_000)] * 3, ("mill", 1)]
    for source, events in arrivals:
        queues.add(source, Incoming("", b"%d" % events), 0)
    assert queues.hand_over(count, 0) == ["saw", "mill", "erp"]
    assert queues.hand_over(count, 0) == ["mill", "erp"]
    assert read == ["saw", "mill", "saw", "erp", "mill", "erp"]


def test_the_repeats_of_a_long_list_wait_as_one():
    queues, read = SourceQueues(events_per_s=1e9), []
    for payload in (b"a", b"a", b"b", b"a"):
        queues.add("erp", Incoming("", payload * 20_000), 0)
    queues.hand_over(lambda _, message: read.append(message.payload[:1]) or 1, 0)
    assert read == [b"a", b"b"]


def test_a_source_that_stays_behind_raises_an_alarm_though_nothing_is_dropped():
    queues, alarms = SourceQueues(events_per_s=10), []
    for _ in range(100):
        queues.add("plc", Incoming("", b"{}"), 0)
    for now in range(100):
        queues.hand_over(lambda *_: 1, now)
        queues.tidy(now)
        alarms.append([alarm.subject for alarm in queues.conditions()])
    assert (alarms[3], alarms[7], alarms[99]) == ([], ["plc"], [])


def test_events_that_wait_for_their_jobs_leave_room_for_other_sources(bench):
    early = {"type": "job_cancelled", "job": "unknown"}
    for _ in range(6):
        bench.send(*[early] * 10_000, source="wild")
    assert bench.send({"type": "machine_up", "machine": "saw"})[0]["status"] == "accepted"
