"""How long work takes by the clock, given changeovers, transport and breaks."""

from nextop._jit import inner_kernel, kernel
from nextop.shop.kernels._tables import (
    INHERIT,
    NEVER,
    NONE,
    JobRow,
    MachineRow,
    OperatorRow,
    Tables,
)

_FIT_TOLERANCE = 1e-9


@inner_kernel
def changeover_time(shop: Tables, machine: MachineRow, from_family: int, to_family: int) -> float:
    if to_family == NONE or from_family in (NONE, to_family):
        return 0.0
    named = shop.changeovers.shape[1]
    row = from_family if from_family < named else 0
    column = to_family if to_family < named else 0
    return shop.changeovers[machine.changeover_group, row, column]


@inner_kernel
def transport_time(shop: Tables, job: JobRow, to_machine: int) -> float:
    """Return the time to move a job on from where it is running, or last ran."""
    if not shop.totals[0].has_transport:
        return 0.0
    origin = job.location if job.machine == NONE else job.machine
    return 0.0 if origin == NONE else shop.transport[origin, to_machine]


@inner_kernel
def _window_at(shop: Tables, machine: MachineRow | OperatorRow, time: float) -> int:
    """Return the machine's first window that ends after `time`."""
    first, last = machine.first_window, machine.end_window - 1
    begin, end = shop.windows[first].start, shop.windows[last].start
    if time >= end or time <= begin:
        return last if time >= end else first
    # Weeks are alike, so a guess in proportion is a step or two off.
    index = first + int((time - begin) / (end - begin) * (last - first))
    while index > first and shop.windows[index - 1].end > time:
        index -= 1
    while shop.windows[index].end <= time:
        index += 1
    return index


@inner_kernel
def at_work_from(shop: Tables, machine: MachineRow | OperatorRow, time: float) -> float:
    """Return `time`, or the end of the break that it lies in."""
    if machine.first_window == machine.end_window:
        return time
    return max(time, shop.windows[_window_at(shop, machine, time)].start)


@inner_kernel
def opens_at(shop: Tables, machine: MachineRow) -> float:
    """Return now, or when a machine's break is over and it can have an operator."""
    earliest = max(shop.totals[0].now, machine.crew_at)
    return at_work_from(shop, machine, earliest)


@kernel
def is_at_work(shop: Tables, machine_index: int) -> bool:
    """Tell whether now lies in a machine's working hours."""
    now = shop.totals[0].now
    return at_work_from(shop, shop.machines[machine_index], now) <= now


@inner_kernel
def pauses(machine: MachineRow, pausable: int) -> bool:
    """Tell whether an operation stops for a machine's breaks."""
    return machine.pause if pausable == INHERIT else pausable == 1


@inner_kernel
def working_span(
    shop: Tables, machine: MachineRow, earliest: float, work: float, pausable: int
) -> tuple[float, float]:
    """Return the first start from `earliest`, and the end, of `work` seconds on a machine."""
    if machine.first_window == machine.end_window:
        return earliest, earliest + work
    index = _window_at(shop, machine, earliest)
    start = max(earliest, shop.windows[index].start)
    stops = pauses(machine, pausable)
    resumed = start
    while resumed + work > shop.windows[index].end + _FIT_TOLERANCE:
        if stops:
            work -= shop.windows[index].end - resumed
        index += 1
        resumed = shop.windows[index].start
        if not stops:
            start = resumed
    return start, resumed + work


@inner_kernel
def working_clock(shop: Tables, machine: MachineRow, time: float) -> float:
    """Return `time` on a clock that stands still during the machine's breaks."""
    if machine.first_window == machine.end_window:
        return time
    index = _window_at(shop, machine, time)
    window = shop.windows[index]
    if index == machine.first_window and time < window.start:
        return (time - window.start) * shop.totals[0].working_share
    return window.worked_before + max(0.0, time - window.start)


@inner_kernel
def next_break(shop: Tables, machine: MachineRow | OperatorRow, time: float) -> float:
    if machine.first_window == machine.end_window:
        return NEVER
    return shop.windows[_window_at(shop, machine, time)].end


@inner_kernel
def working_time(shop: Tables, machine: MachineRow, start: float, end: float) -> float:
    """Return the working time between two instants, the same however far the windows reach."""
    if machine.first_window == machine.end_window:
        return end - start
    worked = 0.0
    for index in range(_window_at(shop, machine, start), machine.end_window):
        window = shop.windows[index]
        if window.start >= end:
            break
        worked += min(end, window.end) - max(start, window.start)
    return worked


@inner_kernel
def working_before(shop: Tables, machine: MachineRow, end: float, work: float) -> float:
    """Return the latest start from which a machine works for `work` seconds until `end`."""
    if machine.first_window == machine.end_window:
        return end - work
    for index in range(_window_at(shop, machine, end), machine.first_window - 1, -1):
        window = shop.windows[index]
        until = min(end, window.end)
        if until - window.start >= work:
            return until - work
        work -= max(0.0, until - window.start)
    return -NEVER
