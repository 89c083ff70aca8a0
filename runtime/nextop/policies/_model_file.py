"""A model is one ONNX file that describes itself."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from nextop._errors import InputError
from nextop.policies._policy import ModelError
from nextop.shop._model import Objective

# By default onnxruntime reports its use to its maker, from threads that it starts on import.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
import onnxruntime

MODEL_VERSION = 1
METADATA_KEY = "nextop"
Inputs = Mapping[str, NDArray[Any]]


class ModelInfo(msgspec.Struct, frozen=True, kw_only=True):
    """Stored as JSON in the ONNX metadata. `settings` is what the method needs at run time."""

    version: int = MODEL_VERSION
    method: str
    feature_schema: int
    objective: Objective
    command: str
    seed: int
    evaluation: dict[str, Any] = {}
    settings: dict[str, Any] = {}


class Model:
    """A loaded model, on one thread that does not spin."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self.content = content
        self.digest = hashlib.sha256(content).hexdigest()
        self._session = _open_session(content, name)
        self._outputs = [output.name for output in self._session.get_outputs()]
        self.info = _read_info(self._session.get_modelmeta().custom_metadata_map, name)

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "Model":
        try:
            return cls(path.read_bytes(), name or str(path))
        except OSError as error:
            raise InputError(f"{path}: cannot read the model: {error.strerror}") from error

    def run_unchecked(self, inputs: Inputs) -> list[NDArray[Any]]:
        """Run the network. The caller checks that the outputs are finite."""
        try:
            return self._session.run(self._outputs, inputs)
        except Exception as error:  # onnxruntime's errors share no narrower base class
            raise ModelError(f"{self.name} failed: {error}") from error

    def bound(self, inputs: Inputs, place: int, output: NDArray[Any]) -> Callable[[], None]:
        """Return a quicker `run_unchecked` for arrays that are filled again and again.

        Each call reads them as they are then, and writes the output at `place` into `output`.
        """
        session, binding = self._session, self._session.io_binding()
        view = onnxruntime.OrtValue.ortvalue_from_numpy
        for name, array in inputs.items():
            binding.bind_ortvalue_input(name, view(array))
        binding.bind_ortvalue_output(self._outputs[place], view(output))
        # The wrappers' checks are for GPUs, and take a fifth of a small network's time.
        call = getattr(session, "_sess", session).run_with_iobinding
        bare = getattr(binding, "_iobinding", binding)

        def run(_kept_alive: object = (inputs, output, binding)) -> None:
            try:
                call(bare, None)
            except Exception as error:
                raise ModelError(f"{self.name} failed: {error}") from error

        return run

    def run(self, inputs: Inputs) -> list[NDArray[Any]]:
        outputs = self.run_unchecked(inputs)
        if not all(np.isfinite(output).all() for output in outputs):
            raise ModelError(f"{self.name} returned a value that is not finite")
        return outputs


def _open_session(content: bytes, name: str) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    options.enable_mem_pattern = False  # it keeps a plan for each input shape that it has seen
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # External data is looked up under a path that is no folder, so such a model cannot load.
    options.add_session_config_entry(
        "session.model_external_initializers_file_folder_path", __file__
    )
    try:
        return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    except Exception as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{name}: not a whole ONNX model in one file ({cause})") from error


def _read_info(metadata: Mapping[str, str], name: str) -> ModelInfo:
    if METADATA_KEY not in metadata:
        raise InputError(f"{name}: no nextop metadata; write models with `nextop export`")
    try:
        info = msgspec.json.decode(metadata[METADATA_KEY], type=ModelInfo)
    except msgspec.DecodeError as error:
        raise InputError(f"{name}: damaged metadata: {error}") from error
    if info.version > MODEL_VERSION:
        raise InputError(f"{name}: model format {info.version} needs a newer nextop")
    return info
