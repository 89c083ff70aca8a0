"""The tabu search's moves: those of the operations on one critical path.

Within a block, an operation goes to its front or back, or the first or last goes inside (the
neighbourhood known as N7). An operation may also go to its best place on another machine. A move
is judged by the longest path through the operations that it shifts, from the old heads and tails.
"""

from typing import NamedTuple

from nextop._jit import inner_kernel
from nextop._records import Ints, Table
from nextop.lookahead.search._basics import below, larger, uniform, unsigned
from nextop.lookahead.search._problem import Problem
from nextop.lookahead.search.tabu._graph import Graph, may_follow, may_precede
from nextop.shop.kernels._tables import NEVER, NONE

ARC_SLOTS = 2**14


class Ballot:
    """The best move so far in an iteration: `choice` goes right after the node `after`."""

    iteration: int
    record: float  # a move that promises less than this is never tabu
    estimate: float
    ties: int
    barred: int  # how many moves were tabu; one of them stands in while there is no other
    choice: int
    after: int
    source: int  # its places on the path, for a move within a block; else NONE
    target: int
    thrift: float  # how much a longer time on another machine counts against a move


class Memory(NamedTuple):
    ballot: Table[Ballot]  # one row
    path: Ints  # from its last operation to its first
    arcs: Ints  # by `arc_slot`: the iteration until which that order may not come back
    choices: Ints  # likewise, for an operation's return to a machine
    dice: Ints


@inner_kernel
def arc_slot(first: int, second: int) -> int:
    """Hash "first runs before second". A clash only makes one more move tabu."""
    return (first * 4099 + second * 7) & (ARC_SLOTS - 1)


@inner_kernel
def _way_out(graph: Graph) -> tuple[float, int]:
    """Return the longest path through the graph's span, and its last operation there."""
    longest, last, end = -1.0, NONE, graph.span[1]
    for position in range(end - 1, graph.span[0] - 1, -1):
        index = graph.sequence[unsigned(position)]
        node = graph.nodes[unsigned(index)]
        if node.head + node.tail >= longest:
            for after in (node.job_after, node.machine_after):
                length = node.end + graph.nodes[unsigned(after)].tail
                if length > longest and graph.position[unsigned(after)] >= end:
                    longest, last = length, index
    return longest, last


@inner_kernel
def _last_finish(problem: Problem, graph: Graph, memory: Memory) -> tuple[float, int]:
    makespan, index, ties = -1.0, NONE, 0
    for job_index in range(len(problem.jobs)):
        job = problem.jobs[job_index]
        if job.end > job.first and graph.nodes[job.end - 1].end >= makespan:
            ties = ties + 1 if graph.nodes[job.end - 1].end == makespan else 1
            makespan = graph.nodes[job.end - 1].end
            if ties == 1 or below(memory.dice, ties) == 0:
                index = job.end - 1
    return makespan, index


@inner_kernel
def trace_path(problem: Problem, graph: Graph, memory: Memory) -> tuple[float, int]:
    """Draw a critical path within the graph's span. Return its whole length, and its size there."""
    is_whole = graph.span[1] - graph.span[0] == len(graph.sequence)
    makespan, index = _last_finish(problem, graph, memory) if is_whole else _way_out(graph)
    count = 0
    while graph.position[unsigned(index)] >= graph.span[0]:
        memory.path[unsigned(count)] = index
        count += 1
        node = graph.nodes[unsigned(index)]
        by_job = graph.nodes[unsigned(node.job_before)].end
        by_machine = graph.nodes[unsigned(node.machine_before)].end
        stays = by_machine > by_job or (by_machine == by_job and uniform(memory.dice) < 0.5)
        index = node.machine_before if stays else node.job_before
    return makespan, count


@inner_kernel
def _wins(memory: Memory, estimate: float, is_tabu: bool) -> bool:
    """Enter a move that is no worse than the best so far. Ties are drawn."""
    ballot = memory.ballot[0]
    if is_tabu and estimate >= ballot.record:
        ballot.barred += 1
        return ballot.ties == 0 and below(memory.dice, ballot.barred) == 0
    ballot.ties = ballot.ties + 1 if estimate == ballot.estimate else 1
    ballot.estimate = estimate
    return ballot.ties == 1 or below(memory.dice, ballot.ties) == 0


@inner_kernel
def _run_next(graph: Graph, index: int, free: float, longest: float) -> tuple[float, float]:
    node = graph.nodes[unsigned(index)]
    end = larger(free, graph.nodes[unsigned(node.job_before)].end) + node.time
    return end, larger(longest, end + graph.nodes[unsigned(node.job_after)].tail)


