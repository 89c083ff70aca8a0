"""When the lookahead advises the policy, in place of fixing an order for each machine."""

from typing import TYPE_CHECKING, cast

import numpy as np

from nextop._records import Floats, columns
from nextop.lookahead._start import played
from nextop.lookahead.book._sampled import Findings, SampledSearch
from nextop.lookahead.book._search import Advised, BookSearch
from nextop.lookahead.search._budget import Budget
from nextop.policies._policy import Policy
from nextop.policies.scorer.books._workspace import NO_ADVICE, Advice
from nextop.shop.kernels._playing import Trace

if TYPE_CHECKING:
    from nextop.lookahead._planner import Request
    from nextop.policies.scorer._policy import ScorerPolicy

_FEWEST_OPERATIONS = 150
_FEWEST_WITH_BATCHES = 1000  # Only a fixed order can say who shares a batch.


def advice_of(policy: Policy) -> Advice:
    return getattr(policy, "advice", NO_ADVICE)


def give_advice(policy: Policy, advice: Advice, tilt: Floats) -> None:
    if hasattr(policy, "advice"):
        cast("ScorerPolicy", policy).follow(advice, tilt)


def wants_advice(request: "Request") -> bool:
    """With little work left, a search of the order itself does better, if the floor keeps to it."""
    shop = request.shop
    has_batches = columns(shop.machines)["capacity"].max() > 1
    fewest = _FEWEST_WITH_BATCHES if has_batches else _FEWEST_OPERATIONS
    is_wanted = shop.totals[0].open_operations >= (1 if request.strays_widely else fewest)
    return is_wanted and request.policy.takes_advice(shop)


def advised(
    request: "Request", budget: Budget, began: float, seed: int
) -> tuple[Advised, Findings]:
    shop, players = request.shop, cast("ScorerPolicy", request.policy).players()
    findings, rng = request.findings, np.random.default_rng(seed)

    def play(advice: Advice) -> Trace:
        return played(shop, budget, players(shop, request.widest, advice, findings.tilt_in_force))

    if request.habits is None:
        search = BookSearch(shop, play, budget, began, rng, request.is_exact)
        return search.best(request.advice), findings
    sampled = SampledSearch(
        *(shop, play, budget, began, rng, False),
        habits=request.habits,
        players=players,
        widest=request.widest,
        findings=findings,
    )
    return sampled.best(request.advice), sampled.findings
