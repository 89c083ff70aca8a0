"""The policies of a comparison."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.gateway.models._store import ModelStore
from nextop.journal._journal import JOURNAL_FILE
from nextop.policies._model_file import Model
from nextop.policies._policy import Policy
from nextop.policies._registry import SHIPPED_MODELS, load_model, load_policy, policy_from_model
from nextop.shop._model import Objective

STRONG_RULES: dict[Objective, tuple[str, ...]] = {
    "makespan": ("mwkr", "mopnr", "pt+winq", "spt", "fifo"),
    "tardiness": ("atcs", "covert", "mod", "pt+winq+sl", "fifo"),
}


class Contender(NamedTuple):
    """`make` gives a fresh policy for a seed. A rule has no `digest`."""

    name: str
    make: Callable[[int], Policy]
    digest: str | None = None
    model: Model | None = None


def named(name: str, objective: Objective) -> Contender:
    if name in SHIPPED_MODELS or name.lower().endswith(".onnx"):
        model = load_model(name)
        policy_from_model(model)
        return Contender(name, lambda seed: policy_from_model(model, seed), model.digest, model)
    load_policy(name, objective)
    return Contender(name, lambda seed: load_policy(name, objective, seed))


def active(config: GatewayConfig) -> Contender:
    """Return the policy that a gateway runs, as its state folder has it."""
    if not (config.state_path / JOURNAL_FILE).exists():
        raise InputError(
            f"{config.state_path}: no gateway has run here, so its active model is unknown; "
            "copy the gateway's state folder here, or name its policy with --baseline"
        )
    store = ModelStore(config)
    if not store.shelf.deployed:
        name = config.chosen_policy
        return named(name, config.chosen_objective)._replace(name=Path(name).name)
    stored = store.shelf.deployed[-1]
    return Contender(stored.name, lambda seed: store.load(stored).policy, stored.digest)


def line_up(baseline: Contender, names: Sequence[str], objective: Objective) -> list[Contender]:
    """Return the baseline, then the others. With no other, the default model and strong rules."""
    others = _others(baseline, names, objective)
    others = others or _others(baseline, [objective, *STRONG_RULES[objective]], objective)
    if any(other.name == baseline.name for other in others):
        baseline = baseline._replace(name=f"{baseline.name} (active)")
    return [baseline, *others]


def _others(baseline: Contender, names: Sequence[str], objective: Objective) -> list[Contender]:
    found = (named(name, objective) for name in dict.fromkeys(names))
    return [c for c in found if (c.name, c.digest) != (baseline.name, baseline.digest)]
