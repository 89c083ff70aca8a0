"""The disjunctive graph with its arcs directed, and its longest paths, for the tabu searches.

The nodes are the operations, then a source for each machine, one for each job, and the sink. A
move repairs the topological order only between the places that it touches, then recomputes the
heads after them and the tails before them.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, kernel
from nextop._records import Ints, Table, new_table
from nextop.lookahead.search._basics import larger, unsigned
from nextop.lookahead.search._problem import Problem
from nextop.shop.kernels._tables import NONE


class Node:
    time: float
    head: float  # its earliest start
    end: float
    tail: float  # the longest path from its start to the sink
    job_before: int
    job_after: int
    machine_before: int
    machine_after: int


class Graph(NamedTuple):
    nodes: Table[Node]
    choice: Ints  # by operation
    sequence: Ints  # the operations in topological order
    position: Ints  # by node; NONE for a source
    carried: Ints  # by node: 1 while it moves along with another
    spare: Ints
    span: Ints  # the first position that moves may touch, and the end of those


def new_graph(problem: Problem) -> Graph:
    count = len(problem.operations)
    nodes = count + len(problem.machines) + len(problem.jobs) + 1
    sizes = count, count, nodes, nodes, nodes
    choice, sequence, position, carried, spare = (np.zeros(size, np.int64) for size in sizes)
    span = np.array([0, count])
    return Graph(new_table(Node, nodes), choice, sequence, position, carried, spare, span)


@inner_kernel
def _node(graph: Graph, index: int) -> Node:
    return graph.nodes[unsigned(index)]


@inner_kernel
def update_heads(graph: Graph, first: int) -> None:
    for position in range(first, graph.span[1]):
        node = _node(graph, graph.sequence[unsigned(position)])
        head = larger(_node(graph, node.job_before).end, _node(graph, node.machine_before).end)
        node.head, node.end = head, head + node.time


@inner_kernel
def update(graph: Graph, first: int, last: int) -> None:
    """Recompute the heads from position `first` on, and the tails from `last` back."""
    update_heads(graph, first)
    for position in range(last, graph.span[0] - 1, -1):
        node = _node(graph, graph.sequence[unsigned(position)])
        rest = larger(_node(graph, node.job_after).tail, _node(graph, node.machine_after).tail)
        node.tail = node.time + rest


@kernel
def load(problem: Problem, graph: Graph, order: Ints) -> None:
    count, sink, now = len(order), len(graph.nodes) - 1, problem.terms[0].now
    for index in range(count, sink):
        graph.position[index] = NONE
    graph.position[sink] = count
    for index in range(len(problem.machines)):
        source = graph.nodes[count + index]
        source.end, source.machine_after = problem.origin.machines[index].free - now, sink
        graph.spare[index] = count + index
    for index in range(len(problem.jobs)):
        source = graph.nodes[count + len(problem.machines) + index]
        source.end = problem.origin.jobs[index].ready - now
    for position in range(count):
        choice = problem.choices[order[position]]
        index, job = choice.operation, problem.jobs[choice.job]
        graph.choice[index], graph.position[index] = order[position], position
        graph.sequence[position] = index
        node = graph.nodes[index]
        node.time = choice.time
        job_source = count + len(problem.machines) + choice.job
        node.job_before = index - 1 if index > job.first else job_source
        node.job_after = index + 1 if index + 1 < job.end else sink
        node.machine_before, node.machine_after = graph.spare[choice.machine], sink
        graph.nodes[node.machine_before].machine_after = graph.spare[choice.machine] = index
    first, end = graph.span[0], graph.span[1]
    graph.span[0], graph.span[1] = 0, count
    update(graph, 0, count - 1)
    graph.span[0], graph.span[1] = first, end


@inner_kernel
def save(graph: Graph, order: Ints) -> None:
    for position in range(graph.span[0], graph.span[1]):
        order[position] = graph.choice[unsigned(graph.sequence[position])]


@inner_kernel
def may_follow(graph: Graph, moving: Node, other_index: int) -> bool:
    """Tell whether it is sure that no path leads from an operation's job successor to another."""
    if graph.position[unsigned(other_index)] < graph.position[unsigned(moving.job_after)]:
        return True
    successor, other = _node(graph, moving.job_after), _node(graph, other_index)
    apart = other.head < successor.end or successor.tail < successor.time + other.tail
    return apart and other_index != moving.job_after


@inner_kernel
def may_precede(graph: Graph, moving: Node, other_index: int) -> bool:
    """Tell whether it is sure that no path leads from another to an operation's job predecessor."""
    if graph.position[unsigned(other_index)] > graph.position[unsigned(moving.job_before)]:
        return True
    predecessor, other = _node(graph, moving.job_before), _node(graph, other_index)
    apart = predecessor.head < other.end or other.tail < other.time + predecessor.tail
    return apart and other_index != moving.job_before


@inner_kernel
def _carry(graph: Graph, first: int, last: int, step: int) -> None:
    """Move the operation at `first` just past `last`, with all there that depends on that."""
    written, count = first, 0
    for position in range(first, last + step, step):
        index = graph.sequence[unsigned(position)]
        node = _node(graph, index)
        by_job = node.job_before if step > 0 else node.job_after
        by_machine = node.machine_before if step > 0 else node.machine_after
        if count == 0 or graph.carried[unsigned(by_job)] | graph.carried[unsigned(by_machine)]:
            graph.carried[unsigned(index)] = 1
            graph.spare[unsigned(count)] = index
            count += 1
        else:
            graph.sequence[unsigned(written)], graph.position[unsigned(index)] = index, written
            written += step
    for taken in range(count):
        index = graph.spare[taken]
        graph.carried[index] = 0
        graph.sequence[written], graph.position[index] = index, written
        written += step


@inner_kernel
def move(problem: Problem, graph: Graph, choice: int, after: int) -> tuple[int, int]:
    """Put an operation on the machine of `choice`, right after a node. Return what to `update`."""
    index = problem.choices[choice].operation
    node = graph.nodes[index]
    graph.nodes[node.machine_before].machine_after = node.machine_after
    graph.nodes[node.machine_after].machine_before = node.machine_before
    before = graph.nodes[after].machine_after
    node.machine_before, node.machine_after = after, before
    graph.nodes[after].machine_after = graph.nodes[before].machine_before = index
    graph.choice[index], node.time = choice, problem.choices[choice].time
    first = last = graph.position[index]
    if graph.position[after] > last:
        last = graph.position[after]
        _carry(graph, first, last, 1)
    elif graph.position[before] < first:
        first = graph.position[before]
        _carry(graph, last, first, -1)
    return first, last
