"""A training run's folder: `run.json` beside the method's own checkpoint."""

import shlex
import sys
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.shop._model import Objective

RUN_VERSION = 1
RUN_FILE = "run.json"
Settings = TypeVar("Settings")

# Each package has `_exportable.exportable`.
METHOD_PACKAGES = {
    "scorer": "nextop_trainer.scorer",
    "luo-dqn": "nextop_trainer.papers.luo_dqn",
    "lu-ddqn": "nextop_trainer.papers.lu_ddqn",
    "d3qpn": "nextop_trainer.papers.d3qpn",
    "etdqn": "nextop_trainer.papers.etdqn",
    "mdrl": "nextop_trainer.papers.mdrl",
}


class RunRecord(msgspec.Struct, kw_only=True):
    """How a run was made and how it went. Each point of `curve` has `step` and `cost`."""

    version: int = RUN_VERSION
    method: str
    objective: Objective
    command: str
    seed: int
    settings: dict[str, Any] = {}
    curve: list[dict[str, float]] = []
    evaluation: dict[str, Any] = {}
    cpu_seconds: float = 0.0


def typed_command() -> str:
    """Return the command line of this process, to record."""
    return shlex.join(["nextop", *sys.argv[1:]])


def write_run(folder: Path, record: RunRecord) -> None:
    write_atomically(folder / RUN_FILE, msgspec.json.format(msgspec.json.encode(record)))


def read_run(folder: Path) -> RunRecord:
    path = folder / RUN_FILE
    try:
        record = msgspec.json.decode(path.read_bytes(), type=RunRecord)
    except OSError as error:
        raise InputError(f"{folder}: not a training run ({RUN_FILE}: {error.strerror})") from error
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: {error}") from error
    if record.version > RUN_VERSION:
        raise InputError(f"{path}: run format {record.version} needs a newer nextop")
    return record


def read_settings(folder: Path, kind: type[Settings]) -> Settings:
    """Return the part of a run's settings that `kind` has fields for."""
    try:
        return msgspec.convert(read_run(folder).settings, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{folder / RUN_FILE}: settings: {error}") from error


def refuse_to_overwrite(folder: Path) -> None:
    if (folder / RUN_FILE).exists():
        raise InputError(f"{folder}: holds a training run already; choose another --out")
