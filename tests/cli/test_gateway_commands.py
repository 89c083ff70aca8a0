"""`nextop check` and `nextop status`."""

import json
import logging
import socket

import pytest
import typer

from nextop import DispatchRefused, InputError, MachineDown
from nextop._cli._check import check
from nextop._cli._status import status
from nextop._config import read_config
from nextop._logs import start_logging
from tests.gateway.running import running, write_config
from tests.gateway.talking import Talker
from tests.mosquitto import Mosquitto

MACHINES = ["saw", "mill"]


def test_check_passes_beside_a_running_gateway(tmp_path, mosquitto, capsys):
    path = write_config(tmp_path, MACHINES, mosquitto.port)
    with running(read_config(path)), Talker(read_config(path)) as erp:
        erp.release("A", {"mill": 5})
        check(path, timeout=60)
        erp.run_a_job()
    printed = capsys.readouterr().out
    assert "sound, with 1 open jobs" in printed
    assert "a round trip takes" in printed


def test_check_names_the_nagle_delay_and_its_cure(tmp_path, mosquitto_installed, capsys):
    with Mosquitto("listener {port} 127.0.0.1\nallow_anonymous true\n") as broker:
        check(write_config(tmp_path, MACHINES, broker.port), timeout=60)
    assert "set_tcp_nodelay true" in capsys.readouterr().out


def test_check_fails_without_a_broker(tmp_path, capsys):
    with socket.socket() as deaf, pytest.raises(typer.Exit):
        deaf.bind(("127.0.0.1", 0))
        check(write_config(tmp_path, MACHINES, deaf.getsockname()[1]), timeout=0.1)
    assert "FAIL  broker   cannot connect" in capsys.readouterr().out


def test_check_refuses_an_unknown_policy(tmp_path):
    with pytest.raises(InputError, match=r"gateway\.toml: unknown policy 'best'"):
        check(write_config(tmp_path, MACHINES, policy="best"))


def test_status_fails_for_an_alarm_and_for_a_stopped_gateway(tmp_path, capsys):
    path = write_config(tmp_path, MACHINES)
    with running(read_config(path)), Talker(read_config(path)) as erp:
        erp.wait_online()
        status([path], as_json=True, timeout=60)
        assert json.loads(capsys.readouterr().out)["online"]
        erp.send([MachineDown("saw", id="down")])
        erp.release("A", {"saw": 5})
        erp.alarm("stuck_job")
        with pytest.raises(typer.Exit):
            status([path], timeout=60)
        assert "A step 0: saw is down" in capsys.readouterr().out
    with pytest.raises(typer.Exit):
        status([path], timeout=0.1)
    assert "OFFLINE" in capsys.readouterr().out


def test_a_refusals_reason_cannot_write_on_the_terminal(tmp_path, capsys, monkeypatch):
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(
            logging.getLogger("nextop"), name, getattr(logging.getLogger("nextop"), name)
        )
    start_logging("text")
    path = write_config(tmp_path, MACHINES)
    reason = "Späne\nALARM fire\x1b[2J\x9b2J\u202e"
    with running(read_config(path)), Talker(read_config(path)) as erp:
        erp.release("A", {"saw": 5})
        erp.send([DispatchRefused("saw", "A", 0, reason=reason, id="no")])
        erp.alarm("stuck_job")
        with pytest.raises(typer.Exit):
            status([path], timeout=60)
    for shown in capsys.readouterr():
        assert r"Späne\nALARM fire\x1b[2J\x9b2J\u202e" in shown
        assert shown.replace("\n", "").isprintable()
