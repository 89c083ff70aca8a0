"""A guard against a plant that is unlike a model's training: would a plain rule do better here?"""

import contextlib
import logging
import threading
from typing import NamedTuple

from nextop._records import columns
from nextop.lookahead._cpu_share import CpuShare
from nextop.lookahead._planner import Request, request_for
from nextop.lookahead._settle import settle
from nextop.lookahead._start import can_roll_out, rolled_out
from nextop.lookahead.search._budget import Budget, Interrupted
from nextop.policies._policy import Policy
from nextop.policies.rules._policy import RulePolicy, parse_rule
from nextop.shop._model import Objective
from nextop.shop._shop import Shop

_RULES: dict[Objective, tuple[str, ...]] = {
    "tardiness": ("atcs", "atcs(6,0.1):queue", "edd:queue", "wspt:queue"),
    "makespan": ("mwkr", "mwkr:queue", "mopnr:load"),
}
_CLEAR_GAIN: dict[Objective, float] = {"tardiness": 0.15, "makespan": 0.05}
_MATERIAL = 0.05  # of the weighted open work: less lateness than this is luck
IN_A_ROW = 3
_CPU_SHARE = 0.1
_log = logging.getLogger("nextop")


class Finding(NamedTuple):
    rule: str
    gain: float  # its least, as a share of the policy's cost

    @property
    def message(self) -> str:
        return (
            f"the rule {self.rule} would do at least {self.gain:.0%} better than the policy on the "
            f"open work, in each of the last {IN_A_ROW} comparisons: retrain, or use that rule"
        )


def clear_gains(request: Request, budget: Budget) -> dict[str, float]:
    """Play the open work under the policy and the rules. Return those that clearly beat it."""
    shop, objective = request.shop, request.policy.objective
    settle(shop)
    totals = shop.totals[0]

    def cost(policy: Policy) -> float:
        played = rolled_out(shop, policy, request.widest, budget).progress[0]
        return float(played.tardiness if objective == "tardiness" else played.makespan - totals.now)

    own = cost(request.policy)
    least = _CLEAR_GAIN[objective] * own
    if objective == "tardiness":
        weight = columns(shop.jobs)["weight"][shop.open_jobs[: totals.open_jobs]].mean()
        least = max(least, _MATERIAL * weight * totals.open_work)
    saved = {
        name: own - cost(RulePolicy(parse_rule(name), objective)) for name in _RULES[objective]
    }
    return {name: saving / own for name, saving in saved.items() if saving > max(least, 0.0)}


class PolicyCheck:
    """Checks on a thread of its own, each time that `poll` finds the shop has moved on."""

    def __init__(self) -> None:
        self._policy: Policy | None = None
        self._gains: list[dict[str, float]] = []  # of the latest checks of that policy
        self._dispatch_count = -1
        self._share = CpuShare(_CPU_SHARE)
        self._thread: threading.Thread | None = None

    @property
    def finding(self) -> Finding | None:
        """The best of the rules that clearly beat the policy in each of the latest checks."""
        latest = self._gains[-IN_A_ROW:]
        if len(latest) < IN_A_ROW:
            return None
        found = [Finding(rule, min(gains.get(rule, 0.0) for gains in latest)) for rule in latest[0]]
        return max((f for f in found if f.gain > 0), key=lambda f: f.gain, default=None)

    @property
    def is_busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def use(self, policy: Policy) -> None:
        """What was found of another policy no longer counts."""
        if policy is not self._policy:
            self._policy, self._gains, self._dispatch_count = policy, [], -1

    def start(self, shop: Shop) -> None:
        """Check the shop as it is now, unless nothing has been dispatched since the last time."""
        policy = self._policy
        if policy is None or self.is_busy or shop.dispatch_count == self._dispatch_count:
            return
        self._dispatch_count = shop.dispatch_count
        self._gains = self._gains[-IN_A_ROW:] if shop.jobs else []
        if shop.jobs and can_roll_out(policy):
            self._share = CpuShare(_CPU_SHARE)
            task = request_for(shop, policy), self._gains
            self._thread = threading.Thread(
                target=self._check, args=task, name="check", daemon=True
            )
            self._thread.start()

    def close(self) -> None:
        self._share.close()
        if self._thread is not None:
            self._thread.join()

    def _check(self, request: Request, results: list[dict[str, float]]) -> None:
        try:
            with contextlib.suppress(Interrupted):
                results.append(clear_gains(request, Budget(go_on=self._share.go_on)))
        except Exception:
            _log.exception("The comparison with the rules failed.")
