"""lu-ddqn at run time: the rule with the highest Q value goes."""

from nextop._records import Floats
from nextop.policies._model_file import Model
from nextop.policies._policy import Policy
from nextop.policies.papers._rule_picker import RulePicker
from nextop.policies.papers.compound_rules._picker import BookingPicker, with_model
from nextop.policies.papers.lu_ddqn._features import FEATURES, measure
from nextop.policies.papers.lu_ddqn._rules import RULES, apply_rule
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import Tables

FEATURE_SCHEMA = 1


class LuPicker(BookingPicker):
    name = "lu-ddqn"
    features = FEATURES
    rules = RULES
    uses_gaps = True

    def _measure(self, shop: Tables) -> tuple[float, ...]:
        return measure(shop, self.plan)

    def _apply_rule(self, shop: Tables, rule: int, chances: Floats) -> int:
        return apply_rule(shop, self.plan, rule, chances, self._may_book_ahead(shop))


def make_policy(model: Model, seed: int) -> Policy:
    def select(picker: RulePicker, shop: Shop) -> int:
        return int(model.run(picker.observe(shop))[0].argmax())

    return with_model(LuPicker(select, seed), model)
