"""From a copy of the shop to a plan. Nothing here touches the live shop, so any thread will do."""

import functools
import zlib
from typing import NamedTuple

import numpy as np

from nextop._records import Ints
from nextop.lookahead._plan import Plan, named_plan
from nextop.lookahead._settle import settle
from nextop.lookahead._start import Sketch, can_roll_out, repaired, rolled_out
from nextop.lookahead.search._basics import MODULUS
from nextop.lookahead.search._budget import Budget
from nextop.lookahead.search._cost import Times
from nextop.lookahead.search._prices import set_prices
from nextop.lookahead.search._problem import Problem, is_searchable, new_problem
from nextop.lookahead.search._search import WINDOW, is_windowed, search, timed
from nextop.policies._policy import Policy
from nextop.policies._queues import load_queue_kernels
from nextop.policies.rules._policy import RulePolicy, parse_rule
from nextop.shop._model import Job, Machine, Operation, Plant
from nextop.shop._shop import Shop
from nextop.shop._tables import Tables, copy_tables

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


class _Candidate(NamedTuple):
    order: Ints
    cost: float
    times: Times


def request_for(
    shop: Shop, policy: Policy, earlier: tuple[Sketch, ...] = (), seed: int = 0
) -> Request:
    return Request(
        copy_tables(shop.tables),
        list(shop.job_index),
        shop.store.widest,
        shop.revision,
        shop.dispatch_count,
        policy,
        earlier,
        seed,
    )


def make_plan(request: Request, budget: Budget) -> Plan:
    """Use up a request. With no budget and no earlier plan, the result is the policy's roll-out."""
    began = budget.clock()
    shop, policy = request.shop, request.policy
    settle(shop)
    problem = new_problem(shop)
    order, times = rolled_out(shop, problem, policy, request.widest)
    is_better, is_final = False, not is_searchable(problem)
    wanted = bool(budget or request.earlier)
    if wanted and not is_final:
        set_prices(shop, problem, policy.objective == "makespan", times.finish)
        own = _judged(shop, problem, order)
        earlier = [repaired(problem, sketch, order, times) for sketch in request.earlier]
        candidates = [*(_judged(shop, problem, order) for order in earlier), own]
        if budget:
            start = _steadiest(problem, candidates)
            found, is_final = search(shop, problem, start.order, budget, began, _dice(request))
            candidates += [_judged(shop, problem, order) for order in found]
        best = _steadiest(problem, candidates)
        is_better = _beats(problem, best, own)
        if is_better:
            order, times = best.order, best.times
    plan = named_plan(
        problem, order, times, request.job_ids, request.revision, request.dispatch_count
    )
    # A stand-in's roll-out is no forecast of the policy, so a searched plan always goes before it.
    plan.is_better = is_better or (wanted and not can_roll_out(policy))
    plan.is_final = is_final
    if budget and is_windowed(problem):
        plan.reach = WINDOW // 2
    return plan


def warm_up(policy: Policy, searches: bool) -> None:
    """Load or compile the kernels, so that no budget or answer waits for that."""
    shop = Shop(Plant((Machine("saw"), Machine("mill"))))
    for name in ("first", "second"):
        shop.release(Job(name, (Operation({"saw": 1.0}), Operation({"mill": 2.0}))))
    make_plan(request_for(shop, policy), Budget())
    if searches:
        load_queue_kernels(shop)
        for objective in ("makespan", "tardiness"):
            request = request_for(shop, RulePolicy(parse_rule("spt"), objective))
            sketch = make_plan(request, Budget()).sketch
            make_plan(request._replace(earlier=(sketch,)), Budget(iterations=1))


def _judged(shop: Tables, problem: Problem, order: Ints) -> _Candidate:
    return _Candidate(order, *timed(shop, problem, order))


def _beats(problem: Problem, one: _Candidate, other: _Candidate) -> bool:
    """With all jobs known, the makespan itself decides where it differs."""
    terms = problem.terms[0]
    if terms.for_makespan and terms.is_plain and not terms.arriving:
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
