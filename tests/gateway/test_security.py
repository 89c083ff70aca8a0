"""The shipped plant config, behind the shipped Mosquitto config and ACL, over real TLS."""

import contextlib
import logging
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from msgspec.structs import replace

from nextop import InputError, Job, JobReleased, MachineDown, MachineUp
from nextop._config import LookaheadConfig, read_config
from nextop.board._process import board_process
from nextop.gateway.health._checkup import checkup
from nextop.policies._registry import load_model
from nextop.protocol._messages import Outgoing, encode
from nextop_export._deploying import Courier
from nextop_export._signing import read_private_key, write_key_pair
from tests.board.visitors import Visitor, add_account, tap
from tests.gateway.certificates import Authority
from tests.gateway.running import running
from tests.gateway.talking import Talker
from tests.mosquitto import Mosquitto, free_port

EDGE_CONFIGS = Path(__file__).parents[2] / "edge_configs"
USERS = ("gateway", "planner", "engineer", "board", "lathe-1", "mill-1")


class SecurePlant:
    def __init__(self, folder):
        self.folder, self.certificate_port = folder, free_port()
        authority = Authority(folder, "ca")
        authority.issue("broker", "localhost")
        authority.issue("lathe-1", "lathe-1")
        Authority(folder, "other-ca").issue("forged", "lathe-1")
        write_key_pair(folder / "deploy.key")
        for user in USERS:
            (folder / f"{user}.password").write_text(f"secret of {user}\n")
        (folder / "passwords").write_text("".join(f"{user}:secret of {user}\n" for user in USERS))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
        shutil.copy(EDGE_CONFIGS / "mosquitto" / "acl", folder)
        self.broker = Mosquitto(
            (EDGE_CONFIGS / "mosquitto" / "secure.conf")
            .read_text()
            .replace("/etc/mosquitto/nextop", str(folder))
            .replace("listener 8883", "listener {port} 127.0.0.1")
            .replace("listener 8884", f"listener {self.certificate_port} 127.0.0.1")
        )
        shipped = read_config(Path(shutil.copy(EDGE_CONFIGS / "plant.toml", folder)))
        self.config = replace(
            shipped,
            state_dir=str(folder / "state"),
            metrics=None,
            lookahead=LookaheadConfig(),
            broker=replace(shipped.broker, port=self.broker.port),
        )

    def login(self, user, **changes):
        own = {"username": user, "password_file": str(self.folder / f"{user}.password")}
        return replace(self.config, broker=replace(self.config.broker, **(own | changes)))

    def by_certificate(self, file):
        cert, key = (str(self.folder / f"{file}.{kind}") for kind in ("crt", "key"))
        return self.login(
            None, password_file=None, port=self.certificate_port, cert_file=cert, key_file=key
        )


@pytest.fixture(scope="module")
def plant(tmp_path_factory, mosquitto_installed):
    found = SecurePlant(tmp_path_factory.mktemp("plant"))
    with found.broker, running(found.config):
        with Talker(found.login("planner")) as planner:
            planner.wait_online()
        yield found


def machines_down(plant):
    """Return what the gateway believes, once it has taken a later event."""
    with Talker(plant.login("planner"), "planner") as planner:
        before = planner.wait_online().counts.rejected
        planner.send([MachineUp("nothing", id="marker")])
        planner.wait_until(lambda: planner.status.counts.rejected > before, "no status")
        return planner.status.machines_down


def test_a_machine_gets_its_own_dispatch_and_no_other_machines_topics(plant):
    with contextlib.ExitStack() as stack:
        lathe, mill, planner = (
            stack.enter_context(Talker(plant.login(user), user, listens=["#"]))
            for user in ("lathe-1", "mill-1", "planner")
        )
        planner.release("A", {"mill-1": 5})
        mill.dispatch_of("A", "mill-1")
        lathe.send([MachineUp("lathe-1", id="after the dispatch")])
    assert {m.topic.removeprefix(lathe.topics.root).split("/")[1] for m in lathe.heard} == {
        "lathe-1"
    }