@inner_kernel
def _estimate(graph: Graph, memory: Memory, source: int, target: int) -> float:
    """Judge a move from one place on the path to another. Give up once it cannot win."""
    path, limit = memory.path, memory.ballot[0].estimate
    first, last = max(source, target), min(source, target)
    free = graph.nodes[unsigned(graph.nodes[unsigned(path[first])].machine_before)].end
    longest = 0.0
    if target > source:
        free, longest = _run_next(graph, path[source], free, longest)
    for place in range(first, last - 1, -1):
        if place != source:
            free, longest = _run_next(graph, path[unsigned(place)], free, longest)
            if longest > limit:
                return longest
    if target < source:
        free, longest = _run_next(graph, path[source], free, longest)
    following = graph.nodes[unsigned(graph.nodes[unsigned(path[last])].machine_after)]
    return larger(longest, free + following.tail)


@inner_kernel
def _restores_an_arc(memory: Memory, source: int, target: int) -> bool:
    moving = memory.path[source]
    for place in range(min(target, source + 1), max(source, target + 1)):
        other = memory.path[unsigned(place)]
        slot = arc_slot(other, moving) if target < source else arc_slot(moving, other)
        if memory.arcs[slot] > memory.ballot[0].iteration:
            return True
    return False


@inner_kernel
def _try_shift(graph: Graph, memory: Memory, source: int, target: int) -> None:
    ballot = memory.ballot[0]
    moving, other = memory.path[unsigned(source)], memory.path[unsigned(target)]
    node = graph.nodes[unsigned(moving)]
    if not (may_follow(graph, node, other) if target < source else may_precede(graph, node, other)):
        return
    estimate = _estimate(graph, memory, source, target)
    if estimate > ballot.estimate:
        return
    if _wins(memory, estimate, _restores_an_arc(memory, source, target)):
        ballot.choice, ballot.source, ballot.target = graph.choice[moving], source, target
        ballot.after = other if target < source else graph.nodes[other].machine_before


@inner_kernel
def _try_block(graph: Graph, memory: Memory, front: int, back: int, opens: bool) -> None:
    """A new front cannot shorten a block that opens its machine, nor a new back the last block."""
    goes_on = back > 0 or graph.span[1] < len(graph.sequence)
    for end, wanted in ((back, goes_on), (front, not opens)):
        for place in range(back, front + 1):
            is_other_end = place == front + back - end
            if not wanted or place == end or (is_other_end and end == front and goes_on):
                continue
            _try_shift(graph, memory, place, end)
            if abs(place - end) > 1:
                _try_shift(graph, memory, end, place)


@inner_kernel
def _try_machine(problem: Problem, graph: Graph, memory: Memory, choice_index: int) -> None:
    ballot, choice = memory.ballot[0], problem.choices[unsigned(choice_index)]
    node = graph.nodes[unsigned(choice.operation)]
    ready = graph.nodes[unsigned(node.job_before)].end
    rest = graph.nodes[unsigned(node.job_after)].tail
    time = choice.time + ballot.thrift * (choice.time - node.time)
    best, best_after = NEVER, NONE
    after = len(graph.sequence) + choice.machine
    while after != len(graph.nodes) - 1:
        previous = graph.nodes[unsigned(after)]
        end = larger(ready, previous.end) + time
        if end + rest > ballot.estimate or end + rest >= best:
            break
        estimate = end + larger(rest, graph.nodes[unsigned(previous.machine_after)].tail)
        if estimate < best and estimate <= ballot.estimate:
            if not may_follow(graph, node, after):
                break
            if may_precede(graph, node, previous.machine_after):
                best, best_after = estimate, after
        after = previous.machine_after
    if best_after != NONE and _wins(memory, best, memory.choices[choice_index] > ballot.iteration):
        ballot.choice, ballot.after, ballot.source = choice_index, best_after, NONE


@inner_kernel
def elect(problem: Problem, graph: Graph, memory: Memory, count: int) -> None:
    """Leave in the ballot the best move on a path of `count` operations; NONE if there is none."""
    ballot, path = memory.ballot[0], memory.path
    ballot.estimate, ballot.ties, ballot.barred, ballot.choice = NEVER, 0, 0, NONE
    back = 0
    for place in range(count):
        before = graph.nodes[unsigned(path[place])].machine_before
        if place + 1 == count or before != path[place + 1]:
            if place > back:
                opens = (
                    place + 1 == count and graph.nodes[before].end == graph.nodes[path[place]].head
                )
                _try_block(graph, memory, place, back, opens)
            back = place + 1
    if problem.terms[0].choices == len(graph.sequence):
        return
    for place in range(count):
        operation, current = problem.operations[path[place]], graph.choice[path[place]]
        factory = problem.choices[current].factory
        for index in range(operation.first_choice, operation.end_choice):
            if index != current and problem.choices[index].factory == factory:
                _try_machine(problem, graph, memory, index)
