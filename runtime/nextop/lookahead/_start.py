"""The orders that a search starts from: the policy's own roll-out, and an earlier plan."""

import functools
from typing import NamedTuple

import numpy as np

from nextop._jit import inline_kernel, inner_kernel, kernel
from nextop._records import Floats, Ints, columns
from nextop.lookahead.search._budget import Budget, play_through
from nextop.lookahead.search._problem import Problem, Times, choice_on, new_order, new_times
from nextop.policies._policy import Player, Policy
from nextop.policies.rules._kernels import RANDOM
from nextop.policies.rules._policy import FALLBACK, RulePolicy, parse_rule
from nextop.shop.kernels._playing import NO_FUTURE, Future, Trace, begin, new_trace
from nextop.shop.kernels._tables import NONE, Tables, copy_tables

_STEPS = 2**24  # more than any job has
_NUDGE = 1e-7  # in S: it orders operations that start together


class Sketch(NamedTuple):
    """What outlasts a plan's problem. One entry for each operation, in rising order of `key`."""

    key: Ints  # of its job's identity and its step
    machine: Ints
    start: Floats  # nudged, so that it also gives the order


def can_roll_out(policy: Policy) -> bool:
    """Tell whether a roll-out is this policy's own. For any other, a rule stands in."""
    if isinstance(policy, RulePolicy):
        return parse_rule(policy.name).sequencing != RANDOM
    return type(policy).player is not Policy.player


def played(
    shop: Tables, budget: Budget, *players: Player | None, future: Future = NO_FUTURE
) -> Trace:
    """Play a copy of a shop to its end. Each player goes on where the one before has given up."""
    shop, trace = copy_tables(shop), new_trace(shop)
    begin(shop, future, trace)
    for player in players:
        if player is not None and shop.totals[0].open_jobs:
            play_through(functools.partial(player, shop, future, trace), budget)
    return trace


def rolled_out(shop: Tables, policy: Policy, widest: int, budget: Budget) -> Trace:
    """Return what the policy would do if nothing else happened."""
    rule = RulePolicy(parse_rule(FALLBACK[policy.objective]), policy.objective)
    return played(shop, budget, policy.player(shop, widest), rule.player(shop, widest))


def read_trace(shop: Tables, problem: Problem, trace: Trace) -> tuple[Ints, Times]:
    """Return the order and the times of a roll-out that dispatched all of a problem's work."""
    order, times = new_order(problem), new_times(problem)
    _read_trace(shop, problem, trace, np.zeros(len(shop.operations), np.int64), order, times)
    return order, times


def sketch_of(problem: Problem, order: Ints, times: Times) -> Sketch:
    machine = columns(problem.choices)["machine"][np.sort(order)]
    return Sketch(_keys_of(problem), machine, _nudged(problem, order, times))


def repaired(problem: Problem, earlier: Sketch, order: Ints, times: Times) -> Ints:
    """Return an earlier plan for today's work. What it lacks goes as in `order` and `times`."""
    if not len(earlier.key):
        return order
    keys = _keys_of(problem)
    found = np.searchsorted(earlier.key, keys).clip(max=len(earlier.key) - 1)
    known = earlier.key[found] == keys
    machine = np.where(known, earlier.machine[found], NONE)
    start = np.where(known, earlier.start[found], _nudged(problem, order, times))
    choices = np.sort(order)  # An operation's choices follow those of the one before it.
    _keep_machines(problem, machine, choices)
    _make_rise(problem, order, start)
    return choices[np.argsort(start, kind="stable")]


def _keys_of(problem: Problem) -> Ints:
    jobs = columns(problem.jobs)
    offsets = jobs["identity"] * _STEPS + jobs["first_step"] - jobs["first"]
    return np.repeat(offsets, jobs["end"] - jobs["first"]) + np.arange(len(problem.operations))


def _nudged(problem: Problem, order: Ints, times: Times) -> Floats:
    start, operations = times.start.copy(), columns(problem.choices)["operation"][order]
    start[operations] += np.arange(len(order)) * _nudge(problem)
    return start


@inline_kernel
def _nudge(problem: Problem) -> float:
    return _NUDGE * problem.terms[0].scale + 1e-15 * abs(problem.terms[0].now)


@kernel
def _keep_machines(problem: Problem, machine: Ints, choices: Ints) -> None:
    """Take over the machines that are still possible."""
    for job_index in range(len(problem.jobs)):
        job = problem.jobs[job_index]
        complete = True
        for index in range(job.first, job.end):
            complete &= choice_on(problem, index, machine[index]) != NONE
        for index in range(job.first, job.end):
            kept = choice_on(problem, index, machine[index])
            if kept != NONE and (complete or not job.any_factory):
                choices[index] = kept


@kernel
def _make_rise(problem: Problem, order: Ints, start: Floats) -> None:
    """Put each start after those of the job's last step and its components. `order` is feasible."""
    for position in range(len(order)):
        choice = problem.choices[order[position]]
        index, operation = choice.operation, problem.operations[choice.operation]
        if index > problem.jobs[choice.job].first:
            start[index] = max(start[index], start[index - 1])
        for listed in range(operation.first_component, operation.end_component):
            component = problem.jobs[problem.components[listed]]
            if component.end > component.first:
                start[index] = max(start[index], start[component.end - 1] + _nudge(problem))


@inner_kernel
def _arrival(problem: Problem, times: Times, choice_index: int) -> float:
    choice = problem.choices[choice_index]
    index, operation = choice.operation, problem.operations[choice.operation]
    arrival = problem.origin.jobs[choice.job].ready
    if index > problem.jobs[choice.job].first:
        arrival = times.end[index - 1] + problem.operations[index - 1].wait_after
    for listed in range(operation.first_component, operation.end_component):
        arrival = max(arrival, times.finish[problem.components[listed]])
    return max(arrival, operation.not_before)


@inner_kernel
def _lead_with_latest(shop: Tables, problem: Problem, order: Ints, times: Times) -> None:
    """Name first, in each batch, the job that it waited for. A roll-out lists a batch together."""
    first = 0
    for position in range(1, len(order)):
        leader, other = problem.choices[order[first]], problem.choices[order[position]]
        start, end = times.start[leader.operation], times.end[leader.operation]
        is_mate = other.machine == leader.machine and times.start[other.operation] == start < end
        if not is_mate or shop.machines[leader.machine].capacity == 1:
            first = position
        elif _arrival(problem, times, order[position]) > _arrival(problem, times, order[first]):
            order[first], order[position] = order[position], order[first]


@kernel
def _read_trace(
    shop: Tables, problem: Problem, trace: Trace, index_of: Ints, order: Ints, times: Times
) -> None:
    for index in range(len(problem.operations)):
        row = problem.operations[index].row
        index_of[row] = index
        times.start[index], times.end[index] = trace.start[row], trace.end[row]
    for position in range(len(order)):
        row = trace.sequence[position]
        order[position] = choice_on(problem, index_of[row], trace.machine[row])
    for index in range(len(problem.jobs)):
        job, ready = problem.jobs[index], problem.origin.jobs[index].ready
        times.finish[index] = times.end[job.end - 1] if job.end > job.first else ready
    _lead_with_latest(shop, problem, order, times)
