"""When the lookahead advises the policy, in place of fixing an order for each machine."""

from typing import TYPE_CHECKING, cast

import numpy as np

from nextop._records import columns
from nextop.lookahead._start import played
from nextop.lookahead.book._search import Advised, BookSearch
from nextop.lookahead.search._budget import Budget
from nextop.policies._policy import Policy
from nextop.policies.scorer.books._workspace import NO_ADVICE, Advice
from nextop.shop.kernels._playing import Trace
from nextop.shop.kernels._tables import Tables

if TYPE_CHECKING:
    from nextop.lookahead._planner import Request
    from nextop.policies.scorer._policy import ScorerPolicy

_FEWEST_OPERATIONS = 150
_FEWEST_WITH_BATCHES = 1000  # Only a fixed order can say who shares a batch.


def advice_of(policy: Policy) -> Advice:
    return getattr(policy, "advice", NO_ADVICE)


def give_advice(policy: Policy, advice: Advice) -> None:
    if hasattr(policy, "advice"):
        policy.advice = advice


def wants_advice(shop: Tables, policy: Policy) -> bool:
    """With little work left, a search of the order itself reaches all of it, and does better."""
    has_batches = columns(shop.machines)["capacity"].max() > 1
    fewest = _FEWEST_WITH_BATCHES if has_batches else _FEWEST_OPERATIONS
    return shop.totals[0].open_operations >= fewest and policy.takes_advice(shop)


def advised(request: "Request", budget: Budget, began: float, seed: int) -> Advised:
    shop = request.shop
    players = cast("ScorerPolicy", request.policy).players(shop, request.widest)

    def play(advice: Advice) -> Trace:
        return played(shop, budget, players(advice))

    search = BookSearch(shop, play, budget, began, np.random.default_rng(seed), request.is_exact)
    return search.best(request.advice)
