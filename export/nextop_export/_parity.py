"""Does onnxruntime answer as the trainer did?"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from nextop._errors import InputError
from nextop.policies._model_file import Model
from nextop.policies._policy import ModelError
from nextop_trainer._exportable import Arrays, Exportable

SIZES = (1, 2, 3, 16, 100, 500, 2000)
TOLERANCE = 1e-4  # of an output's largest value, or of 1 if that is more
_MASK_SIZE = 1e6  # A value this large masks an action, and must not widen the others' tolerance.


def check_parity(model: Model, exportable: Exportable) -> None:
    """Raise `InputError` at the first size where an output differs or is not finite."""
    for size in SIZES:
        inputs = exportable.sample(size)
        try:
            outputs = model.run(inputs)
        except ModelError as error:
            raise InputError(f"at size {size}, {str(error).splitlines()[0]}") from error
        wanted = _trainer_outputs(exportable, inputs)
        if len(outputs) != len(wanted):
            raise InputError(f"the model has {len(outputs)} outputs, the trainer {len(wanted)}")
        for name, output, reference in zip(exportable.output_names, outputs, wanted, strict=False):
            if difference := _difference(output, np.asarray(reference)):
                raise InputError(f"at size {size}, output {name!r} {difference}")


def _trainer_outputs(exportable: Exportable, inputs: Arrays) -> list[NDArray[Any]]:
    with torch.no_grad():
        if exportable.reference is not None:
            return exportable.reference(inputs)
        outputs = exportable.module(*(torch.tensor(array) for array in inputs.values()))
    return [part.numpy() for part in ([outputs] if torch.is_tensor(outputs) else outputs)]


def _difference(output: NDArray[Any], reference: NDArray[Any]) -> str | None:
    if output.shape != reference.shape:
        return f"has shape {output.shape}, but the trainer's has {reference.shape}"
    if not np.isfinite(reference).all():
        return "is not finite in the trainer"
    wanted = reference.astype(np.float64)
    sizes, gaps = np.abs(wanted), np.abs(output - wanted)
    scale = sizes.max(initial=1.0, where=sizes < _MASK_SIZE)
    if (gaps > TOLERANCE * np.maximum(sizes, scale)).any():
        return f"differs from the trainer's by {gaps.max():.3g}"
    return None
