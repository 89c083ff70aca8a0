"""A policy whose action, at each decision point, is one of its rules.

The Q-learning methods share this shape. Only `select` differs between the gateway (a model), a
baseline (one rule, or a random one) and training (which pauses to ask the learner).
"""

import hashlib
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from nextop.policies._policy import Pick, Policy

if TYPE_CHECKING:
    from nextop.shop._shop import Shop

State = dict[str, NDArray[Any]]  # the network's inputs, by name
Select = Callable[["RulePicker", "Shop"], int | None]


class RulePicker(Policy):
    """`select` returns an index into `rules`, or None to pause the round at this decision."""

    rules: tuple[str, ...]

    def __init__(self, select: Select) -> None:
        self.select = select

    @abstractmethod
    def at_decision(self, shop: "Shop") -> bool:
        """Tell whether an action is needed before `next_pick`. Asking twice changes nothing."""

    @abstractmethod
    def observe(self, shop: "Shop") -> State:
        """Return the state at a decision point, in arrays that the caller may keep."""

    @abstractmethod
    def take(self, shop: "Shop", action: int) -> None:
        """Apply the rule with this index to the policy's own plan. Leave `shop` unchanged."""

    @abstractmethod
    def next_pick(self, shop: "Shop") -> Pick | None:
        """Return a pair that the actions so far make due now, or None to end the round."""

    def choose(self, shop: "Shop") -> Pick | None:
        while self.at_decision(shop):
            action = self.select(self, shop)
            if action is None:
                return None
            self.take(shop, action)
        return self.next_pick(shop)


def draw(*keys: object) -> float:
    """Return a number in [0, 1) that depends on the keys alone, so a restart changes nothing."""
    digest = hashlib.blake2b(repr(keys).encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
