"""An empty root with a stand-in for systemd, and the people and machines that use its site."""

import contextlib
import os
import re
import shlex
import socket
import ssl
import subprocess
import sys
import time
from pathlib import Path

from nextop._cli._login import config_for
from nextop._config import read_config
from tests.board.visitors import Visitor
from tests.gateway.talking import Talker
from tests.mosquitto import free_port


class Box(contextlib.AbstractContextManager):
    def __init__(self, root):
        self.root, self.settings = root, root / "etc/nextop"
        self.config, self.board_port = self.settings / "gateway.toml", free_port()
        root.mkdir()
        self.systemctl = root.with_suffix(".systemctl")
        words = [sys.executable, Path(__file__).with_name("systemctl.py"), root]
        self.systemctl.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
        self.systemctl.chmod(0o755)

    def __exit__(self, kind, *_):
        for file in self.root.glob("run/*.pid"):
            self.service("stop", file.stem)
        for log in self.root.glob("run/*.log") if kind else ():
            print(log.name, log.read_text()[-3000:])

    def install(self, bundle, *words, code=0):
        own = ["--root", self.root, "--systemctl", self.systemctl, "--listen", "127.0.0.1"]
        own += ["--board-port", self.board_port]
        return self._run([sys.executable, bundle / "install", *own, *words], code)

    def nextop(self, *words, code=0, **options):
        return self._run([self.root / "opt/nextop/bin/nextop", *words], code, **options)

    def service(self, *words):
        return self._run([self.systemctl, *words], 0)

    def client(self, user, **options):
        file = self.settings / "machines" / f"{user}.password"
        return Talker(
            config_for(self.config, user, file if file.exists() else None), user, **options
        )

    def visitor(self):
        tls = ssl.create_default_context(cafile=self.settings / "tablets.crt")
        tls.verify_flags |= ssl.VERIFY_X509_STRICT
        visitor = Visitor(f"https://localhost:{self.board_port}/", tls)
        until(lambda: visitor.get("/api/visitor").status == 200)
        return visitor

    def finished(self):
        """Return the job, the step and the machine of each finish in the history."""
        self.nextop("history", self.config, "--out", table := self.root / "finished.csv")
        rows = (line.split(",") for line in table.read_text().splitlines()[1:])
        return [(row[0], row[2], row[4]) for row in rows]

    @property
    def machines(self):
        return [machine.id for machine in read_config(self.config).machines]

    def _run(self, command, code, **options):
        settings = {"PATH": os.environ["PATH"], "LANG": "C.UTF-8"}
        found = subprocess.run(
            list(map(str, command)), env=settings, capture_output=True, text=True, **options
        )
        assert found.returncode == code, found.stdout + found.stderr
        return found.stdout + found.stderr


def two_free_ports():
    """Return the first of two in a row, below those that the system gives to connections."""
    for port in range(20000 + 2 * (os.getpid() % 4000), 32000, 2):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            socket.create_server(("127.0.0.1", port + 1)).close()
            return port


def until(condition):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            if found := condition():
                return found
        time.sleep(0.2)
    raise TimeoutError


def password_in(said):
    return re.search(r"with the password (\S+)\. ", said)[1]
