"""What the pages show, made from the journal, the gateway's status and its forecast."""

import time
from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from nextop._config import GatewayConfig
from nextop.board._chart import Bar, Chart, Order, breaks_of, lanes_of
from nextop.journal._follower import Follower
from nextop.journal._state_dir import OUTLOOK_FILE, STATUS_FILE, posted
from nextop.journal._timeline import Attempt, Timeline
from nextop.protocol._messages import Forecast, Status
from nextop.shop._calendar import DAY, Span
from nextop.shop._plant import PlantIndex
from nextop.shop._shop import Shop
from nextop.shop._tables import NONE

Health = Literal["online", "offline", "silent", "waiting"]
Activity = Literal["running", "dispatched", "idle", "down", "off shift"]

_SILENT_S = 15.0  # A living gateway rewrites its status three times in this.
_NEXT_SHOWN = 3


class Station(Struct, frozen=True):
    """A machine now. `orders` holds the terms of the jobs in `current` and `next`."""

    machine: str
    activity: Activity
    current: Bar | None
    next: list[Bar]
    orders: list[Order]


class View(Struct, frozen=True):
    """`open` names the open jobs. Without `has_forecast`, finishes are the earliest possible."""

    shop: str
    health: Health
    problem: str | None
    now: float
    timezone: str
    status: Status | None
    stations: list[Station]
    open: list[str]
    has_forecast: bool
    chart: Chart | None


def view_of(config: GatewayConfig, follower: Follower) -> View:
    status = posted(config.state_path, STATUS_FILE, Status)
    forecast = posted(config.state_path, OUTLOOK_FILE, Forecast)
    shop, timeline = follower.shop or Shop(config.plant), follower.timeline
    by_events = (status.clock if status else config.clock) == "events"
    now = shop.now if by_events else max(shop.now, time.time())
    current = {bar.machine: bar for bar in _current_bars(shop, timeline, now)}
    planned = _planned_bars(shop, forecast)
    bars = [*map(_past_bar, timeline.ended), *(b for row in planned.values() for b in row)]
    bars += current.values()
    open_orders = _open_orders(shop, forecast, now)
    orders = _past_orders(timeline) | open_orders
    first = min((bar.start for bar in bars), default=now)
    last = max((bar.end for bar in bars), default=now)
    lanes = lanes_of(
        shop.plant, _down(shop, timeline, now), (first - DAY, max(last, now) + 7 * DAY)
    )
    return View(
        shop=config.shop,
        health=_health(status, follower),
        problem=follower.problem,
        now=now,
        timezone=str(config.zone),
        status=status,
        stations=list(_stations(shop, current, planned, open_orders, now)),
        open=list(open_orders),
        has_forecast=bool(forecast and forecast.jobs),
        chart=Chart(0.0, str(config.zone), lanes, bars, list(orders.values())),
    )


def _health(status: Status | None, follower: Follower) -> Health:
    if status is None:
        return "waiting"
    if not status.online or follower.problem:
        return "offline"
    return "silent" if time.time() - status.updated > _SILENT_S else "online"


def _past_bar(attempt: Attempt) -> Bar:
    dispatch = attempt.dispatch
    return Bar(
        attempt.job,
        attempt.step,
        attempt.machine,
        start=attempt.end if attempt.start is None else attempt.start,
        end=attempt.end,
        setup=dispatch.setup if dispatch else 0,
        state="done" if attempt.completed else "interrupted",
        dispatch=dispatch.dispatch if dispatch else "",
        seq=attempt.seq,
    )


def _current_bars(shop: Shop, timeline: Timeline, now: float) -> Iterator[Bar]:
    for index, dispatch in enumerate(shop.assigned):
        if dispatch is not None:
            row, known = shop.tables.machines[index], timeline.current.get(dispatch.machine)
            yield Bar(
                dispatch.job,
                dispatch.step,
                dispatch.machine,
                start=float(row.start_at),
                end=max(float(row.free_at), now),
                setup=dispatch.setup,
                state="running" if row.started else "dispatched",
                dispatch=dispatch.dispatch,
                seq=known.seq if known and known.dispatch == dispatch else 0,
            )


def _planned_bars(shop: Shop, forecast: Forecast | None) -> dict[str, list[Bar]]:
    """The forecast may be a moment older than the shop: leave out what has happened since."""
    next_steps = {
        job: shop.next_step(index)
        for job, index in shop.job_index.items()
        if index not in shop.cancelled
    }
    return {
        outlook.machine: [
            Bar(step.job, step.step, outlook.machine, step.start, step.end, state="planned")
            for step in outlook.next
            if step.job in next_steps and step.step >= next_steps[step.job]
        ]
        for outlook in (forecast.machines if forecast else ())
    }


def _open_orders(shop: Shop, forecast: Forecast | None, now: float) -> dict[str, Order]:
    expected = {job.job: job.finish for job in (forecast.jobs if forecast else ())}
    orders = {}
    for name, index in shop.job_index.items():
        if index not in shop.cancelled:
            job, row = shop.jobs[index], shop.tables.jobs[index]
            ready = now if row.machine == NONE else max(now, float(row.ready_at))
            rest = sum(min(step.times.values()) for step in job.operations[shop.next_step(index) :])
            orders[name] = Order.of(job, max(expected.get(name, 0.0), ready + rest))
    return orders


def _past_orders(timeline: Timeline) -> dict[str, Order]:
    return {
        attempt.job: Order.of(arrival.job, None if arrival.cancelled else attempt.end)
        for attempt in timeline.ended
        if (arrival := attempt.arrival) is not None
    }


def _down(shop: Shop, timeline: Timeline, now: float) -> dict[str, list[Span]]:
    spans: dict[str, list[Span]] = {}
    for outage in timeline.outages:
        spans.setdefault(outage.machine, []).append((outage.start, outage.end))
    for index, name in enumerate(shop.plant.machine_ids):
        if (row := shop.tables.machines[index]).down:
            spans.setdefault(name, []).append((float(row.free_at), now))
    return spans


def _stations(
    shop: Shop,
    current: dict[str, Bar],
    planned: dict[str, list[Bar]],
    orders: dict[str, Order],
    now: float,
) -> Iterator[Station]:
    resting = _resting(shop.plant, now)
    for index, name in enumerate(shop.plant.machine_ids):
        bar, coming = current.get(name), planned.get(name, [])[:_NEXT_SHOWN]
        activity: Activity = "off shift" if name in resting else "idle"
        if shop.tables.machines[index].down:
            activity = "down"
        elif bar is not None:
            activity = "running" if bar.state == "running" else "dispatched"
        jobs = {shown.job for shown in (bar, *coming) if shown is not None}
        yield Station(name, activity, bar, coming, [orders[job] for job in jobs & orders.keys()])


def _resting(plant: PlantIndex, now: float) -> set[str]:
    breaks = breaks_of(plant, (now - 1, now + 1))
    return {name for name, spans in breaks.items() if any(a <= now < b for a, b in spans)}
