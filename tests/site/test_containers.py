"""The compose file's own commands and health checks, run with no container engine."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tests.mosquitto import free_port
from tests.site.boxes import two_free_ports, until

CHECKOUT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((CHECKOUT / "compose.yaml").read_text())["services"]


def test_no_service_runs_as_root_and_each_has_what_it_reads():
    assert re.findall(r"(?m)^USER (.*)", (CHECKOUT / "Containerfile").read_text()) == ["1883"]
    for service in SERVICES.values():
        mounted = tuple(volume.split(":")[1] for volume in service["volumes"])
        assert service["user"] == "1883:1883" and service["healthcheck"]
        used = str([service.get("command"), service["healthcheck"]])
        assert all(path.startswith(mounted) for path in re.findall(r"/etc/[\w/.]+", used))


def test_the_services_become_healthy_and_the_checks_fail_without_them(
    tmp_path, examples, mosquitto_installed
):
    ports = {"8883": two_free_ports(), "8470": free_port()}
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"
    options = {"shell": True, "env": os.environ | {"PATH": path}, "cwd": CHECKOUT}

    def local(command):
        text = command if isinstance(command, str) else "exec " + shlex.join(command)
        text = re.sub(r"8883|8470", lambda found: str(ports[found[0]]), text)
        return text.replace("/etc/", f"{tmp_path}/etc/").replace("$$", "$")

    def is_healthy(name):
        check = local(SERVICES[name]["healthcheck"]["test"])
        return subprocess.run(check, capture_output=True, **options).returncode == 0

    config = shutil.copy(CHECKOUT / "edge_configs" / "bridge.toml", tmp_path)
    setup = ["localhost" if word == "broker" else word for word in SERVICES["setup"]["entrypoint"]]
    setup += ["--root", str(tmp_path), "--listen", "127.0.0.1", "--config", str(config)]
    subprocess.run(
        local([*setup, "--broker-port", "8883", "--board-port", "8470"]), check=True, **options
    )
    with contextlib.ExitStack() as stack:
        for name in ("broker", "gateway", "board", "bridge"):
            assert name == "bridge" or not is_healthy(name)
            process = stack.enter_context(
                subprocess.Popen(local(SERVICES[name]["command"]), **options)
            )
            stack.callback(process.kill)
            until(lambda name=name: is_healthy(name))
        until(lambda: (tmp_path / "var/lib/nextop/bridges/bridge").exists())
        subprocess.run(
            local("nextop bridge /etc/nextop/gateway.toml --user bridge --dismiss mill-1"),
            check=True,
            **options,
        )
        process.kill()
        until(lambda: not is_healthy("bridge"))
