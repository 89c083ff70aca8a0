"""Two gateways on one shop, also when the broker lets only one be connected at a time."""

import contextlib
import shutil

import pytest

from nextop.gateway import _service
from nextop.journal._state_dir import STATUS_FILE, posted
from nextop.mqtt._link import Link
from nextop.protocol._messages import Status
from tests.gateway.running import make_config, running
from tests.gateway.talking import Talker

MACHINES = ["saw", "mill"]


def own_status(config):
    return posted(config.state_path, STATUS_FILE, Status) or Status(online=False)


def stands_by(config):
    return any("stands by" in alarm.message for alarm in own_status(config).alarms)


def require_that_only_the_first_serves(erp, second):
    erp.wait_until(lambda: stands_by(second), "no alarm at the second")
    assert "a second gateway" in erp.alarm("second_gateway")
    erp.run_a_job()
    runs = {order["dispatch"].partition("-")[0] for order in erp.payloads("machines/saw/dispatch")}
    assert len(runs) == 1


@pytest.mark.parametrize(
    "settings", [{}, {"client_id": "plant"}, {"client_id": "plant", "protocol": "5"}], ids=str
)
def test_the_second_stands_by_and_both_raise_an_alarm(tmp_path, mosquitto, settings):
    first, second = (
        make_config(tmp_path / name, MACHINES, mosquitto.port, broker=settings) for name in "ab"
    )
    with running(second):  # Its journal is the older one, and that must not count.
        pass
    with running(first), Talker(first) as erp:
        erp.run_a_job()
        gateway = erp.wait_online().gateway
        with running(second):
            erp.run_a_job()
            require_that_only_the_first_serves(erp, second)
        assert own_status(second).counts.accepted == 0
        assert erp.wait_online().gateway == gateway


def test_of_two_that_start_together_under_one_client_id_one_serves(tmp_path, mosquitto):
    first, second = (
        make_config(tmp_path / name, MACHINES, mosquitto.port, broker={"client_id": "plant"})
        for name in "ab"
    )
    mosquitto.stop()
    with running(first), running(second):
        mosquitto.start()
        with Talker(first) as erp:
            erp.wait_until(lambda: stands_by(first) or stands_by(second), "no alarm")
            require_that_only_the_first_serves(erp, second if stands_by(second) else first)


def test_a_gateway_on_a_cloned_disk_stands_by(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(_service, "gateway_id", lambda _folder, journal_id: journal_id)
    first, clone = (make_config(tmp_path / name, MACHINES, mosquitto.port) for name in "ab")
    with running(first):
        pass
    shutil.copytree(first.state_path, clone.state_path)
    with running(first), Talker(first) as erp:
        erp.run_a_job()
        with running(clone):
            require_that_only_the_first_serves(erp, clone)


def test_another_program_with_the_client_id_raises_an_alarm(tmp_path, mosquitto):
    config = make_config(tmp_path, MACHINES, mosquitto.port, broker={"client_id": "plant"})
    with running(config), contextlib.closing(Link(config, [], session="plant")) as other:
        other.poll(0)
        with Talker(config) as erp:
            assert "another client may have its client id" in erp.alarm("broker")


def test_a_gateway_that_served_in_its_absence_does_not_keep_it_from_serving(tmp_path, mosquitto):
    first, second = (make_config(tmp_path / name, MACHINES, mosquitto.port) for name in "ab")
    for config in (first, second, first):
        with running(config), Talker(config) as erp:
            erp.wait_online()
            erp.run_a_job()
