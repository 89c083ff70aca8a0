"""The orders that a search starts from: the policy's own roll-out, and an earlier plan."""

from typing import NamedTuple

import numpy as np

from nextop._jit import kernel
from nextop._records import Floats, Ints, Singles, columns
from nextop.lookahead.search._cost import Times, new_times
from nextop.lookahead.search._problem import Problem, choice_on, new_order
from nextop.policies._policy import Policy
from nextop.policies.rules._kernels import RANDOM
from nextop.policies.rules._policy import FALLBACK, RulePolicy, parse_rule
from nextop.policies.rules._rollout import roll_out_rule
from nextop.policies.scorer._pairs import new_workspace
from nextop.policies.scorer._rollout import roll_out
from nextop.shop._playing import NO_FUTURE, TO_THE_END, Trace, begin, new_trace
from nextop.shop._tables import NONE, Tables, copy_tables

_STEPS = 2**24  # more than any job has


class Sketch(NamedTuple):
    """What outlasts a plan's problem. One entry for each operation, in rising order of `key`."""

    key: Ints  # of its job's identity and its step
    machine: Ints
    start: Floats


def can_roll_out(policy: Policy) -> bool:
    """Tell whether a roll-out is this policy's own. For any other, a rule stands in."""
    if isinstance(policy, RulePolicy):
        return parse_rule(policy.name).sequencing != RANDOM
    return _weights_of(policy) is not None


def _weights_of(policy: Policy) -> Singles | None:
    if isinstance(policy, RulePolicy):  # A rule alone should not load onnxruntime.
        return None
    from nextop.policies.scorer._policy import ScorerPolicy

    return policy.weights if isinstance(policy, ScorerPolicy) else None


def rolled_out(shop: Tables, problem: Problem, policy: Policy, widest: int) -> tuple[Ints, Times]:
    """Return the order and the times that the policy would make if nothing else happened."""
    shop, trace = copy_tables(shop), new_trace(shop)
    begin(shop, NO_FUTURE, trace)
    jobs = len(problem.jobs)
    if (weights := _weights_of(policy)) is not None:
        work = new_workspace(jobs * widest, len(shop.machines))
        by_due = policy.objective == "tardiness"
        roll_out(shop, work, weights, by_due, NO_FUTURE, trace, TO_THE_END)
    if trace.progress[0].dispatches < len(problem.operations):
        is_rule = isinstance(policy, RulePolicy)
        rule = parse_rule(policy.name if is_rule else FALLBACK[policy.objective])
        scratch = np.zeros(jobs, np.int64), np.zeros(jobs)
        roll_out_rule(shop, *rule[1:], *scratch, NO_FUTURE, trace, TO_THE_END)
    order, times = new_order(problem), new_times(problem)
    _read_trace(problem, trace, np.zeros(len(shop.operations), np.int64), order, times)
    return order, times


def keys_of(problem: Problem) -> Ints:
    jobs = columns(problem.jobs)
    offsets = jobs["identity"] * _STEPS + jobs["first_step"] - jobs["first"]
    return np.repeat(offsets, jobs["end"] - jobs["first"]) + np.arange(len(problem.operations))


def repaired(problem: Problem, earlier: Sketch, order: Ints, times: Times) -> Ints:
    """Return an earlier plan for today's work. What it lacks goes as in `order` and `times`."""
    if not len(earlier.key):
        return order
    keys = keys_of(problem)
    found = np.searchsorted(earlier.key, keys).clip(max=len(earlier.key) - 1)
    known = earlier.key[found] == keys
    machine = np.where(known, earlier.machine[found], NONE)
    start = np.where(known, earlier.start[found], times.start)
    choices = np.sort(order)  # An operation's choices follow those of the one before it.
    _keep_machines(problem, machine, choices, start)
    return choices[np.argsort(start, kind="stable")]


@kernel
def _keep_machines(problem: Problem, machine: Ints, choices: Ints, start: Floats) -> None:
    """Take over the machines that are still possible, and make each job's starts rise."""
    for job_index in range(len(problem.jobs)):
        job = problem.jobs[job_index]
        complete = True
        for index in range(job.first, job.end):
            complete &= choice_on(problem, index, machine[index]) != NONE
        for index in range(job.first, job.end):
            kept = choice_on(problem, index, machine[index])
            if kept != NONE and (complete or not job.any_factory):
                choices[index] = kept
            if index > job.first:
                start[index] = max(start[index], start[index - 1])


@kernel
def _read_trace(problem: Problem, trace: Trace, index_of: Ints, order: Ints, times: Times) -> None:
    for index in range(len(problem.operations)):
        row = problem.operations[index].row
        index_of[row] = index
        times.start[index], times.end[index] = trace.start[row], trace.end[row]
    for position in range(len(order)):
        row = trace.sequence[position]
        order[position] = choice_on(problem, index_of[row], trace.machine[row])
    for index in range(len(problem.jobs)):
        job = problem.jobs[index]
        times.finish[index] = times.end[job.end - 1] if job.end > job.first else job.ready
