"""Moves for what operations share: a batch, a setup, an operator or a tool. See `_moves`."""

from nextop._jit import inner_kernel
from nextop.lookahead.search._basics import below, uniform
from nextop.lookahead.search._problem import Choice, Problem, choice_on
from nextop.lookahead.search.annealing._moves import Draft, choice_at, few, put_choice, split
from nextop.shop.kernels._tables import NONE


@inner_kernel
def take_turns(problem: Problem, draft: Draft, cursor: int) -> int:
    """Change who is first for an operator or a tool, among operations that start close together."""
    target = cursor + 1 + below(draft.dice, len(problem.machines))
    if target >= problem.terms[0].window:
        return 0
    ahead = uniform(draft.dice) < 0.5
    job = choice_at(problem, draft.order, target if ahead else cursor).job
    split(problem, draft, cursor, target, job, ahead)
    return target + 1


@inner_kernel
def _later_of_family(problem: Problem, draft: Draft, cursor: int, count: int) -> int:
    """Return the position of the `count`th later operation that could run with the cursor's."""
    first, found = choice_at(problem, draft.order, cursor), cursor
    family = problem.operations[first.operation].family
    for position in range(cursor + 1, problem.terms[0].window):
        other = choice_at(problem, draft.order, position)
        is_akin = problem.operations[other.operation].family == family and other.job != first.job
        if is_akin and other.factory == first.factory:
            if choice_on(problem, other.operation, first.machine) != NONE:
                found, count = position, count - 1
            if count == 0:
                break
    return found


@inner_kernel
def join_family(problem: Problem, draft: Draft, cursor: int) -> int:
    """Bring together two operations of a family, on the machine of either and in either order."""
    target = _later_of_family(problem, draft, cursor, few(draft.dice, 0.6))
    if target == cursor:
        return 0
    first, second = choice_at(problem, draft.order, cursor), choice_at(problem, draft.order, target)
    drawn = uniform(draft.dice)
    if drawn < 0.3:
        choice = choice_on(problem, first.operation, second.machine)
        if choice == NONE:
            return 0
        split(problem, draft, cursor, target, first.job, False)
    else:
        choice = choice_on(problem, second.operation, first.machine)
        split(problem, draft, cursor + (drawn < 0.65), target, second.job, True)
    put_choice(problem, draft, cursor, choice)
    return target + 1


@inner_kernel
def _runs_with(draft: Draft, choice: Choice, other: Choice) -> bool:
    is_there = other.machine == choice.machine
    return is_there and draft.start[other.operation] == draft.start[choice.operation]


@inner_kernel
def move_batch(problem: Problem, draft: Draft, cursor: int) -> int:
    """Put the rest of a batch behind the next one on its machine, or that one ahead of it."""
    first = second = choice_at(problem, draft.order, cursor)
    target = cursor
    for position in range(cursor + 1, problem.terms[0].window):
        other = choice_at(problem, draft.order, position)
        if other.machine == first.machine and not _runs_with(draft, first, other):
            if target > cursor and not _runs_with(draft, second, other):
                break
            target, second = position, other
    if target == cursor:
        return 0
    ahead = uniform(draft.dice) < 0.5
    moving = second if ahead else first
    for position in range(cursor, target + 1):
        other = choice_at(problem, draft.order, position)
        draft.carried[other.job] |= _runs_with(draft, moving, other)
    split(problem, draft, cursor, target, moving.job, ahead)
    return target + 1
