"""Machines and operators that come and go."""

import math
from collections.abc import Iterable

from nextop.shop import _events as events
from nextop.shop._checks import require_instant
from nextop.shop._shop import Shop
from nextop.shop.constraints._resources import attend, free_operator
from nextop.shop.kernels._lifecycle import stay_for_repair
from nextop.shop.kernels._tables import NEVER, NONE
from nextop.shop.record._entries import Stop


def set_down(shop: Shop, name: str, stop: Stop | None, interrupted: Iterable[str]) -> None:
    """Make a machine down or up. Its running work is off it already."""
    machine = shop.plant.machine_index[name]
    row, old = shop.tables.machines[machine], shop.stops.get(machine)
    if stop == old:
        return
    shop.revision += 1
    row.back_at = NEVER if stop is None or stop.until is None else stop.until
    if stop is None or old is None:
        for dispatch in [d for d in shop.unstarted.values() if d.machine == name]:
            shop.recall(dispatch)
        row.down, row.free_at = stop is not None, shop.now
    if stop is None:
        del shop.stops[machine]
        return
    shop.stops[machine] = stop
    if old is None or stop.until != old.until:
        _stay_for(shop, machine, list(shop.job_index if old else interrupted))


def _stay_for(shop: Shop, machine: int, job_ids: list[str]) -> None:
    tables = shop.tables
    rows = [shop.job_index[name] for name in job_ids if name in shop.job_index]
    rows += [feeder.row for name in job_ids for feeder in shop.feeders.get(name, {}).values()]
    for job in map(tables.jobs.__getitem__, rows):
        is_waiting = job.machine == NONE and job.next_operation < job.end_operation
        if job.begun_on == machine and is_waiting:
            stay_for_repair(tables, job, tables.machines[machine])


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
    shop.record.note_span(("absent", event.operator, absence.since), absence.until or math.inf)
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
    return "" if _welcome(shop, operator, time) else f"{event.operator} is not absent"


def _welcome(shop: Shop, operator: int, time: float) -> bool:
    name = shop.plant.operator_ids[operator]
    if (absence := shop.absences.pop(name, None)) is not None:
        shop.record.note_span(("absent", name, absence.since), min(time, absence.until or time))
    row = shop.tables.operators[operator]
    was_away, row.away_until = bool(row.away_until > shop.now), -NEVER
    shop.revision += was_away
    return was_away or absence is not None


def operator_of(shop: Shop, name: str | None) -> int:
    """A plant that lists no operators takes any name."""
    return NONE if name is None or not shop.plant.operator_ids else shop.plant.operator(name)


def operator_for(shop: Shop, event: object, earlier: str | None) -> int:
    """Return whom an event names, or else an earlier operator who has begun nothing else."""
    operator = shop.plant.operator_index.get(earlier or "")
    if operator is None:
        return NONE
    if isinstance(event, events.Active) and event.operator == earlier:
        return operator
    machine = int(shop.tables.operators[operator].machine)
    is_free = earlier not in shop.absences and (machine == NONE or machine in shop.unstarted)
    return operator if is_free else NONE


def put_at_work(shop: Shop, machine: int, operator: int) -> None:
    """Someone is working at a machine. If the floor says who, that is who."""
    tables = shop.tables
    row = tables.machines[machine]
    if operator != NONE:
        _welcome(shop, operator, shop.now)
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
