"""Working hours that change."""

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._breaks import Hours, HoursKind, in_force, is_alike
from nextop.shop._model import Period
from nextop.shop._shop import Shop
from nextop.shop.kernels._running import expect, work_left
from nextop.shop.kernels._tables import NONE
from nextop.shop.kernels._timing import is_at_work

MOST_PERIODS = 1000
_KINDS: dict[type, HoursKind] = {
    events.OvertimeAdded: "overtime",
    events.ClosureAdded: "closure",
    events.HoursRestored: "usual",
    events.OvertimeRemoved: "no overtime",
    events.ClosureRemoved: "no closure",
}


def hours_changed(shop: Shop, event: events.Hours, time: float) -> str:
    kind = _KINDS[type(event)]
    period = Period(event.start, event.end, event.machines, event.operators, event.reason)
    shop.plant.check_period(period, "the period")
    now = max(time, shop.now)
    hours = [entry for entry in shop.hours if entry[1].end > now and not _ends(kind, period, entry)]
    if len(hours) >= MOST_PERIODS:
        raise EventError(f"{MOST_PERIODS} changes of hours lie ahead, which is the limit")
    shop.advance(time)
    if period.end <= max(now, period.start):
        return "the period is over" if period.end <= now else "the period is empty"
    if shop.hours[-1:] == [(kind, period)]:
        return "these hours are in force already"
    _add(shop, hours, kind, period)
    return ""


def hours_removed(shop: Shop, event: events.Hours, time: float) -> str:
    kind, now = _KINDS[type(event)], max(time, shop.now)
    period = Period(max(event.start, now), event.end, event.machines, event.operators)
    shop.advance(time)
    for own, other in in_force(shop.plant.plant, shop.hours) if event.end > now else ():
        if f"no {own}" == kind and is_alike(other, period) and other.start == event.start:
            _add(shop, [entry for entry in shop.hours if entry[1].end > now], kind, period)
            return ""
    return f"{kind} with these times lies ahead"


def _add(shop: Shop, hours: Hours, kind: HoursKind, period: Period) -> None:
    now = shop.now
    busy = [machine for machine, dispatch in enumerate(shop.assigned) if dispatch is not None]
    left = {machine: work_left(shop.tables, machine, now) for machine in busy}
    shop.hours = [*hours, (kind, period)]
    shop.record.note_hours(kind, period)
    shop.store.set_hours(shop.hours)
    shop.store.cover(now, now)
    for machine, work in left.items():
        row = shop.tables.machines[machine]
        if not row.started and not is_at_work(shop.tables, machine):
            shop.take_back(machine)
            continue
        expect(shop.tables, machine, *((now, work) if work > 0 else (row.resumed_at, row.work)))
        if row.operator != NONE:  # `staff` decides afresh how long they stay.
            shop.tables.operators[row.operator].leaves_at = now
    shop.revision += 1


def _ends(kind: HoursKind, later: Period, entry: tuple[HoursKind, Period]) -> bool:
    """Tell whether an entry can be forgotten. One that is only overruled may count again."""
    earlier = entry[1]
    is_same = (later.machines, later.operators) == (earlier.machines, earlier.operators)
    is_covered = is_same and later.start <= earlier.start and earlier.end <= later.end
    return is_covered if kind == "usual" else entry == (kind, later)
