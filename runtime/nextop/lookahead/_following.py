"""How to follow a plan's queues on a floor that does not keep to them.

An idle machine waits for the head of its queue, and for the rest of that batch, while they are on
their way. When they hang on an overrun, a breakdown, a refusal, a step that is in no queue or a
circle of waits, the first entry that can start goes instead. Interrupted, urgent and long-waiting
jobs jump the queue that they are in. A supplier takes whatever is ready.

Nothing takes an operator or a tool ahead of both its planned time and its turn. That wait ends by
the clock, so it closes no circle.
"""

from nextop._jit import inner_kernel, kernel, long_kernel, shared_kernel
from nextop.lookahead._queues import Entry, Queues, first_left, head_of, next_entry, option_of
from nextop.policies._precedence import patience, precedence, time_scale
from nextop.shop.constraints._batches import batch_deadline
from nextop.shop.kernels._lifecycle import assign, load, load_mate, take_resources
from nextop.shop.kernels._playing import Future, Trace, advance, note_run
from nextop.shop.kernels._queues import wants_work
from nextop.shop.kernels._starting import can_start, is_usable, is_waiting, waiting_since
from nextop.shop.kernels._tables import NEVER, NONE, Tables

_JUST_AFTER = 1 + 1e-12
_SUPPLIER_GRACE = 0.25  # in S: how long a machine still waits for a job that is late back
_ON_ITS_WAY = -2  # in the place of a machine to wait for


@inner_kernel
def _wake_by(shop: Tables, queues: Queues, time: float) -> bool:
    """Ask to be woken at a time that lies ahead. Return whether it does."""
    if time <= shop.totals[0].now:
        return False
    queues.cursor[0].wake_at = min(queues.cursor[0].wake_at, time)
    return True


@inner_kernel
def _is_ready(shop: Tables, entry: Entry) -> bool:
    job, option = shop.jobs[entry.job], shop.options[option_of(shop, entry)]
    return option.operation == job.next_operation and can_start(shop, job, option)


@inner_kernel
def _may_claim(shop: Tables, queues: Queues, entry: Entry) -> bool:
    cursor = queues.cursor[0]
    while entry.claim_at > shop.totals[0].now:
        first = queues.entries[queues.claimants[cursor.claimant]]
        if option_of(shop, first) != NONE:
            return first.rank >= entry.rank or not _wake_by(shop, queues, entry.claim_at)
        cursor.claimant += 1
    return True


@shared_kernel
def _awaited(shop: Tables, queues: Queues, machine: int) -> int:
    """Return an entry of a machine's first batch that cannot start, or NONE."""
    index = head = head_of(shop, queues, machine)
    while index != NONE and queues.entries[index].turn == queues.entries[head].turn:
        if not _is_ready(shop, queues.entries[index]):
            return index
        index = first_left(shop, queues, queues.entries[index].behind)
    return NONE


@inner_kernel
def _open_component(shop: Tables, job_index: int) -> int:
    """Return a job that another's next operation waits for, or NONE."""
    job = shop.jobs[job_index]
    index = job.first_component
    while index != NONE:
        link = shop.links[index]
        is_next = job.first_operation + link.step == job.next_operation
        if is_next and shop.jobs[link.component].is_open:
            return link.component
        index = link.next_component
    return NONE


@inner_kernel
def _waits_on(shop: Tables, queues: Queues, awaited: int) -> int:
    """Return the machine that an entry waits for, `_ON_ITS_WAY`, or NONE if it waits in vain."""
    job_index = queues.entries[awaited].job
    while job_index != NONE:
        job = shop.jobs[job_index]
        if job.machine != NONE and not shop.machines[job.machine].outside:
            return job.machine
        if job.machine != NONE:
            late_at = job.ends_at + _SUPPLIER_GRACE * time_scale(shop)
            return _ON_ITS_WAY if _wake_by(shop, queues, late_at) else NONE
        if is_waiting(job):
            index = next_entry(shop, queues, job_index)
            option = NONE if index == NONE else option_of(shop, queues.entries[index])
            if option == NONE or not is_usable(shop, shop.options[option]):
                return NONE
            machine = queues.entries[index].machine
            return _ON_ITS_WAY if index == awaited or shop.machines[machine].outside else machine
        job_index = NONE if job.held else _open_component(shop, job_index)
    return NONE


