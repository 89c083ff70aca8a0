"""A Mosquitto process on a free loopback port, for tests and benchmarks."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Self

OPEN = "listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class BrokerProcess:
    def __init__(self) -> None:
        self.port = free_port()
        self._folder = tempfile.TemporaryDirectory(prefix="broker-")
        self._log = Path(self._folder.name, "broker.log")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()

    @property
    def log(self) -> str:
        return self._log.read_text()

    def start(self) -> None:
        with self._log.open("a") as log:
            self._process = subprocess.Popen(self._command(), stdout=log, stderr=log)
        deadline = time.monotonic() + 30
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)
        self.stop()
        raise RuntimeError(f"{type(self).__name__} did not start:\n{self.log}")

    def stop(self) -> None:
        """Kill it, so that it forgets its sessions and retained messages."""
        self._process.kill()
        self._process.wait()

    def _command(self) -> list[str]:
        raise NotImplementedError


class Mosquitto(BrokerProcess):
    """`settings` is the text of its config, with `{port}` and `{folder}` to be filled in."""

    def __init__(self, settings: str = OPEN) -> None:
        super().__init__()
        self._config = Path(self._folder.name, "mosquitto.conf")
        text = settings.format(port=self.port, folder=self._folder.name)
        self._config.write_text(f"user {getpass.getuser()}\n{text}")

    def _command(self) -> list[str]:
        program = find_mosquitto()
        if program is None:
            raise SystemExit("Mosquitto is not installed (on Debian: apt-get install mosquitto)")
        return [program, "-c", str(self._config)]
