"""From a training run to one model file. Nothing is written until every check has passed."""

import importlib
import re
import shlex
from pathlib import Path, PureWindowsPath

import msgspec
import onnx

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.policies._model_file import METADATA_KEY, Model, ModelInfo
from nextop.policies._registry import policy_from_model
from nextop_export._convert import convert
from nextop_export._parity import check_parity
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import METHOD_PACKAGES, RUN_FILE, RunRecord, read_run

_ABSOLUTE_PATH = re.compile(r"(--[\w-]+=)?((?:/|\\\\|[A-Za-z]:[\\/]).*)")


def require_model_path(out: Path) -> None:
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .onnx")


def export_run(folder: Path, out: Path) -> Model:
    """Write the run in `folder` to `out`, or raise `InputError` and leave `out` as it was."""
    require_model_path(out)
    record = read_run(folder)
    if record.method not in METHOD_PACKAGES:
        raise InputError(f"{folder / RUN_FILE}: unknown method {record.method!r}")
    method = importlib.import_module(f"{METHOD_PACKAGES[record.method]}._exportable")
    exportable = method.exportable(folder)
    try:
        model = Model(model_content(exportable, record), "the exported model")
        check_parity(model, exportable)
        policy_from_model(model)
    except InputError as error:
        raise InputError(f"{folder}: not exported: {error}") from error
    write_model(out, model)
    return model


def write_model(out: Path, model: Model) -> None:
    try:
        write_atomically(out, model.content)
    except OSError as error:
        raise InputError(f"{out}: cannot write the model: {error.strerror}") from error


def model_content(exportable: Exportable, record: RunRecord) -> bytes:
    """Return the ONNX file of a network with its metadata, unchecked."""
    info = ModelInfo(
        method=record.method,
        feature_schema=exportable.feature_schema,
        objective=record.objective,
        command=_without_folders(record.command),
        seed=record.seed,
        evaluation=record.evaluation | {"cpu_seconds": record.cpu_seconds},
        settings=exportable.settings,
    )
    proto = convert(exportable)
    onnx.helper.set_model_props(proto, {METADATA_KEY: msgspec.json.encode(info).decode()})
    return proto.SerializeToString()


def _without_folders(command: str) -> str:
    """Cut each absolute path to its last part: a model travels, and should not name a home."""
    try:
        words = shlex.split(command)
    except ValueError:
        words = command.split()
    return shlex.join(map(_last_part, words))


def _last_part(word: str) -> str:
    found = _ABSOLUTE_PATH.fullmatch(word)
    return (found[1] or "") + PureWindowsPath(found[2]).name if found else word
