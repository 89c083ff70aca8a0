"""Writing a comparison into a model, where `nextop deploy` reads it."""

import datetime
from collections.abc import Sequence
from pathlib import Path

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.board._report import Comparison
from nextop.policies._model_file import METADATA_KEY, Model
from nextop.shop._model import Objective
from nextop_trainer.evaluation._contenders import Contender
from nextop_trainer.evaluation._trial import Case


class _Training(msgspec.Struct):
    trained_on: list[str] = []
    trained_until: float | None = None


def seen_in_training(model: Model, cases: Sequence[Case]) -> str | None:
    """Say why these scenarios are no fair test of a model, if they are not."""
    try:
        training = msgspec.convert(model.info.evaluation, _Training)
    except msgspec.ValidationError as error:
        raise InputError(f"{model.name}: damaged metadata: {error}") from None
    until = training.trained_until
    for case in cases:
        if case.digest in training.trained_on:
            return f"{case.name}: {model.name} was trained on this file"
        if case.digest and until is not None and case.scenario.start is not None:
            first = case.scenario.origin + min(job.release for job in case.scenario.jobs)
            if first <= until:
                return (
                    f"{case.name}: it begins at {_date(first)}, but {model.name} was trained on "
                    f"jobs released until {_date(until)}"
                )
    return None


def require_recordable(contenders: Sequence[Contender], cases: Sequence[Case]) -> None:
    """Raise before the work is done if `record` could not follow it."""
    import onnx  # noqa: F401

    baseline, *others = contenders
    models = [other.model for other in others if _is_file(other)]
    if not models:
        raise InputError("--record needs a --policy that is an .onnx file, and not the baseline")
    for model in filter(None, models):
        if model.digest == baseline.digest:
            raise InputError(f"{model.name}: it is the same model as the baseline")
        if cause := seen_in_training(model, cases):
            raise InputError(f"{cause}; --record needs a later period (`nextop history --since`)")


def record(
    contenders: Sequence[Contender], comparison: Comparison, objective: Objective
) -> list[str]:
    """Write its own result into each model file but the baseline's. Return their names."""
    baseline, written = contenders[0], []
    for contender, standing in zip(contenders[1:], comparison.standings[1:], strict=True):
        if contender.model is not None and _is_file(contender):
            costs = standing.cost.mean, comparison.standings[0].cost.mean, len(comparison.scenarios)
            content = with_comparison(contender.model, baseline, objective, *costs)
            _write(Path(contender.name), contender.model, content)
            written.append(contender.name)
    return written


def with_comparison(
    model: Model,
    baseline: Contender,
    objective: Objective,
    cost: float,
    baseline_cost: float,
    scenarios: int,
) -> bytes:
    """Return a model's file with the result of a comparison in its metadata."""
    import onnx

    proto = onnx.load_model_from_string(model.content)
    entry = next(entry for entry in proto.metadata_props if entry.key == METADATA_KEY)
    info = msgspec.json.decode(entry.value)
    info.setdefault("evaluation", {})["comparison"] = {
        "objective": objective,
        "cost": cost,
        "baseline": Path(baseline.name).name,
        "baseline_digest": baseline.digest,
        "baseline_cost": baseline_cost,
        "scenarios": scenarios,
    }
    entry.value = msgspec.json.encode(info).decode()
    return proto.SerializeToString()


def _write(path: Path, model: Model, content: bytes) -> None:
    if path.read_bytes() != model.content:
        raise InputError(f"{path}: it changed during the evaluation; nothing was recorded")
    try:
        write_atomically(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: cannot write the model: {error.strerror}") from error


def _is_file(contender: Contender) -> bool:
    return contender.name.lower().endswith(".onnx")


def _date(instant: float) -> str:
    return f"{datetime.datetime.fromtimestamp(instant, datetime.UTC):%Y-%m-%d %H:%M:%S} UTC"
