"""A shop and a policy: the core under `Dispatcher`, the simulator and the gateway. No I/O."""

from collections.abc import Callable, Iterable

from nextop.policies._policy import ModelError, Pick, Policy
from nextop.policies.rules._policy import FALLBACK, RulePolicy, parse_rule
from nextop.shop._events import Dispatch, Event, Handover
from nextop.shop._shop import Shop
from nextop.shop.floor._floor import Floor
from nextop.shop.handlers._apply import apply_event
from nextop.shop.kernels._queues import next_wake
from nextop.shop.kernels._tables import NEVER
from nextop.shop.times._learning import learn


class Engine:
    """Call `apply` for each event of a batch, then `decide`, and once that is answered `learn`.

    `withdrawn` holds the unstarted dispatches that the last batch took back, and `handovers` the
    changes of operator since the one before. `policy_error` says why a rule answered in the
    policy's place, until the policy dispatches again. `on_pick` is called just before each
    dispatch, with the policy that chose it.
    """

    def __init__(self, shop: Shop, policy: Policy) -> None:
        self.shop = shop
        self.withdrawn: list[Dispatch] = []
        self.handovers: list[Handover] = []
        self.policy_error: str | None = None
        self.fallback_count = 0
        self.on_pick: Callable[[Policy, Pick], None] | None = None
        self.use(policy)

    def use(self, policy: Policy) -> None:
        """Change the policy, or raise `InputError` if it cannot model this shop and its jobs."""
        policy.check_plant(self.shop.plant.plant)
        for job in (*self.shop.jobs.values(), *self.shop.pending.values()):
            policy.check_job(job)
        self.policy = policy
        self.policy_error = None
        self._fallback = RulePolicy(parse_rule(FALLBACK[policy.objective]), policy.objective)

    def apply(self, event: Event) -> str:
        """Apply an event, or raise `EventError` and change nothing. Say why it had no effect."""
        return apply_event(self.shop, event, self.policy.check_job)

    def decide(self, now: float = 0.0) -> list[Dispatch]:
        """Return all that should start. The clock moves on to `now` if that is later."""
        self._end_batch(now)
        dispatches: list[Dispatch] = []
        try:
            self._fill(self.policy, dispatches)
            if dispatches:
                self.policy_error = None
        except ModelError as error:
            self.policy_error = str(error)
            self.fallback_count += 1
            self._fill(self._fallback, dispatches)
        if self.shop.has_resources:
            self._take_handovers()
        return dispatches

    def replay(self, now: float, dispatches: Iterable[Dispatch]) -> None:
        """End a batch with the dispatches that `decide` once gave, whatever the policy is today."""
        self._end_batch(now)
        for dispatch in dispatches:
            self.shop.impose(dispatch)
            self.shop.dispatch_count += 1
            self.shop.staff()
        self._take_handovers()

    @property
    def wake_at(self) -> float | None:
        """When to call `decide` again if no event comes first."""
        shop = self.shop
        asked = self.policy.wake_at if self.policy.wake_at > shop.now else NEVER
        wake = min(next_wake(shop.store.tables), shop.next_release, asked)
        return None if wake == NEVER else float(wake)

    def _end_batch(self, now: float) -> None:
        shop = self.shop
        if now > shop.now:
            shop.advance(now)
        if shop.has_resources:
            shop.staff()
        self.withdrawn, shop.withdrawn = shop.withdrawn, []

    def _take_handovers(self) -> None:
        self.handovers, self.shop.handovers = self.shop.handovers, []

    def _fill(self, policy: Policy, dispatches: list[Dispatch]) -> None:
        while (pick := policy.choose(self.shop)) is not None:
            if self.on_pick is not None:
                self.on_pick(policy, pick)
            dispatch = self.shop.dispatch(*pick)
            if dispatch is None:
                raise ModelError(f"{policy.name} chose a pair that cannot start")
            dispatches.append(dispatch)


def play_round(
    engine: Engine, floor: Floor, before_decision: Callable[[Engine], None] | None = None
) -> None:
    """Take a simulated floor to its next instant, and start what the engine then decides."""
    for event in floor.advance(engine.wake_at):
        engine.apply(event)
    if before_decision is not None:
        before_decision(engine)
    start_due(engine, floor)


def play_out(engine: Engine, floor: Floor) -> None:
    """Play a shop on, until all is done or nothing moves."""
    start_due(engine, floor)
    while not floor.done:
        if floor.next_time == NEVER and engine.wake_at is None:
            return
        play_round(engine, floor)


def start_due(engine: Engine, floor: Floor) -> None:
    """Let a simulated floor start what the engine decides now."""
    for event in floor.start(engine.decide()):
        engine.apply(event)
    if engine.handovers:
        floor.hand_over(engine.handovers)
    learn(engine.shop)
