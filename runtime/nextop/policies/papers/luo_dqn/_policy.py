"""luo-dqn at run time: the network values the rules, and a seeded softmax draws one."""

import math
from collections.abc import Callable

import numpy as np

from nextop._errors import InputError
from nextop._records import Floats, Singles
from nextop.policies._model_file import Model
from nextop.policies._policy import Policy
from nextop.policies.papers._rule_picker import RulePicker, Select, State
from nextop.policies.papers.compound_rules._picker import BookingPicker, with_model
from nextop.policies.papers.luo_dqn._features import FEATURES, measure
from nextop.policies.papers.luo_dqn._rules import RULES, apply_rule
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import Tables

# Bookings count as complete in the ratios, so each reading of Section 5.2 has its own schema.
READY_SCHEMA, UNFINISHED_SCHEMA = FEATURE_SCHEMAS = 1, 2
MU = 1.6  # Section 6.2


class LuoPicker(BookingPicker):
    """A rule chooses among the ready jobs or, if it `books_ahead`, among all unfinished ones."""

    name = "luo-dqn"
    features = FEATURES
    rules = RULES
    uses_gaps = False

    def __init__(self, select: Select, seed: int = 0, books_ahead: bool = False) -> None:
        super().__init__(select, seed)
        self._books_ahead = books_ahead

    def _measure(self, shop: Tables) -> tuple[float, ...]:
        return measure(shop, self.plan)

    def _apply_rule(self, shop: Tables, rule: int, chances: Floats) -> int:
        ahead = self._books_ahead and self._may_book_ahead(shop)
        return apply_rule(shop, self.plan, rule, chances, ahead)


def softmax_selection(q_values: Callable[[State], Singles], mu: float, seed: int) -> Select:
    """Draw action a with probability exp(mu Q(a)) / sum of exp(mu Q) (Eq. 11).

    The largest of mu Q plus Gumbel noise has just that distribution, and cannot overflow.
    """
    rng = np.random.default_rng([abs(seed), 1])

    def select(picker: RulePicker, shop: Shop) -> int:
        values = q_values(picker.observe(shop))[0]
        return int((mu * values + rng.gumbel(size=len(values))).argmax())

    return select


def make_policy(model: Model, seed: int) -> Policy:
    mu = model.info.settings.get("mu", MU)
    if not isinstance(mu, int | float) or not 0 <= mu < math.inf:
        raise InputError(f"{model.name}: damaged metadata: mu is {mu!r}")
    select = softmax_selection(lambda state: model.run(state)[0], mu, seed)
    books_ahead = model.info.feature_schema == UNFINISHED_SCHEMA
    return with_model(LuoPicker(select, seed, books_ahead), model)
