"""From a torch module to a bare ONNX graph."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import onnx
import torch
from google.protobuf.message import Message  # type: ignore[import-untyped, unused-ignore]

from nextop._errors import InputError
from nextop_trainer._exportable import Exportable

OPSET = 20  # the oldest onnxruntime that the runtime allows can run it
EXAMPLE_SIZE = 37  # torch freezes a size of 0 or 1, and ties together sizes that are equal
_EXPORTER_NOTES = ("doc_string", "metadata_props")


def convert(exportable: Exportable) -> onnx.ModelProto:
    """Return the graph with its weights inside, and without the exporter's notes.

    This uses torch.export. The TorchScript tracer starts faster, but it is deprecated, and it
    silently freezes sizes and branches.
    """
    example = exportable.sample(EXAMPLE_SIZE)
    try:
        with _quiet(), torch.no_grad():
            program = torch.onnx.export(
                exportable.module.eval(),
                tuple(torch.tensor(array) for array in example.values()),
                input_names=list(example),
                output_names=list(exportable.output_names),
                dynamic_shapes=tuple(exportable.dynamic_axes.get(name, {}) for name in example),
                opset_version=OPSET,
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().splitlines()[0]
        raise InputError(f"torch cannot convert the network: {cause}") from error
    assert program is not None
    proto = program.model_proto
    drop_notes(proto)
    del proto.graph.value_info[:]  # onnxruntime infers these shapes again
    return proto


def drop_notes(message: Any) -> None:
    """Clear the notes at every depth. They hold stack traces, with the paths of source files."""
    for field, value in message.ListFields():
        if field.name in _EXPORTER_NOTES:
            message.ClearField(field.name)
        elif field.message_type is not None:
            for part in [value] if isinstance(value, Message) else value:
                drop_notes(part)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hide torch's remarks on its own internals. The parity check is what judges the result."""
    level = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(level)
