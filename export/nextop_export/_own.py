"""From a user's ONNX network to a model that a gateway takes."""

import statistics
import time
from pathlib import Path

import msgspec
import numpy as np
import onnx
from google.protobuf.message import DecodeError  # type: ignore[import-untyped, unused-ignore]

from nextop._errors import InputError
from nextop.policies._model_file import METADATA_KEY, Model, ModelInfo
from nextop.policies._registry import policy_from_model
from nextop.policies.scorer import _own as own
from nextop.policies.scorer.books._workspace import FEATURES
from nextop.protocol._deployment import MAX_MODEL_BYTES
from nextop.shop._model import Objective
from nextop_export._convert import drop_notes
from nextop_export._onnx import require_model_path, write_model
from nextop_trainer.simulator._play import play
from nextop_trainer.simulator._trades import Trade, drawn_trade

_TRIAL_ORDERS = 40


def export_network(file: Path, out: Path, objective: Objective) -> tuple[Model, float]:
    """Return the model, and the seconds that it takes for the most candidates."""
    require_model_path(out)
    if out.resolve() == file.resolve():
        raise InputError(f"{file}: the model would replace it; choose another --out")
    try:
        model = Model(_content(file, objective), "the network")
        if len(model.content) > MAX_MODEL_BYTES:
            raise InputError(f"a gateway takes models of up to {MAX_MODEL_BYTES >> 20} MiB")
        policy = policy_from_model(model)
        play(Trade(drawn_trade(np.random.default_rng(0)), 0).period(0, _TRIAL_ORDERS), policy)
    except InputError as error:
        raise InputError(f"{file}: not exported: {error}") from None
    write_model(out, model)
    assert isinstance(policy, own.OwnPolicy)
    return model, statistics.median(_seconds_of(policy) for _ in range(9))


def _content(file: Path, objective: Objective) -> bytes:
    """Weights that lie in a file beside it are taken in."""
    try:
        proto = onnx.load(file)
    except (DecodeError, ValueError, onnx.checker.ValidationError) as error:
        raise InputError(f"it is no whole ONNX network ({error})") from None
    if any(entry.key == METADATA_KEY for entry in proto.metadata_props):
        raise InputError("it is a nextop model already, and can be deployed as it is")
    settings = own.Settings(own.default_rule(), *_input_of(proto.graph))
    info = ModelInfo(
        method="own",
        feature_schema=own.FEATURE_SCHEMA,
        objective=objective,
        command=f"nextop export {file.name}",
        seed=0,
        settings=msgspec.to_builtins(settings),
    )
    drop_notes(proto)
    onnx.helper.set_model_props(proto, {METADATA_KEY: msgspec.json.encode(info).decode()})
    return proto.SerializeToString()


def _input_of(graph: onnx.GraphProto) -> tuple[str, int]:
    """Return the name and the rank of the one input."""
    weights = {tensor.name for tensor in graph.initializer}
    inputs = [given for given in graph.input if given.name not in weights]
    wanted = f"one float32 input in the shape [candidates, {FEATURES}]"
    if len(inputs) != 1:
        raise InputError(f"it needs {wanted}, and has {len(inputs)} inputs")
    tensor = inputs[0].type.tensor_type
    shape = [size.dim_value or size.dim_param or "?" for size in tensor.shape.dim]
    is_wide_enough = len(shape) in (2, 3) and (shape[-1] == FEATURES or isinstance(shape[-1], str))
    if tensor.elem_type != onnx.TensorProto.FLOAT or not is_wide_enough:
        kind = onnx.TensorProto.DataType.Name(tensor.elem_type).lower()
        raise InputError(f"it needs {wanted}, and has {kind} in the shape {shape}")
    if isinstance(shape[-2], int):
        raise InputError(
            f"it takes exactly {shape[-2]} candidates; make that size dynamic, as with torch's "
            "`dynamic_shapes`"
        )
    return inputs[0].name, len(shape)


def _seconds_of(policy: own.OwnPolicy) -> float:
    features, began = np.zeros((own.MOST_CANDIDATES, FEATURES), np.float32), time.perf_counter()
    policy.model.run_unchecked(policy.inputs(features))
    return time.perf_counter() - began
