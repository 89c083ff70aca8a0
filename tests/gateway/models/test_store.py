import pytest

from nextop import InputError, Machine, Plant
from nextop.gateway.models._store import ModelStore
from nextop.gateway.models._trial import try_out
from nextop.policies._policy import Policy
from nextop.policies._registry import SHIPPED_MODELS
from tests.gateway.running import make_config


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_each_shipped_model_passes_its_trial(tmp_path, name):
    config = make_config(tmp_path, ["saw", "mill", "drill"], policy=name)
    assert ModelStore(config).load(None).info.name == name


def test_a_policy_that_never_dispatches_fails_its_trial():
    class Idle(Policy):
        name, objective = "idle", "tardiness"

        def choose(self, shop):
            return None

    with pytest.raises(InputError, match="leaves jobs waiting"):
        try_out(Idle(), Plant((Machine("saw"),)))
