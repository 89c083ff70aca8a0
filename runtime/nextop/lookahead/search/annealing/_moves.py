"""The annealer's moves. Each changes `trial`, a copy of the order, from the cursor on.

An operation that moves takes along all that it would pass and may not: steps of its job, components
and assemblies. An order that is infeasible all the same costs NEVER.

Each move returns the end of the positions that it changed, or 0 if it found nothing to do.
"""

import math
from typing import NamedTuple

from nextop._jit import inner_kernel
from nextop._records import Floats, Ints
from nextop.lookahead.search._basics import below, larger, uniform, unsigned
from nextop.lookahead.search._problem import Choice, Problem, choice_on
from nextop.shop.kernels._tables import NONE

_BLOCK_GAP = 0.3  # in S: a machine that idles for longer ends a block


class Draft(NamedTuple):
    order: Ints
    trial: Ints
    start: Floats  # by operation, as of the start of this sweep
    dice: Ints
    carried: Ints  # by job: 1 while it moves
    spare: Ints


@inner_kernel
def choice_at(problem: Problem, order: Ints, position: int) -> Choice:
    return problem.choices[unsigned(order[unsigned(position)])]


@inner_kernel
def few(dice: Ints, chance: float) -> int:
    """Draw 1, 2, 3, ... with `chance` of going on each time."""
    count, drawn = 1, uniform(dice)
    while drawn < chance:
        count += 1
        drawn /= chance
    return count


@inner_kernel
def _later_on(problem: Problem, draft: Draft, cursor: int, machine: int, count: int) -> int:
    """Return the position of a machine's `count`th operation after the cursor, or of its last."""
    found = cursor
    for position in range(cursor + 1, problem.terms[0].window):
        if count == 0:
            break
        if choice_at(problem, draft.order, position).machine == machine:
            found = position
            count -= 1
    return found


@inner_kernel
def _later_in_block(problem: Problem, draft: Draft, cursor: int, count: int) -> int:
    """Like `_later_on`, within the run of operations that wait for the one at the cursor."""
    terms, first = problem.terms[0], choice_at(problem, draft.order, cursor)
    found, end = cursor, draft.start[first.operation] + first.time
    for position in range(cursor + 1, terms.window):
        choice = choice_at(problem, draft.order, position)
        if choice.machine == first.machine:
            start = draft.start[choice.operation]
            if not terms.has_details and start > end + _BLOCK_GAP * terms.scale:
                break
            found, end = position, start + choice.time
            count -= 1
            if count == 0:
                break
    return found


@inner_kernel
def _is_carried(problem: Problem, draft: Draft, choice: Choice, ahead: bool) -> bool:
    """Tell whether an operation moves. If so, what must stay on its far side moves from now on."""
    if problem.terms[0].components:
        operation = problem.operations[choice.operation]
        for position in range(operation.first_component, operation.end_component):
            if ahead:
                draft.carried[problem.components[position]] |= draft.carried[choice.job]
            else:
                draft.carried[choice.job] |= draft.carried[problem.components[position]]
    return bool(draft.carried[unsigned(choice.job)])


@inner_kernel
def split(problem: Problem, draft: Draft, first: int, last: int, job: int, ahead: bool) -> None:
    """Put a job, and any that are `carried`, ahead of or behind the rest between two positions."""
    begin, step = (last, -1) if ahead else (first, 1)
    draft.carried[job], written, count = 1, begin, 0
    for offset in range(last - first + 1):
        index = draft.order[unsigned(begin + step * offset)]
        if _is_carried(problem, draft, problem.choices[unsigned(index)], ahead):
            draft.spare[unsigned(count)] = index
            count += 1
        else:
            draft.trial[unsigned(written)] = index
            written += step
    for taken in range(count):
        draft.trial[unsigned(written + step * taken)] = draft.spare[unsigned(taken)]
    for other in range(len(draft.carried)):
        draft.carried[other] = 0


@inner_kernel
def put_choice(problem: Problem, draft: Draft, first: int, choice: int) -> None:
    """Put a choice in the place that its operation has in the trial."""
    while choice_at(problem, draft.trial, first).operation != problem.choices[choice].operation:
        first += 1
    draft.trial[first] = choice


