"""From a copy of the shop to a plan. Nothing here touches the live shop, so any thread will do."""

import functools
import zlib
from typing import NamedTuple

import numpy as np

from nextop._records import Ints, columns
from nextop.lookahead._following import roll_out_queues
from nextop.lookahead._habits import Habits
from nextop.lookahead._plan import Plan
from nextop.lookahead._queues import Queues, copy_queues, new_queues
from nextop.lookahead._settle import settle
from nextop.lookahead._start import Sketch, can_roll_out, played, read_trace, repaired, rolled_out
from nextop.lookahead.book._advising import advice_of, advised, wants_advice
from nextop.lookahead.book._sampled import Findings
from nextop.lookahead.search._basics import MODULUS
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._cost import cost_of_finishes, timed
from nextop.lookahead.search._layout import new_problem
from nextop.lookahead.search._prices import set_prices
from nextop.lookahead.search._problem import Problem, Times, is_searchable
from nextop.lookahead.search._search import Search
from nextop.policies._policy import Policy
from nextop.policies.scorer.books._workspace import Advice
from nextop.shop._shop import Shop
from nextop.shop.kernels._playing import Trace
from nextop.shop.kernels._tables import NEVER, Tables, copy_tables

_LEAST_GAIN = 0.01  # in `Terms.unit`: a plan is not reshuffled for less


class Request(NamedTuple):
    """All that planning needs. `earlier` holds plans to start from, the one in force first."""

    shop: Tables
    job_ids: list[str]
    widest: int
    revision: int
    dispatch_count: int
    policy: Policy
    earlier: tuple[Sketch, ...]
    seed: int
    advice: Advice
    is_exact: bool = True  # The floor has so far kept to every plan.
    habits: Habits | None = None  # of a floor whose work does not take its planned time
    findings: Findings = Findings()

    @property
    def strays_widely(self) -> bool:
        """Whether an order that is fixed for due dates would do more harm than good."""
        is_wide = self.habits is not None and self.habits.strays_widely
        return is_wide and self.policy.objective == "tardiness"


class _Candidate(NamedTuple):
    order: Ints
    cost: float
    times: Times


def request_for(
    shop: Shop, policy: Policy, earlier: tuple[Sketch, ...] = (), seed: int = 0
) -> Request:
    tables = copy_tables(shop.tables)
    return Request(
        tables,
        [shop.job_at(row).id for row in tables.open_jobs[: tables.totals[0].open_jobs].tolist()],
        shop.store.widest,
        shop.revision,
        shop.dispatch_count,
        policy,
        earlier,
        seed,
        advice_of(policy),
    )


def make_plan(request: Request, budget: Budget) -> Plan:
    """Use up a request. With no budget and no earlier plan, the result is the policy's roll-out.

    Raises:
        Interrupted: The budget's `go_on` said no during a roll-out.
    """
    machines = columns(request.shop.machines)
    repairs = machines["back_at"][machines["down"]]
    plan = _made_plan(request, budget)
    plan.expires_at = float(repairs[repairs > request.shop.totals[0].now].min(initial=NEVER))
    return plan


