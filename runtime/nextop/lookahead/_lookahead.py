"""A policy with a plan: the plan answers while it is valid and better, the policy otherwise."""

from collections.abc import Iterable

from nextop.lookahead._habits import Habits
from nextop.lookahead._outlook import Outlook
from nextop.lookahead._plan import Plan, Step
from nextop.lookahead._planner import Request, make_plan, request_for
from nextop.lookahead._start import Sketch, can_roll_out
from nextop.lookahead.book._advising import give_advice
from nextop.lookahead.book._sampled import Findings
from nextop.lookahead.search._budget import Budget
from nextop.policies._policy import Candidate, Pick, Policy
from nextop.policies.scorer.books._workspace import NO_ADVICE
from nextop.shop._model import Job, Plant
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER
from nextop.shop.times._learning import set_learning

# How far, in S, a start may be from its planned time before the plan is
_STALE_DRIFT = 0.5  # made again,
_VOID_DRIFT = 4.0  # and no longer followed in the meantime.
_ADVICE_LASTS = 0.15  # of the operations that were open


class Lookahead(Policy):
    """Stands in an engine in the place of `policy`. It never searches while it answers.

    Call `improve`; or `request`, then `make_plan` on any thread, then `offer`.
    """

    def __init__(self, policy: Policy, seed: int = 0) -> None:
        self.policy = policy
        self.name, self.objective = policy.name, policy.objective
        self.plan: Plan | None = None
        self.planned_picks = 0  # how many dispatches came from a plan
        self.is_unasked = False  # The plan has changed since the last `choose`.
        self._seed = seed
        self._requests = 0
        self._overtaken: Sketch | None = None  # a better plan that came too late
        self._picks: list[tuple[Step, int]] | None = None  # since the request that is out
        self._dispatch_count = 0
        self._drift = 0.0
        self._departed = False
        self._is_exact = True
        self._habits: Habits | None = None
        self._findings = Findings()
        self._by_plan = False
        # A method that keeps a plan of its own can take over only where the shop has changed.
        self._void_drift = _VOID_DRIFT if can_roll_out(policy) else NEVER

    def check_plant(self, plant: Plant) -> None:
        self.policy.check_plant(plant)

    def check_job(self, job: Job) -> None:
        self.policy.check_job(job)

    def choose(self, shop: Shop) -> Pick | None:
        plan = self.plan
        self._by_plan, self.is_unasked = self.is_following(shop), False
        if plan is not None and self._by_plan:
            pick = plan.take_due(shop)
            self.wake_at = plan.wake_at
        else:
            pick = self.policy.choose(shop)
            self.wake_at = self.policy.wake_at
        if pick is not None and (plan is not None or self._picks is not None):
            self._note(shop, pick)
        return pick

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> Iterable[Candidate]:
        return [] if self._by_plan else self.policy.ranking(shop, limit, machine)

    def is_following(self, shop: Shop) -> bool:
        plan = self.plan
        if plan is None or not plan.is_better or plan.revision != shop.revision:
            return False
        return self._drift <= self._void_drift and shop.now < plan.expires_at

    def is_stale(self, shop: Shop) -> bool:
        """Tell whether anything has happened that the plan did not foresee."""
        plan = self.plan
        return (
            plan is None
            or plan.revision != shop.revision
            or shop.now >= plan.expires_at
            or self._departed
            or self._drift > _STALE_DRIFT
            or self._dispatch_count != shop.dispatch_count
        )

    def improve(self, shop: Shop, budget: Budget) -> None:
        if budget and shop.learning is None:
            set_learning(shop, corrects=False, times=True)
        if self._is_well_advised(shop):
            return
        self.offer(shop, make_plan(self.request(shop), budget))

    def earlier(self) -> tuple[Sketch, ...]:
        """Return the searched plans that the next one should start from."""
        plan = self.plan
        sketches = plan.sketch if plan and plan.is_better else None, self._overtaken
        return tuple(sketch for sketch in sketches if sketch is not None)

    def request(self, shop: Shop) -> Request:
        """Copy the state for `make_plan`. Only the latest request's plan may be offered."""
        self._picks = []
        self._requests += 1
        self._habits = Habits.of(shop, self._habits)
        seed = self._seed * 2**32 + self._requests
        return request_for(shop, self.policy, self.earlier(), seed)._replace(
            is_exact=self._is_exact, habits=self._habits, findings=self._findings
        )

    def offer(self, shop: Shop, plan: Plan) -> bool:
        """Take a plan if all that has happened since its request fits it. Return whether it does.

        One that does not fit is a start for the next, and an outlook if there is no better one.
        """
        picks, self._picks = self._picks or [], None
        self._findings = plan.findings or self._findings
        give_advice(self.policy, plan.advice or NO_ADVICE, self._findings.tilt_in_force)
        fits = plan.revision == shop.revision
        fits &= plan.dispatch_count + len(picks) == shop.dispatch_count
        for step, machine in picks:
            fits &= plan.strike(step, machine)
        self._overtaken = plan.sketch if plan.is_better and not fits else None
        if fits or not self.is_following(shop):
            plan.is_better &= fits
            self.plan, self._dispatch_count = plan, shop.dispatch_count
            self._drift, self._departed, self.is_unasked = 0.0, not fits, True
        return fits

    def outlook(self, shop: Shop, depth: int | None = None) -> Outlook:
        """Return the latest plan, with at most `depth` operations a machine. It may be stale."""
        if self.plan is None:
            return Outlook(dict.fromkeys(shop.plant.machine_ids, ()), {})
        return self.plan.outlook(shop, depth)

    def fresh_outlook(self, shop: Shop, depth: int | None = None) -> Outlook:
        """Return what will happen from here with no more search. This changes no decision."""
        if not self.is_stale(shop):
            return self.outlook(shop, depth)
        earlier = self.earlier()[:1] if self.is_following(shop) else ()
        request = request_for(shop, self.policy, earlier)._replace(findings=self._findings)
        return make_plan(request, Budget()).outlook(shop, depth)

    def _is_well_advised(self, shop: Shop) -> bool:
        """Advice outlasts the small departures that make a plan stale."""
        plan = self.plan
        if plan is None or plan.advice is None or plan.revision != shop.revision:
            return False
        done = shop.dispatch_count - plan.dispatch_count
        return self.is_stale(shop) and done < _ADVICE_LASTS * len(plan.queues.entries)

    def _note(self, shop: Shop, pick: Pick) -> None:
        plan = self.plan
        if plan is not None and plan.advice is None and not self._by_plan and self.is_stale(shop):
            plan = None  # Nothing would be learned from holding the pick against it.
        self._dispatch_count += 1
        self.planned_picks += self._by_plan
        if plan is None and self._picks is None:
            return
        step = shop.job_at(pick.job).id, shop.next_step(pick.job)
        if self._picks is not None:
            self._picks.append((step, pick.machine))
        if plan is None:
            return
        if not self._by_plan:
            self._departed |= not plan.strike(step, pick.machine)
        self._departed |= plan.departures > 0
        if (start := plan.start_of(step)) is not None:
            self._drift = max(self._drift, abs(shop.now - start) / plan.scale)
        self._is_exact &= plan.advice is None or self._drift <= _STALE_DRIFT
