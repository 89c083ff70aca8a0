"""Machines and operators that come and go, and hours that change."""

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._breaks import HoursKind
from nextop.shop._checks import require_instant
from nextop.shop._model import Period
from nextop.shop._shop import Shop, Stop
from nextop.shop.constraints._resources import attend, free_operator
from nextop.shop.handlers._names import machine_of
from nextop.shop.kernels._lifecycle import stay_for_repair
from nextop.shop.kernels._running import expect, work_left
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.kernels._timing import is_at_work

MOST_PERIODS = 1000
_Hours = events.OvertimeAdded | events.ClosureAdded | events.HoursRestored
_KINDS: dict[type, HoursKind] = {
    events.OvertimeAdded: "overtime",
    events.ClosureAdded: "closure",
    events.HoursRestored: "usual",
}


def down(shop: Shop, event: events.MachineDown, time: float) -> str:
    machine = machine_of(shop, event.machine)
    if event.until is not None:
        require_instant(event.until, "until")
    shop.advance(time)
    old = shop.stops.get(machine)
    if old is None:
        take_down(shop, machine, Stop(time, event.until, event.reason))
        return ""
    until = old.until if event.until is None else event.until
    stop = Stop(old.since, until, event.reason or old.reason)
    if stop == old:
        return f"{event.machine} is down already"
    _expect_back(shop, machine, stop)
    if stop.until != old.until:
        _stay_for(shop, machine, list(shop.job_index))
    return ""


def up(shop: Shop, event: events.MachineUp, time: float) -> str:
    machine = machine_of(shop, event.machine)
    shop.advance(time)
    return "" if bring_up(shop, machine) else f"{event.machine} is up already"


def take_down(shop: Shop, machine: int, stop: Stop) -> None:
    row, dispatch = shop.tables.machines[machine], shop.assigned[machine]
    _expect_back(shop, machine, stop)
    if dispatch is not None:
        shop.recall(dispatch, stop.since)
        _stay_for(shop, machine, list(dispatch.steps))
    elif row.outside:
        _withdraw_from(shop, machine)
    row.down, row.free_at = True, shop.now


def bring_up(shop: Shop, machine: int) -> bool:
    """Return whether it was down."""
    if shop.stops.pop(machine, None) is None:
        return False
    row = shop.tables.machines[machine]
    row.down, row.free_at, row.back_at = False, shop.now, NEVER
    shop.revision += 1
    return True


def _expect_back(shop: Shop, machine: int, stop: Stop) -> None:
    shop.stops[machine] = stop
    shop.tables.machines[machine].back_at = NEVER if stop.until is None else stop.until
    shop.revision += 1


def _stay_for(shop: Shop, machine: int, job_ids: list[str]) -> None:
    tables = shop.tables
    for job in (tables.jobs[shop.job_index[name]] for name in job_ids if name in shop.job_index):
        if job.begun_on == machine and job.machine == NONE:
            stay_for_repair(tables, job, tables.machines[machine])


def _withdraw_from(shop: Shop, machine: int) -> None:
    name = shop.plant.machine_ids[machine]
    for dispatch in [d for d in shop.unstarted.values() if d.machine == name]:
        shop.recall(dispatch)


def hours_changed(shop: Shop, event: _Hours, time: float) -> str:
    kind = _KINDS[type(event)]
    period = Period(event.start, event.end, event.machines, event.operators, event.reason)
    shop.plant.check_period(period, "the period")
    now = max(time, shop.now)
    hours = [entry for entry in shop.hours if entry[1].end > now and not _hides(period, entry[1])]
    if len(hours) >= MOST_PERIODS:
        raise EventError(f"{MOST_PERIODS} changes of hours lie ahead, which is the limit")
    shop.advance(time)
    if period.end <= max(now, period.start):
        return "the period is over" if period.end <= now else "the period is empty"
    if shop.hours[-1:] == [(kind, period)]:
        return "these hours are in force already"
    busy = [machine for machine, dispatch in enumerate(shop.assigned) if dispatch is not None]
    left = {machine: work_left(shop.tables, machine, now) for machine in busy}
    shop.hours = [*hours, (kind, period)]
    shop.store.set_hours(shop.hours)
    shop.store.cover(now, now)
    for machine, work in left.items():
        row = shop.tables.machines[machine]
        if not row.started and not is_at_work(shop.tables, machine):
            shop.take_back(machine)
            continue
        if work > 0:
            expect(shop.tables, machine, now, work)
        if row.operator != NONE:  # `staff` decides afresh how long they stay.
            shop.tables.operators[row.operator].leaves_at = now
    shop.revision += 1
    return ""


def _hides(later: Period, earlier: Period) -> bool:
    is_same = (later.machines, later.operators) == (earlier.machines, earlier.operators)
    return is_same and later.start <= earlier.start and earlier.end <= later.end


def absent(shop: Shop, event: events.OperatorAbsent, time: float) -> str:
    operator = shop.plant.operator(event.operator)
    if event.until is not None:
        require_instant(event.until, "until")
    shop.advance(time)
    if event.until is not None and event.until <= shop.now:
        return "the absence is over"
    old = shop.absences.get(event.operator)
    absence = Stop(time if old is None else old.since, event.until, event.reason)
    if absence == old:
        return f"{event.operator} is absent already"
    shop.absences[event.operator] = absence
    row = shop.tables.operators[operator]
    row.away_until = NEVER if event.until is None else event.until
    for machine, dispatch in list(shop.unstarted.items()):
        if dispatch.operator == event.operator or machine == row.machine:
            shop.recall(dispatch)
    shop.revision += 1
    return ""


def returned(shop: Shop, event: events.OperatorReturned, time: float) -> str:
    operator = shop.plant.operator(event.operator)
    shop.advance(time)
    return "" if _welcome(shop, operator) else f"{event.operator} is not absent"


def _welcome(shop: Shop, operator: int) -> bool:
    shop.absences.pop(shop.plant.operator_ids[operator], None)
    row = shop.tables.operators[operator]
    was_away, row.away_until = bool(row.away_until > shop.now), -NEVER
    shop.revision += was_away
    return was_away


def operator_of(shop: Shop, name: str | None) -> int:
    """A plant that lists no operators takes any name."""
    return NONE if name is None or not shop.plant.operator_ids else shop.plant.operator(name)


def put_at_work(shop: Shop, machine: int, operator: int) -> None:
    """Someone is working at a machine. If the floor says who, that is who."""
    tables = shop.tables
    row = tables.machines[machine]
    if operator != NONE:
        _welcome(shop, operator)
    if row.first_skilled == row.end_skilled:
        return
    if operator == NONE and row.operator == NONE and row.attended_until > shop.now:
        operator = free_operator(tables, machine)
        row.self_staffed = operator == NONE
    if operator not in (NONE, row.operator):
        elsewhere = int(tables.operators[operator].machine)
        if elsewhere in shop.unstarted:
            shop.take_back(elsewhere)
        attend(tables, machine, operator)
        row.handed_over = tables.totals[0].has_handovers = True
        shop.revision += 1
