"""The gateway and its clients behind a Mosquitto with limits, and with an ACL that says no."""

import contextlib
import json
import time

import pytest
from msgspec.structs import replace

from nextop import InputError, Job, JobReleased, MachineDown, MachineUp, Operation
from nextop.gateway.traffic import _uplink
from nextop.journal._state_dir import STATUS_FILE, posted
from nextop.protocol._messages import Outgoing, Status
from tests.gateway.running import make_config, running
from tests.gateway.talking import Talker
from tests.mosquitto import OPEN, Mosquitto
from tests.relay import Relay

pytestmark = pytest.mark.usefixtures("mosquitto_installed")

LIMIT = 128 << 10
MACHINES = ["saw", "mill"]
STATED_OR_SET = [{"protocol": "5"}, {"max_packet_bytes": LIMIT, "max_in_flight": 10}]


@pytest.fixture
def strict():
    with Mosquitto(f"{OPEN}max_inflight_messages 10\nmax_packet_size {LIMIT}\n") as broker:
        yield broker


def orders(count, machine="saw"):
    steps = (Operation({machine: 600}),)
    return [JobReleased(Job(f"order-{n:040}", steps), id=f"{n}") for n in range(count)]


def misspelt(erp, count):
    events = [{"id": n, "type": "job_relesed"} for n in range(count)]
    return Outgoing(erp.topics.events("plc"), json.dumps(events).encode())


def answered(erp):
    return {result["id"] for ack in erp.payloads("acks/plc") for result in ack["results"]}


@pytest.mark.parametrize("settings", STATED_OR_SET)
def test_all_machines_get_their_dispatch_under_a_receive_maximum(tmp_path, strict, settings):
    machines = [f"m{n}" for n in range(40)]
    jobs = [JobReleased(Job(name, (Operation({name: 5}),)), id=name) for name in machines]
    with Relay(strict.port, receive_maximum=10, delay_s=0.005) as relay:
        config = make_config(tmp_path, machines, relay.port, broker=settings, repeat_s=600)
        with running(config), Talker(config) as erp:
            erp.wait_online()
            erp.send(jobs)
            for name in machines:
                erp.dispatch_of(name, name)
    assert relay.most_in_flight == 10


@pytest.mark.parametrize("settings", STATED_OR_SET)
def test_results_over_the_packet_limit_come_in_several_messages(tmp_path, strict, settings):
    config = make_config(tmp_path, MACHINES, strict.port, broker=settings)
    with running(config), Talker(config, listens=["acks/plc", "status"]) as erp:
        erp.wait_online()
        erp.publish(misspelt(erp, 2000))
        erp.wait_until(lambda: len(answered(erp)) == 2000, "results are missing")
        assert len(erp.payloads("acks/plc")) > 1
        unknown = [MachineUp("x" * 20, id=f"{n}") for n in range(1800)]
        assert [r.id for r in erp.exchange(unknown).results] == [event.id for event in unknown]
        erp.wait_until(lambda: erp.status.counts.rejected >= 3800, "no status")
        assert erp.status.alarms == []
    assert "oversize" not in strict.log


def test_a_long_list_and_its_outlook_go_in_parts(tmp_path, strict):
    config = make_config(tmp_path, MACHINES, strict.port, broker={"protocol": "5"})

    def expected(erp):
        first = (erp.payloads("outlook") or [{"jobs": [], "pages": 1}])[-1]
        rest = [erp.payloads(f"outlook/{n}")[-1] for n in range(2, first["pages"] + 1)]
        return [job["job"] for page in (first, *rest) for job in page["jobs"]]

    events = orders(2000)
    with running(config), Talker(config) as erp:
        erp.wait_online()
        assert {result.status for result in erp.send(events)} == {"accepted"}
        assert erp.link.connections == 1
    with Talker(config, listens=["outlook/#"]) as erp, running(config):
        erp.wait_until(lambda: len(erp.heard) > 1 and len(expected(erp)) == 2000, "no outlook")
        assert set(expected(erp)) == {event.job.id for event in events}
        assert erp.payloads("outlook")[-1]["pages"] > 1


def test_an_event_that_no_packet_holds_is_rejected_and_the_others_count(tmp_path, strict):
    config = make_config(tmp_path, MACHINES, strict.port, broker={"protocol": "5"})
    events = [
        MachineUp("saw", id="a"),
        MachineUp("x" * LIMIT, id="b"),
        MachineUp("saw", id="c" * 201),
        MachineUp("saw", id="d"),
    ]
    with running(config), Talker(config) as erp:
        first, huge, long_id, last = erp.send(events)
    assert (first.status, last.status) == ("accepted", "accepted")
    assert f"packets of up to {LIMIT}" in huge.reason
    assert "1 to 200 printable characters" in long_id.reason