@shared_kernel
def _is_stuck(shop: Tables, queues: Queues, machine: int) -> bool:
    """Follow the chain of waits from an idle machine to something that will end in time."""
    for _ in range(len(shop.machines)):
        if shop.machines[machine].job != NONE:
            return not _wake_by(shop, queues, shop.machines[machine].late_at)
        awaited = _awaited(shop, queues, machine)
        if awaited == NONE:
            return queues.heads[machine] == NONE
        if not is_usable(shop, shop.options[option_of(shop, queues.entries[awaited])]):
            return True
        machine = _waits_on(shop, queues, awaited)
        if machine < 0:
            return machine == NONE
    return True


@shared_kernel
def _survey(shop: Tables, queues: Queues, machine: int, limit: float) -> tuple[int, float, bool]:
    """Return the first of a machine's entries that can start, by precedence and then by rank.

    Also return its precedence, and whether the first batch has waited for as long as it may.
    """
    head, best, highest, is_overdue = head_of(shop, queues, machine), NONE, 0.0, False
    index = NONE if head == NONE else shop.machines[machine].front
    while index != NONE:
        option = shop.options[index]
        index, job_index = option.behind, shop.operations[option.operation].job
        job, found = shop.jobs[job_index], next_entry(shop, queues, job_index)
        if found == NONE or queues.entries[found].machine != machine:
            continue
        if not can_start(shop, job, option):
            continue
        entry, rank = queues.entries[found], precedence(shop, job, limit, True)
        _wake_by(shop, queues, (waiting_since(shop, job) + limit) * _JUST_AFTER)
        if best == NONE or (rank, -entry.rank) > (highest, -queues.entries[best].rank):
            best, highest = found, rank
        if shop.machines[machine].capacity > 1 and entry.turn == queues.entries[head].turn:
            is_overdue |= not _wake_by(shop, queues, batch_deadline(shop, job, option))
    return best, highest, is_overdue


@inner_kernel
def _take(shop: Tables, queues: Queues, index: int) -> tuple[int, int]:
    """Note the rest of the batch. One that goes out of turn is filled with whatever fits."""
    entry, cursor = queues.entries[index], queues.cursor[0]
    mate, cursor.mates = queues.heads[entry.machine], 0
    if entry.turn != queues.entries[mate].turn and not shop.machines[entry.machine].outside:
        cursor.departures, cursor.mates = cursor.departures + 1, NONE
        return entry.job, entry.machine
    while mate != NONE and queues.entries[mate].turn == entry.turn:
        if mate != index and _is_ready(shop, queues.entries[mate]):
            queues.mates[cursor.mates] = queues.entries[mate].job
            cursor.mates = min(cursor.mates + 1, len(queues.mates) - 1)
        mate = first_left(shop, queues, queues.entries[mate].behind)
    return entry.job, entry.machine


@kernel
def take_due(shop: Tables, queues: Queues) -> tuple[int, int]:
    """Return a job and a machine that should start now, or NONE twice. See `Cursor`."""
    queues.cursor[0].wake_at, limit = NEVER, patience(shop)
    best, best_key = NONE, (0.0, False, 0)
    for machine in range(len(shop.machines)):
        if not wants_work(shop, shop.machines[machine]):
            continue
        index, rank, is_overdue = _survey(shop, queues, machine, limit)
        if index == NONE:
            continue
        entry = queues.entries[index]
        is_whole = shop.machines[machine].outside or _awaited(shop, queues, machine) == NONE
        key = (rank, is_whole, -entry.rank)
        if best != NONE and key < best_key:
            continue
        if is_whole:
            is_due = _may_claim(shop, queues, entry)
        else:
            is_due = is_overdue or _is_stuck(shop, queues, machine)
        if is_due or rank > 0:
            best, best_key = index, key
            if not shop.totals[0].has_resources:  # Then machines do not compete.
                break
    return (NONE, NONE) if best == NONE else _take(shop, queues, best)


@long_kernel
def roll_out_queues(shop: Tables, queues: Queues, future: Future, trace: Trace, limit: int) -> bool:
    """Go on until the trace has `limit` dispatches. Return whether the end came first."""
    cursor = queues.cursor[0]
    while trace.progress[0].dispatches < limit:
        job, machine = take_due(shop, queues)
        if job == NONE:
            if not advance(shop, future, trace, cursor.wake_at):
                return True
            continue
        if cursor.mates == NONE:
            assign(shop, job, machine)
        else:
            load(shop, job, machine)
            for position in range(cursor.mates):
                load_mate(shop, queues.mates[position], machine)
            if shop.totals[0].has_resources:
                take_resources(shop, machine)
        note_run(shop, future, trace, job)
    return False
