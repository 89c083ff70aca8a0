"""Move a front past one more operation, which starts as early as its place allows.

On a batch machine it joins the latest batch if it is there by that batch's start. So a batch waits
for the job that the order names first.
"""

from nextop._jit import inner_kernel
from nextop.lookahead.search._basics import larger, unsigned
from nextop.lookahead.search._problem import Choice, Front, MachineFront, Problem, Terms
from nextop.lookahead.search._resources import best_piece, staffed_span
from nextop.shop.constraints._batches import joint_time
from nextop.shop.constraints._resources import needs_skill
from nextop.shop.kernels._tables import NEVER, NONE, Tables
from nextop.shop.kernels._timing import changeover_time, working_span


@inner_kernel
def copy_front(source: Front, target: Front) -> None:
    for index in range(len(source.jobs)):
        target.jobs[index] = source.jobs[index]
    for index in range(len(source.machines)):
        target.machines[index] = source.machines[index]
    for index in range(len(source.batches)):
        target.batches[index] = source.batches[index]
    for index in range(len(source.operators)):
        target.operators[index] = source.operators[index]
    for index in range(len(source.tools)):
        target.tools[index] = source.tools[index]


@inner_kernel
def _capacity_cost(terms: Terms, choice: Choice, end: float) -> float:
    ahead = (end - 0.5 * choice.time - terms.now) * terms.per_horizon
    ahead = ahead if ahead < 1.0 else 1.0
    return choice.waste + choice.value * ahead * (2.0 - ahead)


@inner_kernel
def place_plain(problem: Problem, front: Front, choice: Choice) -> tuple[float, float]:
    job, machine = front.jobs[unsigned(choice.job)], front.machines[unsigned(choice.machine)]
    start = larger(job.ready, machine.free)
    end = job.ready = machine.free = start + choice.time
    return start, _capacity_cost(problem.terms[0], choice, end)


@inner_kernel
def _passed_over(
    shop: Tables, machine: MachineFront, urgent: bool, since: float, arrival: float
) -> float:
    """Return for how long a job had had precedence when its machine last took another."""
    if machine.last_claim <= (-NEVER if urgent else since):
        return 0.0
    entitled = arrival if urgent else larger(arrival, since + shop.totals[0].max_wait)
    return larger(0.0, machine.last_start - entitled)


@inner_kernel
def _await_components(problem: Problem, front: Front, choice: Choice) -> bool:
    """Keep a job until its components are finished. Return whether the order has placed them."""
    job, operation = front.jobs[unsigned(choice.job)], problem.operations[choice.operation]
    are_placed = True
    for position in range(operation.first_component, operation.end_component):
        index = problem.components[position]
        job.ready = larger(job.ready, front.jobs[index].ready)
        are_placed &= front.jobs[index].last + 1 == problem.jobs[index].end
    return are_placed


@inner_kernel
def _can_join(shop: Tables, problem: Problem, front: Front, choice: Choice, arrival: float) -> bool:
    batch, row = front.batches[choice.machine], shop.machines[choice.machine]
    start = front.machines[choice.machine].last_start
    if not 0 < batch.size < row.capacity or arrival > start:
        return False
    operation, leader = problem.operations[choice.operation], problem.operations[batch.leader]
    if operation.family != leader.family or operation.pausable != leader.pausable:
        return False
    wait = choice.time if row.batch_wait < 0 else row.batch_wait
    return start <= larger(arrival, batch.idle_since) + wait


@inner_kernel
def _lengthen(shop: Tables, problem: Problem, front: Front, choice: Choice) -> bool:
    """Give a batch the time for one more job, unless that moves its start or a job has gone on."""
    batch, machine = front.batches[choice.machine], front.machines[choice.machine]
    row, pausable = shop.machines[choice.machine], problem.operations[batch.leader].pausable
    time = joint_time(row, batch.time, choice.time)
    start, end = working_span(shop, row, machine.last_start, batch.setup + time, pausable)
    for moves in (False, True):
        members = 0
        for index in range(len(front.jobs)):
            job = front.jobs[index]
            if job.location == choice.machine and job.last >= problem.jobs[index].first:
                wait = problem.operations[job.last].wait_after
                if job.ready == machine.free + wait:
                    members += 1
                    job.ready = end + wait if moves else job.ready
        if not moves and (members != batch.size or start > machine.last_start):
            return False
    if batch.operator != NONE:
        front.operators[batch.operator] = larger(front.operators[batch.operator], end)
    batch.time, machine.free = time, end
    return True


