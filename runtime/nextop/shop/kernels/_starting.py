"""When a job's next operation could start on a machine, and whether it may start now."""

from nextop._jit import inline_kernel, inner_kernel, kernel, shared_kernel
from nextop.shop.constraints._overlaps import supplied_at
from nextop.shop.kernels._running import is_stopped
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, MachineRow, OptionRow, Tables
from nextop.shop.kernels._timing import changeover_time, transport_time, working_span

LONGEST_KEPT_S = 3600.0  # that a machine stays idle for the job that is pinned as its next
_OVERDUE_S = 900.0  # After this, that job's earlier step is no longer waited for.


@inner_kernel
def _resources_at(shop: Tables, option: OptionRow) -> float:
    """Return when an option's operator and tool are expected to be free."""
    crew_at, tool = shop.machines[option.machine].crew_at, shop.operations[option.operation].tool
    return crew_at if tool == NONE else max(crew_at, shop.tools[tool].free_at)


@inner_kernel
def waiting_since(shop: Tables, job: JobRow) -> float:
    """Return since when a job has waited for nothing but its turn. It has a next operation."""
    return max(job.ready_at, shop.operations[job.next_operation].not_before)


@inner_kernel
def expected_span(shop: Tables, job: JobRow, option: OptionRow) -> tuple[float, float, float]:
    """Return the start, changeover and end if a job's next operation were its machine's next."""
    totals = shop.totals[0]
    machine, operation = shop.machines[option.machine], shop.operations[option.operation]
    arrival = job.ready_at + transport_time(shop, job, option.machine)
    if job.feeder != NONE if job.machine == NONE else job.through_at < NEVER:
        arrival = supplied_at(shop, job, option)
    earliest = max(max(totals.now, operation.not_before), max(arrival, machine.free_at))
    if totals.has_resources:
        earliest = max(earliest, _resources_at(shop, option))
    if not (totals.has_changeovers or totals.has_breaks):
        return earliest, 0.0, earliest + option.time
    setup = changeover_time(shop, machine, machine.family, operation.family)
    start, end = working_span(shop, machine, earliest, setup + option.time, operation.pausable)
    return start, setup, end


@shared_kernel
def kept_until(shop: Tables, machine: MachineRow) -> float:
    """Return until when an idle machine waits for a job that is pinned as its next, or -NEVER.

    It waits only for one that is expected soon, so a pin can never bring the shop to a halt.
    """
    until, index = -NEVER, NONE if machine.outside else machine.front
    while index != NONE:
        option = shop.options[index]
        index, operation = option.behind, shop.operations[option.operation]
        if operation.next_since == NEVER:
            continue
        job = shop.jobs[operation.job]
        start = expected_span(shop, job, option)[0]
        if start > shop.totals[0].now + LONGEST_KEPT_S or option.refused_until > shop.totals[0].now:
            continue
        if job.machine == NONE:
            until = max(until, start)
        elif not is_stopped(shop.machines[job.machine]):
            until = max(until, job.ends_at + _OVERDUE_S)
    return until


@inner_kernel
def is_usable(shop: Tables, option: OptionRow) -> bool:
    """Tell whether an option is worth waiting for: all that it needs is free, or on time."""
    machine = shop.machines[option.machine]
    now = shop.totals[0].now
    if shop.totals[0].has_resources and _resources_at(shop, option) == NEVER:
        return False
    is_rival = machine.pins > 0 and shop.operations[option.operation].next_since == NEVER
    if is_rival and machine.job == NONE and kept_until(shop, machine) > now:
        return False
    on_time = machine.job == NONE or now < machine.late_at
    return option.allowed and on_time and not machine.down and option.refused_until <= now


@inline_kernel
def can_start(shop: Tables, job: JobRow, option: OptionRow) -> bool:
    """Tell whether a job's next operation may be dispatched to an option's machine now."""
    if not (are_both_free(shop, job, option) and is_usable(shop, option)):
        return False
    return expected_span(shop, job, option)[0] <= shop.totals[0].now


@inner_kernel
def are_both_free(shop: Tables, job: JobRow, option: OptionRow) -> bool:
    """The rest of `can_start`, for a caller that has found the option usable and its start due."""
    return is_waiting(job) and shop.machines[option.machine].job == NONE


@inner_kernel
def is_waiting(job: JobRow) -> bool:
    """Tell whether an open job has pieces for its next operation, and is not kept from that."""
    return job.queued and (job.machine == NONE or job.through_at < NEVER)


@kernel
def expected_start(shop: Tables, job_index: int, option_index: int) -> float:
    return expected_span(shop, shop.jobs[job_index], shop.options[option_index])[0]
