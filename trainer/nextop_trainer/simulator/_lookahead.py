"""Play a scenario with the lookahead. Simulated time stands still while it searches."""

import time
from collections.abc import Callable

from nextop._engine import Engine
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead.search._budget import Budget
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.shop._model import Objective, Scenario, Schedule
from nextop_trainer.simulator._play import play


def play_with_lookahead(
    scenario: Scenario,
    policy: Policy | str | None = None,
    objective: Objective | None = None,
    seed: int = 0,
    seconds: float = 0.0,
    iterations: int = 0,
    clock: Callable[[], float] = time.perf_counter,
    past: Scenario | None = None,
) -> Schedule:
    """Spend the budget each time the shop changes unexpectedly. With none, this is `play`."""
    budget = Budget(seconds, iterations, clock)
    if not budget:
        return play(scenario, policy, objective, seed, past=past)
    objective = objective or scenario.default_objective
    if not isinstance(policy, Policy):
        policy = load_policy(policy or objective, objective, seed)
    lookahead = Lookahead(policy, seed)

    def keep_up(engine: Engine) -> None:
        if lookahead.is_stale(engine.shop):
            lookahead.improve(engine.shop, budget)

    return play(scenario, lookahead, objective, seed, keep_up, past=past)
