"""What waits at the idle machines. A decision looks here, and not at all open work.

A queue's order depends on how the shop got here. So that a restart changes no decision, break ties
by `JobRow.order`, or sort with `sort_by_release`.
"""

from nextop._jit import inner_kernel, kernel, shared_kernel
from nextop._records import Ints
from nextop.shop.constraints._batches import batch_deadline
from nextop.shop.kernels._starting import expected_span, is_waiting, kept_until
from nextop.shop.kernels._tables import NEVER, NONE, MachineRow, OptionRow, Tables
from nextop.shop.kernels._timing import opens_at

MOST_AT_HAND = 2048  # With more jobs at idle machines, these decide a few machines at a time.


@inner_kernel
def wants_work(shop: Tables, machine: MachineRow) -> bool:
    """Tell whether a machine is idle and at work, can have an operator, and has a queue."""
    if machine.job != NONE or machine.down or machine.front == NONE:
        return False
    return opens_at(shop, machine) <= shop.totals[0].now


@inner_kernel
def _is_listed(shop: Tables, option: OptionRow, first_machine: int) -> bool:
    """Tell whether an earlier machine, from `first_machine` on, has given the same job."""
    operation = shop.operations[option.operation]
    for index in range(operation.first_option, operation.end_option):
        other = shop.options[index]
        is_earlier = other.allowed and first_machine <= other.machine < option.machine
        if is_earlier and wants_work(shop, shop.machines[other.machine]):
            return True
    return False


@shared_kernel
def jobs_at_hand(shop: Tables, first_machine: int, jobs: Ints) -> tuple[int, int]:
    """List, once each, the jobs in the queues of the machines that want work, from one machine on.

    Return their number, and the machine to go on from if none of them is dispatched. Jobs that are
    still on their previous machine are among them.
    """
    count = 0
    for machine_index in range(first_machine, len(shop.machines)):
        if count >= MOST_AT_HAND:
            return count, machine_index
        machine = shop.machines[machine_index]
        index = machine.front if wants_work(shop, machine) else NONE
        is_first = count == 0
        while index != NONE:
            option = shop.options[index]
            if is_first or not _is_listed(shop, option, first_machine):
                jobs[count] = shop.operations[option.operation].job
                count += 1
            index = option.behind
    return count, len(shop.machines)


@shared_kernel
def sort_by_release(shop: Tables, jobs: Ints, count: int) -> None:
    """Shell sort, as a kernel may not allocate."""
    gap = count
    while gap > 1:
        gap = gap // 3 if gap > 12 else 1
        for unsorted in range(gap, count):
            job, place = jobs[unsorted], unsorted
            while place >= gap and shop.jobs[jobs[place - gap]].order > shop.jobs[job].order:
                jobs[place] = jobs[place - gap]
                place -= gap
            jobs[place] = job


@kernel
def next_wake(shop: Tables) -> float:
    """Return when a dispatch could become due with no event.

    That is when a shift starts, a job or its material arrives, a refusal or a pin's wait lapses, or
    an operator comes or goes. While a pair is being held back, it is also when its batch has waited
    long enough, and when an operation that it may be waiting for starts to overrun.
    """
    now = shop.totals[0].now
    wake = shop.totals[0].crew_due
    holding = False
    for machine_index in range(len(shop.machines)):
        machine = shop.machines[machine_index]
        if machine.job != NONE or machine.down or machine.front == NONE:
            continue
        index, opens = machine.front, opens_at(shop, machine)
        kept = kept_until(shop, machine) if machine.pins else NEVER
        wake = min(wake, kept if kept > now else NEVER)
        while index != NONE and wake > opens:
            option = shop.options[index]
            job = shop.jobs[shop.operations[option.operation].job]
            if is_waiting(job):
                start = max(expected_span(shop, job, option)[0], option.refused_until)
                if start > now:
                    wake = min(wake, start)
                else:
                    holding = True
                    deadline = batch_deadline(shop, job, option)
                    wake = min(wake, deadline if deadline > now else NEVER)
            index = option.behind
    if holding:
        for index in range(len(shop.machines)):
            machine = shop.machines[index]
            if machine.job != NONE and machine.late_at > now:
                wake = min(wake, machine.late_at)
    return wake
