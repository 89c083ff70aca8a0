"""Real gateways for tests and benchmarks: in a thread, or in a process that can be killed."""

import json
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from nextop._config import GatewayConfig, read_config
from nextop.shop._model import Machine
from nextop_trainer.floor._gateway_thread import running

__all__ = ["GatewayProcess", "make_config", "running", "write_config"]


def write_config(
    folder: Path, machines: Iterable[Machine | str], port: int | None = None, **settings: Any
) -> Path:
    """Write `gateway.toml` for a broker on a loopback port, or else for an embedded one."""
    listed = [Machine(m) if isinstance(m, str) else m for m in machines]
    settings = {"shop": "test", "policy": "spt:idle", "journal": {"sync": False}} | settings
    settings["machines"] = [
        {"id": m.id} | ({"factory": m.factory} if m.factory else {}) for m in listed
    ]
    if port is None:
        settings.setdefault("embedded_port", 0)
    else:
        settings["broker"] = {"host": "127.0.0.1", "port": port} | settings.get("broker", {})
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "gateway.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()))
    return path


def make_config(
    folder: Path, machines: Iterable[Machine | str], port: int | None = None, **settings: Any
) -> GatewayConfig:
    return read_config(write_config(folder, machines, port, **settings))


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value)


class GatewayProcess:
    """`nextop gateway`, with its log beside its config."""

    def __init__(self, config: Path, **options: Any) -> None:
        self.log = config.with_suffix(".log")
        self._command = [sys.executable, "-m", "nextop", "gateway", str(config)]
        self._options = options

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log, **self._options)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(60)
