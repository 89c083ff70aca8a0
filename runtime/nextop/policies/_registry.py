"""From a policy's name, or a model file, to a policy."""

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from nextop._errors import InputError
from nextop.policies._policy import ModelError, Policy
from nextop.shop._model import Objective

if TYPE_CHECKING:
    from nextop.policies._model_file import Model

# Each module has FEATURE_SCHEMA or FEATURE_SCHEMAS, and `make_policy(model, seed)`, which runs a
# trial inference.
METHODS = {
    "scorer": "nextop.policies.scorer._policy",
    "own": "nextop.policies.scorer._own",
    "luo-dqn": "nextop.policies.papers.luo_dqn._policy",
    "lu-ddqn": "nextop.policies.papers.lu_ddqn._policy",
    "d3qpn": "nextop.policies.papers.d3qpn._policy",
    "etdqn": "nextop.policies.papers.etdqn._policy",
    "mdrl": "nextop.policies.papers.mdrl._policy",
}
SHIPPED_MODELS = ("makespan", "tardiness", "luo-dqn", "lu-ddqn", "d3qpn", "etdqn", "mdrl")


def load_model(name: str | os.PathLike[str]) -> "Model":
    """Load a shipped model by its name, or any model by its path."""
    from nextop.policies._model_file import Model

    if name in SHIPPED_MODELS:
        return Model.read(Path(__file__).parent / "models" / f"{name}.onnx", str(name))
    return Model.read(Path(name))


def policy_from_model(model: "Model", seed: int = 0) -> Policy:
    """Raise `InputError` unless this release knows the model's features and the model answers."""
    info = model.info
    if info.method not in METHODS:
        raise InputError(f"{model.name}: unknown method {info.method!r}")
    method = importlib.import_module(METHODS[info.method])
    known = getattr(method, "FEATURE_SCHEMAS", None) or (method.FEATURE_SCHEMA,)
    if info.feature_schema not in known:
        raise InputError(
            f"{model.name}: trained on {info.method} feature schema {info.feature_schema}, "
            f"but this release computes schema {' and '.join(map(str, known))}"
        )
    try:
        return method.make_policy(model, seed)
    except ModelError as error:
        raise InputError(f"trial inference: {error}") from error


def load_policy(
    name: str | os.PathLike[str], objective: Objective = "tardiness", seed: int = 0
) -> Policy:
    """Load a rule, a shipped model or an `.onnx` file. A model keeps its own objective."""
    from nextop.policies.rules._policy import RulePolicy, parse_rule

    name = os.fspath(name)
    if name in SHIPPED_MODELS or name.lower().endswith(".onnx"):
        return policy_from_model(load_model(name), seed)
    rule = parse_rule(name, also_known=(*SHIPPED_MODELS, "or the path of an .onnx file"))
    return RulePolicy(rule, objective, seed)
