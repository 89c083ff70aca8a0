"""The weights that training starts from: a sensible rule, and small random ReLU units."""

import numpy as np

from nextop._records import Singles
from nextop.policies.scorer import _features as feature
from nextop.policies.scorer._network import WEIGHTS_SHAPE
from nextop.policies.scorer._pairs import FEATURES
from nextop.shop._model import Objective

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


def starting_weights(objective: Objective, rng: np.random.Generator) -> Singles:
    weights = rng.normal(0, 0.15, WEIGHTS_SHAPE).astype(np.float32)
    weights[FEATURES] = 0.1 * np.sign(weights[FEATURES])
    weights[:, 0] = 0
    for index, weight in (_ANY_OBJECTIVE | _RULE[objective]).items():
        weights[index, 0] = weight
    return weights
