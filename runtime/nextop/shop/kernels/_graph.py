"""The disjunctive graph of the undispatched operations, and the machine loads that follow it.

Conjunctive arcs need no storage: a job's operations are consecutive rows. The disjunctive arcs of
a machine join all the operations that it could run, so each machine keeps that clique as a doubly
linked list of options. An operation enters and leaves in time proportional to its options.

A second list, the machine's queue, holds only the operations that are their job's next. A held
job is in neither list, and an operation that waits for components is not in the queues.
"""

from collections.abc import Iterator

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, OperationRow, Tables


@inner_kernel
def link(shop: Tables, operation: OperationRow) -> None:
    shop.totals[0].open_operations += 1
    shop.totals[0].open_work += operation.work
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if option.allowed:
            machine = shop.machines[option.machine]
            machine.load += option.load
            machine.visits += option.share
            option.before = NONE
            option.after = machine.clique
            if machine.clique != NONE:
                shop.options[machine.clique].before = index
            machine.clique = index


@inner_kernel
def unlink(shop: Tables, operation: OperationRow) -> None:
    """Take an operation out. Sums that fall empty are zeroed, so rounding errors cannot pile up."""
    totals = shop.totals[0]
    totals.open_operations -= 1
    totals.open_work = totals.open_work - operation.work if totals.open_operations else 0.0
    for index in range(operation.first_option, operation.end_option):
        option = shop.options[index]
        if option.allowed:
            machine = shop.machines[option.machine]
            machine.load -= option.load
            machine.visits -= option.share
            if option.before == NONE:
                machine.clique = option.after
            else:
                shop.options[option.before].after = option.after
            if option.after != NONE:
                shop.options[option.after].before = option.before
            if machine.clique == NONE:
                machine.load = machine.visits = machine.queue = 0.0


@inner_kernel
def join_queues(shop: Tables, job: JobRow) -> None:
    """Add a job's next operation, if it has one that may go, to its machines' queues."""
    if job.held or job.next_operation == job.end_operation:
        return
    operation = shop.operations[job.next_operation]
    if operation.awaited == 0:
        job.queued = True
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            if option.allowed:
                machine = shop.machines[option.machine]
                machine.queue += option.load
                machine.pins += operation.next_since < NEVER
                option.ahead, option.behind = NONE, machine.front
                if machine.front != NONE:
                    shop.options[machine.front].ahead = index
                machine.front = index


@inner_kernel
def leave_queues(shop: Tables, job: JobRow) -> None:
    if job.queued:
        job.queued = False
        operation = shop.operations[job.next_operation]
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            if option.allowed:
                machine = shop.machines[option.machine]
                machine.queue -= option.load
                machine.pins -= operation.next_since < NEVER
                if option.ahead == NONE:
                    machine.front = option.behind
                else:
                    shop.options[option.ahead].behind = option.behind
                if option.behind != NONE:
                    shop.options[option.behind].ahead = option.ahead


@kernel
def requeue(shop: Tables, job: JobRow) -> None:
    """Put a job in its queues or take it out, after what it waits for has changed."""
    if not job.queued:
        join_queues(shop, job)
    elif shop.operations[job.next_operation].awaited:
        leave_queues(shop, job)


@kernel
def link_job(shop: Tables, job: JobRow) -> None:
    if not job.held:
        for index in range(job.next_operation, job.end_operation):
            link(shop, shop.operations[index])
    join_queues(shop, job)


@kernel
def unlink_job(shop: Tables, job: JobRow) -> None:
    leave_queues(shop, job)
    if not job.held:
        for index in range(job.next_operation, job.end_operation):
            unlink(shop, shop.operations[index])


@inner_kernel
def _factory_of(shop: Tables, job: JobRow) -> int:
    """Return the factory that a job has begun in, or is pinned to; or NONE."""
    for step in range(job.next_operation, job.end_operation if job.factory == NONE else 0):
        if shop.operations[step].pinned != NONE:
            return shop.machines[shop.operations[step].pinned].factory
    return job.factory


@shared_kernel
def weigh_job(shop: Tables, job: JobRow) -> None:
    """Share each operation of an unlinked job among the machines of its factory.

    Shares go with (fastest time / time) ** 4: slow machines seldom get the work.
    """
    factory = _factory_of(shop, job)
    for step in range(job.first_operation, job.end_operation):
        operation = shop.operations[step]
        pinned = operation.pinned
        if pinned != NONE and factory not in (NONE, shop.machines[pinned].factory):
            pinned, operation.next_since = NONE, NEVER
        operation.choices = 0
        operation.fastest = NEVER
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            is_here = factory in (NONE, shop.machines[option.machine].factory)
            option.allowed = is_here and pinned in (NONE, option.machine)
            if option.allowed:
                operation.choices += 1
                if option.time < operation.fastest:
                    operation.fastest = option.time
                    operation.main_machine = option.machine
        total = 0.0
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            speed = operation.fastest / option.time if option.time > operation.fastest else 1.0
            option.share = speed**4 if option.allowed else 0.0
            total += option.share
        operation.expected = operation.work = 0.0
        for index in range(operation.first_option, operation.end_option):
            option = shop.options[index]
            machine = shop.machines[option.machine]
            option.share /= total
            time = option.share * option.time
            option.load = 0.0 if machine.outside else time / machine.sharers
            operation.expected += time * machine.clock_share
            operation.work += 0.0 if machine.outside else time
    sum_work(shop, job)


@inner_kernel
def sum_work(shop: Tables, job: JobRow) -> None:
    work = job.tail
    for step in range(job.end_operation - 1, job.first_operation - 1, -1):
        operation = shop.operations[step]
        work += operation.expected + operation.wait_after * shop.totals[0].working_share
        operation.work_from = work


def clique(shop: Tables, machine: int) -> Iterator[int]:
    """Yield the options of the undispatched operations that a machine could run, in no order."""
    index = shop.machines[machine].clique
    while index != NONE:
        yield int(index)
        index = shop.options[index].after
