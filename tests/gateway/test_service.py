"""The running gateway, against real brokers."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest

from nextop import InputError, MachineDown
from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import Outgoing
from tests.gateway.running import GatewayProcess, make_config, running, write_config
from tests.gateway.talking import Talker
from tests.mosquitto import free_port

MACHINES = ["saw", "mill"]
EDGE_CONFIGS = Path(__file__).parents[2] / "edge_configs"


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_an_event_sent_once_while_the_gateway_is_away_is_not_lost(tmp_path, mosquitto, protocol):
    config = make_config(tmp_path, MACHINES, mosquitto.port, broker={"protocol": protocol})
    event = {
        "id": 1,
        "type": "job_released",
        "job": {"id": "A", "operations": [{"times": {"saw": 5}}]},
    }
    with Talker(config) as erp:
        with running(config):
            erp.wait_online()
        erp.wait_until(lambda: not erp.status.online, "no goodbye")
        erp.link.send([Outgoing(erp.topics.events("erp"), json.dumps(event).encode())])
        with running(config):
            assert erp.dispatch_of("A")["duration"] == 5


def test_a_machine_that_subscribes_late_gets_its_dispatch(tmp_path):
    config = make_config(tmp_path, MACHINES, repeat_s=0.1)
    with running(config), Talker(config) as erp:
        erp.release("A", {"saw": 5})
        with Talker(config, "saw") as saw:
            assert saw.dispatch_of("A") == erp.dispatch_of("A")


def test_a_stale_retained_event_is_not_applied(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port)
    stale = b'{"id": "old", "type": "machine_down", "machine": "saw"}'
    with Talker(config, listens=["acks/plc", "events/plc", "machines/#"]) as erp:
        erp.link.send([Outgoing(erp.topics.events("plc"), stale, retain=True)])
        erp.wait_until(lambda: erp.payloads("events/plc"), "not stored")
        with running(config):
            erp.wait_until(lambda: erp.payloads("acks/plc"), "no answer")
            erp.run_a_job()
    assert erp.payloads("acks/plc")[0]["results"][0]["status"] == "rejected"


def test_a_malformed_message_gets_a_reason_and_the_gateway_goes_on(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port)
    with running(config), Talker(config, listens=["acks/plc", "machines/#"]) as erp:
        erp.wait_online()
        for topic in ("events/plc", "events", "events/a/b", "presence", "status", "models/deploy"):
            erp.link.send([Outgoing(erp.topics.root + topic, b'{"id": 1, "ty')])
        erp.run_a_job()
    assert "not valid JSON" in erp.payloads("acks/plc")[0]["results"][0]["reason"]


def test_a_second_gateway_cannot_share_the_state_folder(tmp_path):
    config = make_config(tmp_path, MACHINES)
    with running(config), pytest.raises(InputError, match="another gateway"), running(config):
        pass


@pytest.mark.parametrize("content", [b"", b"not a database, " * 300])
def test_a_damaged_journal_stops_the_start_and_shows_in_the_status(tmp_path, mosquitto, content):
    config = make_config(tmp_path, MACHINES, mosquitto.port)
    with running(config):
        pass
    (config.state_path / "journal.sqlite").write_bytes(content)
    with pytest.raises(InputError, match="journal is damaged"), running(config):
        pass
    with Talker(config) as erp:
        assert "journal is damaged" in erp.alarm("journal")
        assert not erp.status.online


def test_any_other_failed_start_shows_in_the_status(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port, policy="best")
    with pytest.raises(InputError, match="unknown policy"), running(config):
        pass
    with Talker(config) as erp:
        assert "unknown policy 'best'" in erp.alarm("start_failed")


def test_the_outlook_says_what_comes_next_and_when_jobs_finish(tmp_path):
    config = make_config(tmp_path, MACHINES, policy="tardiness")
    with running(config), Talker(config) as erp:
        erp.release("A", {"saw": 600}, {"mill": 300})
        erp.wait_until(lambda: any(o["jobs"] for o in erp.payloads("outlook")), "no outlook")
        with Talker(config, "mill") as mill:
            mill.wait_until(lambda: mill.payloads("machines/mill/outlook"), "not retained")
    (step,) = mill.payloads("machines/mill/outlook")[0]["next"]
    (job,) = erp.payloads("outlook")[-1]["jobs"]
    assert (step["job"], step["step"], step["end"]) == ("A", 1, job["finish"])
    assert job["finish"] == pytest.approx(time.time() + 900, abs=120)


def test_the_lookahead_finds_a_better_order_between_events(tmp_path):
    """Longest first would make the short job late."""
    config = make_config(tmp_path, MACHINES, policy="lpt", lookahead={"seconds": 0.2})
    with running(config), Talker(config) as erp:
        erp.release("first", {"saw": 600})
        erp.release("long", {"saw": 6000}, due=time.time() + 1e5)
        erp.release("short", {"saw": 600}, due=time.time() + 1500)

        def planned():
            return [
                [step["job"] for step in o["next"]] for o in erp.payloads("machines/saw/outlook")
            ]

        erp.wait_until(lambda: ["short", "long"] in planned(), "no better plan")
        erp.finish("first")
        erp.dispatch_of("short")


def test_metrics_count_events(tmp_path):
    port = free_port()
    config = make_config(tmp_path, MACHINES, metrics={"port": port})
    with running(config), Talker(config) as erp:
        erp.send([MachineDown("mill", id="a"), MachineDown("nothing", id="b")])
        erp.wait_until(lambda: erp.status and erp.status.counts.rejected, "no status")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        text = direct.open(f"http://127.0.0.1:{port}/metrics").read().decode()
    assert 'nextop_events_total{status="rejected"} 1.0' in text
    assert "nextop_machines_down 1.0" in text
    assert "nextop_answer_seconds_bucket" in text


def test_the_process_tells_systemd_logs_json_and_stops_cleanly(tmp_path, mosquitto):
    path = write_config(tmp_path, MACHINES, mosquitto.port, lookahead={"outlook_depth": 0})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"nextop-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(300)
        process = GatewayProcess(path, env=os.environ | {"NOTIFY_SOCKET": f"@{name}"})
        with process, GatewayClient(read_config(path), timeout_s=120) as client:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            client.wait_online()
            assert process.stop() == 0
            client.wait_until(lambda: not client.status.online, "still online")
    lines = [json.loads(line) for line in process.log.read_text().splitlines()]
    assert [line["message"] for line in lines][-2:] == ["online", "stopped"]


@pytest.mark.parametrize("encoding", ["json", "msgpack"])
def test_the_sample_machine_runs_its_jobs_once(tmp_path, mosquitto, encoding):
    config = make_config(tmp_path, MACHINES, mosquitto.port, repeat_s=0.05, encoding=encoding)
    command = [
        sys.executable,
        EDGE_CONFIGS / "machine.py",
        "test",
        "saw",
        "127.0.0.1",
        str(mosquitto.port),
    ]
    with running(config), Talker(config) as erp:
        erp.release("A", {"saw": 0.2}, {"saw": 0.2}, {"mill": 1})
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as machine:
            try:
                erp.dispatch_of("A", "mill")
            finally:
                machine.kill()
            assert machine.stdout.read() == "saw runs A step 0\nsaw runs A step 1\n"


@pytest.mark.parametrize("path", sorted(EDGE_CONFIGS.glob("*.toml")), ids=lambda path: path.name)
def test_the_shipped_configs_load(path):
    assert read_config(path).machines
