"""The deployed models, as policies that have passed their trial."""

from pathlib import Path
from typing import NamedTuple

from nextop.gateway.models._trial import try_on, try_out
from nextop.journal._models import ModelFiles, Stored
from nextop.policies._policy import Policy
from nextop.policies._registry import SHIPPED_MODELS, load_model, load_policy, policy_from_model
from nextop.protocol._messages import PolicyInfo
from nextop.shop.saving._snapshot import Snapshot

MODELS_KEPT = 5


class Loaded(NamedTuple):
    policy: Policy
    info: PolicyInfo


class ModelStore(ModelFiles):
    def load(self, stored: Stored | None, shop: Snapshot | None = None) -> Loaded:
        """Return a stored model, or the config's policy, once it has passed its trial."""
        config, name = self._config, self._config.chosen_policy
        if stored is None and not (name in SHIPPED_MODELS or name.lower().endswith(".onnx")):
            policy = load_policy(name, config.chosen_objective)
            return Loaded(policy, PolicyInfo(name, policy.objective))
        if stored is None:
            model = load_model(name)
            model.name = Path(name).name
        else:
            model = self.model(stored)
        try_out(policy_from_model(model), config.plant)
        if shop is not None:
            try_on(policy_from_model(model), config.plant, shop)
        policy = policy_from_model(model)
        policy.check_plant(config.plant)
        return Loaded(policy, PolicyInfo(model.name, policy.objective, model.digest))