def test_a_limit_that_is_neither_stated_nor_set_is_found_and_named(tmp_path, strict):
    config = make_config(tmp_path, MACHINES, strict.port, repeat_s=0.3)
    with running(config), Talker(config, listens=["acks/plc"]) as erp:
        erp.wait_online()
        erp.wait_until(lambda: len(answered(erp)) == 2000, "no results", misspelt(erp, 2000))
        assert "set `max_packet_bytes`" in erp.alarm("packet_limit")
        assert len(erp.send(orders(1500))) == 1500
    assert "oversize" in strict.log


def test_a_message_that_the_broker_drops_in_silence_raises_an_alarm(tmp_path):
    with Mosquitto(f"{OPEN}message_size_limit 10000\n") as broker:
        config = make_config(tmp_path, MACHINES, broker.port, repeat_s=0.2)
        with running(config), Talker(config) as erp:
            erp.wait_until(lambda: erp.wait_online().alarms, "no alarm", misspelt(erp, 200))
            assert "acks/plc: the broker does not take it" in erp.alarm("publish_denied")


def test_the_brokers_keepalive_replaces_a_longer_one(tmp_path):
    with Mosquitto(f"{OPEN}max_keepalive 10\n") as broker:
        config = make_config(tmp_path, MACHINES, broker.port, broker={"protocol": "5"})
        with Talker(config) as erp:
            assert erp.link._client.keepalive == 10


def test_a_status_over_the_limit_keeps_each_kind_of_alarm(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port, broker={"max_packet_bytes": 4096})
    with running(config), Talker(config) as erp:
        erp.send([MachineDown("saw", id="down"), *orders(50)])
        erp.send([MachineUp("mill", id="down")])
        erp.alarm("reused_id")
        assert {a.kind for a in erp.status.alarms} == {"stuck_job", "reused_id", "more_alarms"}


@contextlib.contextmanager
def denying(folder, denied, protocol):
    """Yield the config of a gateway that may not write one topic, and a client that may."""
    rules = ["topic readwrite #", "user gateway", "topic read #"]
    allowed = {"acks/#", "machines/#", "outlook/#", "status", "presence"} - {denied}
    rules += [f"topic write nextop/v1/test/{topic}" for topic in allowed]
    (folder / "acl").write_text("\n".join(rules) + "\n")
    with Mosquitto(f"{OPEN}acl_file {folder / 'acl'}\n") as broker:
        login = {"protocol": protocol, "username": "gateway"}
        config = make_config(folder, MACHINES, broker.port, broker=login, repeat_s=0.1)
        anonymous = replace(config, broker=replace(config.broker, username=None))
        with running(config), Talker(anonymous) as erp:
            yield config, erp


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize("denied", ["machines/#", "acks/#", "status"])
def test_a_denied_publish_raises_an_alarm_that_names_it(tmp_path, monkeypatch, denied, protocol):
    monkeypatch.setattr(_uplink, "_ECHO_S", 0.5)
    topic = {"machines/#": "machines/saw/dispatch", "acks/#": "acks/erp"}.get(denied, denied)
    with denying(tmp_path, denied, protocol) as (config, erp):

        def alarms():
            status = erp.status or posted(config.state_path, STATUS_FILE, Status)
            return [a for a in (status.alarms if status else []) if a.subject == topic]

        job = {"id": "A", "operations": [{"times": {"saw": 5}}]}
        event = json.dumps({"id": 1, "type": "job_released", "job": job}).encode()
        erp.wait_until(alarms, "no alarm", Outgoing(erp.topics.events("erp"), event))
        (alarm,) = alarms()
    assert alarm.kind == "publish_denied"
    assert "Not authorized" in alarm.message or "the ACL" in alarm.message


def test_a_machine_that_is_only_silent_raises_no_such_alarm(tmp_path):
    with denying(tmp_path, "nothing", "3.1.1") as (_, erp):
        erp.release("A", {"saw": 5})
        erp.wait_until(lambda: len(erp.payloads("machines/saw/dispatch")) > 15, "no repeats")
        assert erp.status.alarms == []


def test_a_client_that_may_not_publish_says_so_at_once(tmp_path):
    with denying(tmp_path, "nothing", "5") as (config, _), Talker(config) as denied:
        began = time.monotonic()
        with pytest.raises(InputError, match="events/erp: the broker answers: Not authorized"):
            denied.release("A", {"saw": 5})
        assert time.monotonic() - began < denied.timeout_s
