"""Play a scenario through the engine. A job is unknown until its release."""

import math
from collections.abc import Callable

from nextop._engine import Engine, play_round
from nextop._errors import InputError
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.shop._model import Objective, Scenario, Schedule
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.times._learning import learn_from_scenario


def play(
    scenario: Scenario,
    policy: Policy | str | None = None,
    objective: Objective | None = None,
    seed: int = 0,
    before_decision: Callable[[Engine], None] | None = None,
    max_wait_s: float | None = None,
    past: Scenario | None = None,
) -> Schedule:
    """Return the schedule that a policy makes. A `Policy` that keeps state must be a fresh one.

    With a `past`, the shop starts with the times that it teaches, and goes on learning.
    """
    objective = objective or scenario.default_objective
    if not isinstance(policy, Policy):
        policy = load_policy(policy or objective, objective, seed)
    engine = Engine(Shop(scenario, scenario.origin), policy)
    engine.shop.closed.most = math.inf  # An assembly may come any time after its components.
    engine.shop.max_wait_s = max_wait_s
    if past is not None:
        learn_from_scenario(engine.shop, past)
    floor = Floor(scenario)
    while not floor.done:
        play_round(engine, floor, before_decision)
        if engine.fallback_count:  # A gateway goes on with a rule; a measurement must not.
            raise InputError(f"at time {floor.now:g}: {engine.policy_error or 'the policy failed'}")
    return floor.schedule()
