"""A planner's question, and the events that would make it so."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from nextop._errors import InputError
from nextop.orders._new_order import new_order
from nextop.orders._promise import ENQUIRY
from nextop.protocol._instants import local_time, read_deadline, read_instant, time_text
from nextop.protocol._topics import LONGEST_ID
from nextop.shop import _events as events
from nextop.shop._calendar import DAY, Span
from nextop.shop._checks import unknown
from nextop.shop._orders import order_id
from nextop.shop._reading import open_lots
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts

MOST_WEEKS = 13
_HOURS = re.compile(r"(\d\d?(?::\d\d)?) ?- ?(\d\d?(?::\d\d)?)")
_DAY_AND_HOURS = re.compile(r"(\d{4}-\d\d-\d\d)(?:[ T]+(.+))?")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Question(Struct, frozen=True, forbid_unknown_fields=True):
    """Each field is the option of that name of `nextop what-if`. They can be combined."""

    overtime: tuple[str, ...] = ()
    shift: str = ""
    whom: tuple[str, ...] = ()
    add_machine: tuple[str, ...] = ()
    add_person: tuple[str, ...] = ()
    lose: tuple[str, ...] = ()
    days: float = 3
    rush: tuple[str, ...] = ()
    product: str = ""
    quantity: float = 1
    due: str = ""
    number: str = ""
    weeks: int = 4


class Change(NamedTuple):
    """Some events, and the same in words."""

    events: list[events.Event]
    text: str


def changes_for(
    question: Question, shop: Shop, facts: Facts, now: float, zone: datetime.tzinfo
) -> list[Change]:
    if not 1 <= question.weeks <= MOST_WEEKS:
        raise InputError(f"the weeks must be from 1 to {MOST_WEEKS}, not {question.weeks}")
    if question.whom and not (question.overtime or question.shift):
        raise InputError("say which overtime or shift those machines and people are to work")
    changes = [*_hours(question, shop, now, zone), *_losses(question, shop, now, zone)]
    orders = {order_id(lot) for lot, _ in open_lots(shop).values()}
    for name in question.rush:
        if name not in orders and shop.resolved(name) is None:
            raise InputError(unknown("open order", name, orders))
        changes.append(Change([events.JobUpdated(name, urgent=True)], f"a rush on {name}"))
    return [*changes, *_order(question, shop, facts, now, zone)]


def _hours(question: Question, shop: Shop, now: float, zone: datetime.tzinfo) -> Iterator[Change]:
    plant = shop.plant
    for name in set(question.whom) - plant.groups.keys() - plant.operator_index.keys():
        known = [*plant.groups, *plant.operator_ids]
        raise InputError(unknown("machine, work centre or operator", name, known))
    machines = tuple(name for name in question.whom if name in plant.groups)
    people = tuple(name for name in question.whom if name in plant.operator_index)
    whom = ", ".join(question.whom) or "the whole plant"
    if not people and any(plant.crew(machine) for m in machines for machine in plant.groups[m]):
        whom += " (with no operator, so a machine that needs one gains little)"

    def change(spans: list[Span], text: str) -> Change:
        if not (ahead := [span for span in spans if span[1] > now]):
            raise InputError(f"{text} lies in the past")
        added = [events.OvertimeAdded(*span, machines, people, "what-if") for span in ahead]
        return Change(list(added), f"{text} for {whom}")

    today = local_time(now, zone).date()
    for text in question.overtime:
        start, end = _span(*_day_and_hours(text, today, shop), zone)
        until = f"{local_time(end, zone):%H:%M}"
        yield change([(start, end)], f"overtime on {time_text(start, zone)} to {until}")
    if question.shift:
        days = (today + datetime.timedelta(n) for n in range(7 * question.weeks))
        spans = [_span(day, question.shift, zone) for day in days if day.weekday() < 5]
        last = local_time(spans[-1][0], zone).date()
        yield change(spans, f"a shift of {question.shift} on weekdays until {last}")


def _day_and_hours(text: str, today: datetime.date, shop: Shop) -> tuple[datetime.date, str]:
    """A day with no hours has the first shift of the calendar that most machines keep."""
    word, _, hours = text.strip().lower().partition(" ")
    named = [n for n, name in enumerate(_WEEKDAYS) if len(word) > 2 and name.startswith(word)]
    if named:
        day = today + datetime.timedelta((named[0] - today.weekday()) % 7)
    elif match := _DAY_AND_HOURS.fullmatch(text.strip()):
        hours = match[2] or ""
        day = local_time(read_instant(match[1], datetime.UTC, "the day"), datetime.UTC).date()
    else:
        example = "Saturday or 2027-01-16 06:00-14:00"
        raise InputError(f"overtime needs a day, as in {example}, not {text[:60]!r}")
    plant = shop.plant.plant
    used = Counter(machine.calendar for machine in plant.machines if machine.calendar)
    shifts = (c.shifts[0] for c in plant.calendars if used and c.id == used.most_common(1)[0][0])
    return day, hours or next((f"{shift.start}-{shift.end}" for shift in shifts), "06:00-14:00")


def _span(day: datetime.date, hours: str, zone: datetime.tzinfo) -> Span:
    """An end at or before the start falls on the next day."""
    match = _HOURS.fullmatch(hours.strip())
    midnight = datetime.datetime.combine(day, datetime.time(), zone)
    clocks = [[*map(int, clock.split(":")), 0][:2] for clock in match.groups()] if match else []
    if not clocks or any(minute > 59 or 60 * hour + minute > 1440 for hour, minute in clocks):
        raise InputError(f"hours are written as 14:00-22:00, not {hours[:60]!r}")
    start, end = (midnight + datetime.timedelta(hours=h, minutes=m) for h, m in clocks)
    return start.timestamp(), (end + datetime.timedelta(days=end <= start)).timestamp()


def _losses(question: Question, shop: Shop, now: float, zone: datetime.tzinfo) -> Iterator[Change]:
    if question.lose and not 0 < question.days <= 365:
        raise InputError(f"a machine can be lost for up to 365 days, not {question.days:g}")
    for name in question.lose:
        until, members = now + question.days * DAY, shop.plant.members(name, "the machine to lose")
        down = [events.MachineDown(shop.plant.machine_ids[m], until, "what-if") for m in members]
        yield Change(list(down), f"{name} down until {time_text(until, zone)}")


def _order(
    question: Question, shop: Shop, facts: Facts, now: float, zone: datetime.tzinfo
) -> Iterator[Change]:
    if not question.product:
        return
    if not question.due:
        raise InputError("give the new order a due date; a promise finds one that it would meet")
    if len(question.number) > LONGEST_ID - 5 or not question.number.isprintable():
        raise InputError(f"an order's number has at most {LONGEST_ID - 5} printable characters")
    name, due = question.number or ENQUIRY, read_deadline(question.due, zone, "the due date")
    order = new_order(shop, facts, name, question.product, question.quantity, now)
    for job in (job for job in order.jobs if shop.resolved(job.id) is not None):
        raise InputError(f"order {job.id!r} is open already")
    released = [events.JobReleased(replace(job, release=0)) for job in order.due(due)]
    text = f"a new order of {question.quantity:g} x {question.product}"
    yield Change(list(released), f"{text} (components: {order.note})")
