"""Who decides: the active policy, with a shadow model beside it, or as advice only."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from nextop._config import GatewayConfig
from nextop._engine import Engine
from nextop.gateway._crash_guard import CrashGuard
from nextop.gateway._shadow import Adviser, ShadowModel
from nextop.journal._journal import Batch
from nextop.policies._policy import Candidate, Pick, Policy
from nextop.protocol._messages import Alarm, Outgoing
from nextop.shop._events import Dispatch
from nextop.shop._shop import Shop

if TYPE_CHECKING:
    from nextop.lookahead._lookahead import Lookahead

RANKED = 4  # the chosen job and its rivals for the same machine
_SEARCHED = 100  # of the best pairs, for the chosen one. Those above it could not start.


class Decider:
    """`changed` asks for a decision without waiting for an event."""

    def __init__(self, config: GatewayConfig, policy: Policy) -> None:
        self.policy = policy
        self.lookahead: Lookahead | None = None
        self._config = config
        self.shadow: ShadowModel | None = None
        self.adviser = Adviser(config)
        self.changed = False
        self.fallbacks = 0
        self._advising = config.mode == "shadow"
        self._advice: list[Dispatch] = []
        self._batch = Batch(0)
        self._rankings: dict[str, Iterable[Candidate]] = {}  # of that batch, not read yet

    @property
    def error(self) -> str | None:
        """Why a rule is answering in the model's place."""
        return self._engine.policy_error

    def attach(self, shop: Shop) -> Engine:
        self.lookahead = with_lookahead(self.policy, self._config)
        self._engine = Engine(shop, self._in_charge(self.policy, self.lookahead))
        self._engine.on_pick = None if self._advising else self._note_ranking
        self._rankings = {}
        return self._engine

    def use(self, policy: Policy) -> None:
        """Swap the policy, or raise `InputError` if it cannot model the shop."""
        lookahead = with_lookahead(policy, self._config)
        self._engine.use(self._in_charge(policy, lookahead))
        self.policy, self.lookahead, self.changed = policy, lookahead, True

    def decide(self, batch: Batch) -> None:
        """End a batch at its time, and write the decision into it."""
        engine = self._engine
        self._batch, self.changed = batch, False
        before = engine.fallback_count
        (self._advise if self._advising else self._dispatch)(batch)
        self.fallbacks += engine.fallback_count - before

    def explained(self) -> Batch | None:
        """Add the rankings to the last batch and return it, or None if it lacks none.

        Call this once its answers are out, and before the shop changes again.
        """
        rankings, self._rankings = self._rankings, {}
        if not rankings:
            return None
        self._batch.rankings = {name: list(ranking) for name, ranking in rankings.items()}
        return self._batch

    def advice(self, batches: list[Batch]) -> list[Outgoing]:
        return self.adviser.advise(self._advice, batches) if self._advising and batches else []

    def catch_up(self) -> None:
        if self.shadow is not None:
            self.shadow.catch_up()

    def conditions(self) -> Iterator[Alarm]:
        if self.error is not None:
            yield Alarm("fallback", "", f"a rule answers in the model's place: {self.error}")
        if self.shadow is not None and self.shadow.error is not None:
            yield Alarm("shadow_failed", "", f"the shadow model failed: {self.shadow.error}")

    def _in_charge(self, policy: Policy, lookahead: Policy | None) -> Policy:
        return CrashGuard(policy if self._advising else lookahead or policy)

    def _advise(self, batch: Batch) -> None:
        engine, shop = self._engine, self._engine.shop
        engine.replay(batch.time, ())
        batch.withdrawn = engine.withdrawn
        engine.shop = shop.scratch()
        try:
            self._advice = engine.decide()
        finally:
            engine.shop = shop

    def _dispatch(self, batch: Batch) -> None:
        engine, shop = self._engine, self._engine.shop
        shop.advance(batch.time)
        if self.shadow is not None:
            self.shadow.watch(shop, batch)
        if self._config.clock == "events" and self._config.searches and batch.events:
            self._search_now(shop)
        batch.dispatches = engine.decide()
        batch.withdrawn, batch.handovers = engine.withdrawn, engine.handovers

    def _search_now(self, shop: Shop) -> None:
        """On the `events` clock no time passes between events, so the answer has to wait."""
        from nextop.lookahead.search._budget import Budget

        settings = self._config.lookahead
        if self.lookahead is not None and self.lookahead.is_stale(shop):
            self.lookahead.improve(shop, Budget(settings.seconds, settings.iterations))

    def _note_ranking(self, policy: Policy, pick: Pick) -> None:
        shop = self._engine.shop
        self._batch.policy = policy.name
        dispatch_id = f"{shop.dispatch_prefix}{shop.dispatch_count + 1}"
        ranking = policy.ranking(shop, _SEARCHED, pick.machine)
        self._rankings[dispatch_id] = _with_rivals(shop.job_at(pick.job).id, ranking)


def _with_rivals(job: str, ranking: Iterable[Candidate]) -> Iterator[Candidate]:
    """Yield a job's own pair and the best of the others, in their order."""
    rivals, is_found = RANKED - 1, False
    for pair in ranking:
        is_own = pair.job == job and pair.can_start and not is_found
        if is_own or rivals:
            yield pair
            rivals, is_found = rivals - (not is_own), is_found or is_own
        if is_found and not rivals:
            return


def with_lookahead(policy: Policy, config: GatewayConfig) -> "Lookahead | None":
    """Return a policy's lookahead, with no plan yet, if the config keeps one."""
    if not config.plans:
        return None
    from nextop.lookahead._lookahead import Lookahead

    return Lookahead(policy)