def test_a_machine_can_log_in_with_its_certificate(plant):
    with Talker(plant.by_certificate("lathe-1"), "lathe-1") as lathe:
        assert lathe.send([MachineUp("lathe-1", id="by certificate")])[0].status == "accepted"


def test_a_certificate_from_another_authority_is_refused(plant):
    forger = Talker(plant.by_certificate("forged"), "lathe-1")
    forger.timeout_s = 2
    with pytest.raises(InputError, match="cannot connect"), forger:
        pass
    assert forger.link.connections == 0


@pytest.mark.parametrize("change", [{"ca_file": "other-ca.crt"}, {"host": "127.0.0.1"}])
def test_a_broker_with_the_wrong_certificate_is_refused(plant, change):
    change = {k: str(plant.folder / v) if k == "ca_file" else v for k, v in change.items()}
    with (
        pytest.raises(InputError, match="CERTIFICATE_VERIFY_FAILED"),
        Talker(plant.login("planner", **change)),
    ):
        pass


def test_a_wrong_password_is_refused_and_never_shown(plant, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("PASSWORD", "a wrong guess")
    config = plant.login("lathe-1", password_file=None, password_env="PASSWORD")
    with pytest.raises(InputError, match="refused the login") as caught, Talker(config):
        pass
    assert "guess" not in str(caught.value) + caplog.text + repr(config)
    monkeypatch.setenv("PASSWORD", "secret of lathe-1")
    with Talker(config) as lathe:
        assert lathe.wait_online()


def test_an_anonymous_client_is_refused(plant):
    with (
        pytest.raises(InputError, match="refused the login"),
        Talker(plant.login(None, password_file=None)),
    ):
        pass


def test_a_machine_cannot_pose_as_another(plant):
    lie = MachineDown("mill-1", id="lie")
    with Talker(plant.login("lathe-1"), "lathe-1") as lathe:
        lathe.link.send([Outgoing(lathe.topics.events("mill-1"), encode(lie, "json"))])
        order = JobReleased(Job("own", product="shaft"), id="own order")
        assert [result.status for result in lathe.send([lie, order])] == ["rejected"] * 2
    assert machines_down(plant) == []


def test_a_machine_cannot_pose_as_the_gateway(plant):
    with (
        Talker(plant.login("mill-1"), "mill-1") as mill,
        Talker(plant.login("lathe-1"), "lathe-1") as lathe,
    ):
        lathe.link.send([Outgoing(lathe.topics.dispatch("mill-1"), b"forged")])
        lathe.send([MachineUp("lathe-1", id="after the forgery")])
        mill.send([MachineUp("mill-1", id="after the forgery")])
    assert b"forged" not in [message.payload for message in mill.heard]


def test_an_engineer_cannot_send_events(plant):
    with (
        Talker(plant.login("engineer"), "engineer") as engineer,
        pytest.raises(InputError, match="Not authorized"),
    ):
        engineer.send([MachineDown("mill-1", id="not theirs")])


def test_an_engineer_can_check_and_deploy(plant):
    config = plant.login("engineer")
    assert "FAIL" not in [finding.grade for finding in checkup(Path(), config, 60)]
    with Courier(config, 120) as courier:
        key = read_private_key(plant.folder / "deploy.key")
        result = courier.order(key, "shadow", "new", load_model("makespan").content)
    assert result.status == "accepted"


def test_the_board_reports_for_machines_under_its_own_login(plant):
    path = plant.folder / "board.toml"
    shipped = (plant.folder / "plant.toml").read_text()
    shipped = re.sub(r"(?m)^state_dir = .*", 'state_dir = "state"', shipped)
    path.write_text(shipped.replace("port = 8883", f"port = {plant.broker.port}"))
    add_account(plant.config, "Bo", "operator")
    taps = [tap(kind, machine="lathe-1") for kind in ("machine_down", "machine_up")]

    flags = ["--password-file", str(plant.folder / "board.password")]
    with board_process(path, flags=flags) as url:
        operator = Visitor(url)
        operator.sign_in("Bo")
        verdicts = operator.post("/api/taps", taps).json

    assert [verdict["status"] for verdict in verdicts] == ["accepted"] * 2
