"""Moves of whole jobs between factories. See `_moves` for what a move returns."""

from nextop._jit import inner_kernel
from nextop._records import Ints
from nextop.lookahead.search._basics import below, uniform
from nextop.lookahead.search._problem import Choice, Problem
from nextop.lookahead.search.annealing._moves import Draft
from nextop.shop.kernels._tables import NEVER, NONE


@inner_kernel
def can_change_factory(problem: Problem, choice: Choice) -> bool:
    """Tell whether a choice opens a job that has not begun and lies wholly in the window."""
    job = problem.jobs[choice.job]
    return job.any_factory and choice.operation == job.first and job.deadline == NEVER


@inner_kernel
def _choice_in(problem: Problem, dice: Ints, operation: int, factory: int) -> int:
    """Draw one of an operation's machines in a factory, mostly a fast one."""
    row = problem.operations[operation]
    found, least = NONE, NEVER
    for index in range(row.first_choice, row.end_choice):
        choice = problem.choices[index]
        if choice.factory == factory:
            time = choice.time * (1 + uniform(dice))
            if time < least:
                found, least = index, time
    return found


@inner_kernel
def _relocate(problem: Problem, draft: Draft, first: int, job: int, factory: int) -> None:
    for position in range(first, problem.terms[0].window):
        choice = problem.choices[draft.trial[position]]
        if choice.job == job:
            draft.trial[position] = _choice_in(problem, draft.dice, choice.operation, factory)


@inner_kernel
def change_factory(problem: Problem, draft: Draft, cursor: int) -> int:
    """Move a job to another factory. Half the time, one of that factory's takes its place."""
    dice, window = draft.dice, problem.terms[0].window
    choice = problem.choices[draft.order[cursor]]
    operation = problem.operations[choice.operation]
    drawn = operation.first_choice + below(dice, operation.end_choice - operation.first_choice)
    home = choice.factory
    away = problem.choices[drawn].factory
    if home == away:
        return 0
    _relocate(problem, draft, cursor, choice.job, away)
    if uniform(dice) < 0.5:
        for position in range(cursor + 1, window):
            other = problem.choices[draft.order[position]]
            if (
                other.factory == away
                and can_change_factory(problem, other)
                and uniform(dice) < 0.5
                and _choice_in(problem, dice, other.operation, home) != NONE
            ):
                _relocate(problem, draft, position, other.job, home)
                break
    return window
