"""The weights that training starts from: a sensible rule, and small random ReLU units."""

import numpy as np

from nextop._records import Singles
from nextop.policies.scorer import _features as feature
from nextop.policies.scorer._rollout import Networks
from nextop.policies.scorer._scorer import NO_NETWORK, SHAPES
from nextop.policies.scorer.books import _features as book_feature
from nextop.policies.scorer.books import _rule as book_rule
from nextop.policies.scorer.books._workspace import RULE
from nextop.shop._model import Objective, Scenario
from nextop_trainer.scorer._episode import Episode

_ANY_OBJECTIVE = {
    feature.ABOVE_BEST_END: -1.5,
    feature.ABOVE_FASTEST: -1.0,
    feature.WAIT: -1.5,
    feature.FORCED_IDLE: -0.5,
    feature.SETUP: -1.0,
    feature.FACTORY_LOAD: -0.5,
}
_RULE: dict[Objective, dict[int, float]] = {
    "makespan": {feature.WORK_TO_LONGEST: 1.5, feature.ORDER_REGRET: -0.3, feature.TIME: -0.3},
    "tardiness": {
        feature.TIME: -1.5,
        feature.URGENCY: 1.0,
        feature.WEIGHT: 0.3,
        feature.NEXT_QUEUE: -0.5,
        feature.WAIT: -2.5,
    },
}
_FOR_BOOKS = {
    book_feature.PRICED_WORK: -0.4,
    book_feature.TIME: 0.3,
    book_feature.NEXT_QUEUE: -0.4,
    book_feature.FAMILY_WAITING: 0.3,
    book_feature.ABOVE_BEST_END: -1.5,
    book_feature.ABOVE_FASTEST: -1.0,
    book_feature.WAIT: -4.0,
    book_feature.CANNOT_START: -0.5,
    book_feature.FORCED_IDLE: -1.0,
}
# A longer backlog looks further ahead, and a changeover costs more where the load is high.
_BOOK_RULE = {
    book_rule.SLACK_RATE: -0.2,
    book_rule.SLACK_RATE + 1: -0.7,
    book_rule.SETUP_RATE + 2: 0.4,
    book_rule.NEAR_SLACK: -0.35,
}


def starting_weights(objective: Objective, rng: np.random.Generator) -> Singles:
    return _around(_ANY_OBJECTIVE | _RULE[objective], SHAPES["pairs"], rng)


def starting_book_weights(rng: np.random.Generator) -> Singles:
    weights = _around(_FOR_BOOKS, SHAPES["books"], rng)
    # Twin units cancel at first, so they can weigh enough to learn quickly and yet do no harm.
    weights[:, 3::2] = weights[:, 2::2]
    weights[-1, 2::2], weights[-1, 3::2] = 0.3, -0.3
    weights[RULE] = 0
    weights[RULE, list(_BOOK_RULE)] = list(_BOOK_RULE.values())
    return weights


def network_to_tune(
    networks: Networks, objective: Objective, sample: Scenario | None
) -> tuple[Singles, Singles]:
    """Return the network that is in charge of a plant like `sample`, and the one to keep."""
    if objective != "tardiness":
        return networks.pairs, NO_NETWORK
    if sample is not None and Episode(sample, objective).is_order_book(networks):
        return networks.books, networks.pairs
    return networks.pairs, networks.books


def _around(linear: dict[int, float], shape: tuple[int, int], rng: np.random.Generator) -> Singles:
    weights = rng.normal(0, 0.15, shape).astype(np.float32)
    weights[-1] = 0.1 * np.sign(weights[-1])
    weights[:, 0] = 0
    weights[list(linear), 0] = list(linear.values())
    return weights