def _made_plan(request: Request, budget: Budget) -> Plan:
    began = budget.clock()
    shop, policy = request.shop, request.policy
    settle(shop)
    if wants_advice(request):
        return _advised_plan(request, budget, began)
    trace = rolled_out(shop, policy, request.widest, budget)
    problem = new_problem(shop, trace)
    order, times = read_trace(shop, problem, trace)
    queues, is_final = None, not is_searchable(problem)
    is_outlook = request.strays_widely or not policy.takes_plans
    wanted = bool(budget or request.earlier) and not is_outlook
    if wanted and not is_final:
        set_prices(shop, problem, policy.objective == "makespan", times.finish)
        own = _judged(shop, problem, order)
        earlier = [repaired(problem, sketch, order, times) for sketch in request.earlier]
        candidates = [*(_judged(shop, problem, order) for order in earlier), own]
        if budget:
            search = Search(shop, problem, budget, began, _dice(request))
            found = search.orders(_steadiest(problem, candidates).order)
            candidates += [_judged(shop, problem, order) for order in found]
            is_final = search.is_final
        best = _steadiest(problem, candidates)
        if not problem.terms[0].is_plain:
            own = _as_played(problem, own, times)
        if (better := _tried(shop, problem, best, own, budget)) is not None:
            order, times, queues = better
    is_better = queues is not None
    queues = queues or new_queues(shop, problem, order, times)
    plan = Plan(
        problem, order, times, queues, request.job_ids, request.revision, request.dispatch_count
    )
    # A stand-in's roll-out is no forecast of the policy, so a searched plan always goes before it.
    plan.is_better = is_better or (wanted and not can_roll_out(policy))
    plan.is_final = is_final or is_outlook
    return plan


def _advised_plan(request: Request, budget: Budget, began: float) -> Plan:
    """The policy stays in charge, so the plan's queues are only its outlook."""
    shop = request.shop
    found, findings = advised(request, budget, began, int(_dice(request)[0]))
    problem = new_problem(shop, found.trace)
    order, times = read_trace(shop, problem, found.trace)
    queues = new_queues(shop, problem, order, times)
    plan = Plan(
        problem, order, times, queues, request.job_ids, request.revision, request.dispatch_count
    )
    plan.advice, plan.is_final = found.advice, found.cost == 0 and request.habits is None
    plan.findings = findings
    return plan


def _tried(
    shop: Tables, problem: Problem, best: _Candidate, own: _Candidate, budget: Budget
) -> tuple[Ints, Times, Queues] | None:
    """Return a candidate with its real times, if following it does beat the policy.

    The search's times are exact only in a plain shop. In any other the engine plays the plan.
    """
    if best.order is own.order:
        return None
    queues = new_queues(shop, problem, best.order, best.times)
    if not problem.terms[0].is_plain:
        trace = _followed(shop, queues, budget)
        if trace.progress[0].dispatches < len(best.order):
            return None
        best = _as_played(problem, best, read_trace(shop, problem, trace)[1])
    return (best.order, best.times, queues) if _beats(problem, best, own) else None


def _followed(shop: Tables, queues: Queues, budget: Budget) -> Trace:
    copy = copy_queues(queues)
    return played(shop, budget, lambda tables, *playing: roll_out_queues(tables, copy, *playing))


def _as_played(problem: Problem, candidate: _Candidate, times: Times) -> _Candidate:
    real, estimated = (cost_of_finishes(problem, t.finish) for t in (times, candidate.times))
    return _Candidate(candidate.order, candidate.cost + real - estimated, times)


def _judged(shop: Tables, problem: Problem, order: Ints) -> _Candidate:
    return _Candidate(order, *timed(shop, problem, order))


def _beats(problem: Problem, one: _Candidate, other: _Candidate) -> bool:
    """With all jobs known, the makespan itself decides where it differs."""
    terms = problem.terms[0]
    if terms.for_makespan and not (terms.has_precedence or terms.arriving) and one.cost < NEVER:
        gain = other.times.finish.max() - one.times.finish.max()
        if abs(gain) > 1e-6 * terms.scale:
            return bool(gain > 0)
    return bool(one.cost < other.cost - _LEAST_GAIN * terms.unit)


def _steadiest(problem: Problem, candidates: list[_Candidate]) -> _Candidate:
    """Return the first candidate, unless a later one is clearly better."""
    return functools.reduce(lambda a, b: b if _beats(problem, b, a) else a, candidates)


def _dice(request: Request) -> Ints:
    key = f"{request.seed}/{request.revision}/{request.dispatch_count}"
    return np.array([zlib.crc32(key.encode()) % (MODULUS - 1) + 1], np.int64)