@inner_kernel
def _other_choice(problem: Problem, dice: Ints, current: int) -> int:
    """Draw another machine of the same factory: of two draws, the faster one."""
    choice = problem.choices[current]
    operation = problem.operations[choice.operation]
    others = operation.end_choice - operation.first_choice - 1
    found = NONE
    for _ in range(min(others, 2)):
        index = operation.first_choice + below(dice, others)
        index += index >= current
        other = problem.choices[index]
        at_home = other.factory == choice.factory
        if at_home and (found == NONE or other.time < problem.choices[found].time):
            found = index
    return found


@inner_kernel
def move_in_block(problem: Problem, draft: Draft, cursor: int, reach: float) -> int:
    """Put the operation behind some that wait for it, or one of those ahead of it."""
    count = few(draft.dice, math.sqrt(reach) if problem.terms[0].has_details else reach)
    target = _later_in_block(problem, draft, cursor, count)
    if target == cursor:
        return 0
    ahead = uniform(draft.dice) < 0.5
    job = choice_at(problem, draft.order, target if ahead else cursor).job
    split(problem, draft, cursor, target, job, ahead)
    return target + 1


@inner_kernel
def send_away(problem: Problem, draft: Draft, cursor: int) -> int:
    """Move the operation to another machine, at about the same time or a little later."""
    choice = _other_choice(problem, draft.dice, draft.order[cursor])
    if choice == NONE:
        return 0
    passed = few(draft.dice, 0.4) - 1
    target = _later_on(problem, draft, cursor, problem.choices[choice].machine, passed)
    split(problem, draft, cursor, target, problem.choices[choice].job, False)
    put_choice(problem, draft, cursor, choice)
    return target + 1


@inner_kernel
def fetch(problem: Problem, draft: Draft, cursor: int) -> int:
    """Bring a later operation here, on another machine."""
    target = cursor + 1 + below(draft.dice, 2 * len(problem.machines))
    if target >= problem.terms[0].window:
        return 0
    choice = _other_choice(problem, draft.dice, draft.order[target])
    if choice == NONE:
        return 0
    split(problem, draft, cursor, target, problem.choices[choice].job, True)
    put_choice(problem, draft, cursor, choice)
    return target + 1


@inner_kernel
def trade_machines(problem: Problem, draft: Draft, cursor: int) -> int:
    """Move the operation to another machine, and one of that machine's to this one or a third."""
    choice = _other_choice(problem, draft.dice, draft.order[cursor])
    if choice == NONE:
        return 0
    machine = problem.choices[choice].machine
    target = _later_on(problem, draft, cursor, machine, few(draft.dice, 0.3))
    if target == cursor:
        return 0
    displaced = choice_at(problem, draft.order, target).operation
    other = choice_on(problem, displaced, choice_at(problem, draft.order, cursor).machine)
    if other == NONE:
        other = _other_choice(problem, draft.dice, draft.order[target])
    if other == NONE:
        return 0
    draft.trial[cursor], draft.trial[target] = choice, other
    return target + 1


@inner_kernel
def retime_job(problem: Problem, draft: Draft, cursor: int) -> int:
    """Rush the rest of a job through from now on, or put all of it off."""
    terms, dice, chosen = problem.terms[0], draft.dice, draft.spare
    rushed = uniform(dice) < 0.5
    source = cursor + below(dice, 3 * len(problem.machines)) if rushed else cursor
    if source >= terms.window:
        return 0
    job, count = choice_at(problem, draft.order, source).job, 0
    for position in range(cursor, terms.window):
        if choice_at(problem, draft.order, position).job == job:
            chosen[count] = draft.order[position]
            count += 1
    time = draft.start[choice_at(problem, draft.order, cursor).operation]
    if not rushed:
        time += 5 * terms.scale * uniform(dice)
    wait = terms.scale * uniform(dice) ** 2
    read = written = cursor
    for index in range(count):
        choice = problem.choices[chosen[index]]
        if not rushed:
            time = larger(time, draft.start[choice.operation])
        while read < terms.window:
            other = choice_at(problem, draft.order, read)
            if other.job != job:
                if draft.start[other.operation] >= time:
                    break
                draft.trial[written] = draft.order[read]
                written += 1
            read += 1
        draft.trial[written] = chosen[index]
        written += 1
        time += choice.time + wait
    for position in range(read, terms.window):
        if choice_at(problem, draft.order, position).job != job:
            draft.trial[written] = draft.order[position]
            written += 1
    return terms.window