@inner_kernel
def _start_anew(
    shop: Tables, problem: Problem, front: Front, choice: Choice, earliest: float
) -> tuple[float, float, float]:
    """Return the start, the end and the machine time that is lost, of a batch or a lone job."""
    machine, row = front.machines[unsigned(choice.machine)], shop.machines[choice.machine]
    operation, operator = problem.operations[unsigned(choice.operation)], NONE
    setup = changeover_time(shop, row, machine.family, operation.family)
    earliest, work, pausable = (
        larger(earliest, machine.free),
        setup + choice.time,
        operation.pausable,
    )
    if needs_skill(row):
        attended = setup + choice.fixed if row.setup_only else work
        start, end, operator = staffed_span(shop, front, row, earliest, work, attended, pausable)
    else:
        start, end = working_span(shop, row, earliest, work, pausable)
    if row.outside:
        return start, end, 0.0
    lost = setup
    if row.capacity > 1:
        batch = front.batches[choice.machine]
        batch.leader, batch.size, batch.idle_since = choice.operation, 1, machine.free
        batch.setup, batch.time = setup, choice.time
        batch.operator = NONE if row.setup_only else operator
        lost += choice.time * (1 - 1 / row.sharers)
    machine.free, machine.last_start, machine.last_claim = end, start, NEVER
    if operation.family != NONE:
        machine.family = operation.family
    return start, end, lost


@inner_kernel
def place_in_detail(
    shop: Tables, problem: Problem, front: Front, choice: Choice
) -> tuple[float, float]:
    job, machine = front.jobs[unsigned(choice.job)], front.machines[unsigned(choice.machine)]
    operation, row = problem.operations[unsigned(choice.operation)], shop.machines[choice.machine]
    terms, source = problem.terms[0], problem.jobs[unsigned(choice.job)]
    cost = 0.0 if _await_components(problem, front, choice) else NEVER
    since = source.waiting_since if choice.operation == source.first else job.ready
    arrival, piece = job.ready, NONE
    if shop.totals[0].has_transport and job.location != NONE:
        arrival += shop.transport[job.location, choice.machine]
    arrival, since = larger(arrival, operation.not_before), larger(since, operation.not_before)
    if operation.first_tool < operation.end_tool:
        piece = best_piece(front, operation, larger(arrival, machine.last_start))
        arrival = larger(arrival, front.tools[piece])
    joins = row.capacity > 1 and _can_join(shop, problem, front, choice, arrival)
    if joins and (row.adds_up or choice.time > front.batches[choice.machine].time):
        joins = _lengthen(shop, problem, front, choice)
    if joins:
        front.batches[choice.machine].size += 1
        start, end = machine.last_start, machine.free
        lost = 0.0 if row.adds_up else -choice.time / row.capacity
    else:
        cost += terms.penalty * _passed_over(shop, machine, source.urgent, since, arrival)
        start, end, lost = _start_anew(shop, problem, front, choice, arrival)
    if not row.outside:
        machine.last_claim = min(machine.last_claim, -NEVER if source.urgent else since)
    if piece != NONE:
        front.tools[piece] = end
    job.ready, job.location, job.last = end + operation.wait_after, choice.machine, choice.operation
    cost += lost * problem.machines[choice.machine].price
    return start, cost + _capacity_cost(terms, choice, end)


@inner_kernel
def place(shop: Tables, problem: Problem, front: Front, choice: Choice) -> tuple[float, float]:
    """Return the operation's start and its cost, which is NEVER ahead of its components."""
    if problem.terms[0].is_plain:
        return place_plain(problem, front, choice)
    return place_in_detail(shop, problem, front, choice)
