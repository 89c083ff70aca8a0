"""The board's first page: late orders, the bottleneck, the chart and the machines."""

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from nextop.board._chart import Bar, Chart, Order, lanes_of, title_of
from nextop.board._picture import Picture
from nextop.board._plain import plain
from nextop.board.views._stations import Station, stations_of
from nextop.journal._follower import MOST_PAST
from nextop.protocol._messages import Status
from nextop.shop._calendar import DAY, WEEK, Span
from nextop.shop._orders import Tally, late_orders, tally_of
from nextop.shop.record._facts import Attempt

_MOST_LATE = 50


class Backlog(Struct, frozen=True):
    """The open `work` of a work centre, and the clock `time` that its shifts need for it."""

    centre: str
    work: float
    time: float


class Overview(Struct, frozen=True):
    """`late` holds the worst. Without `has_forecast`, finishes are the earliest possible."""

    tally: Tally
    late: list[Order]
    has_forecast: bool
    backlogs: list[Backlog]
    status: Status | None
    stations: list[Station]
    chart: Chart


def overview_of(picture: Picture) -> Overview:
    orders = picture.orders.values()
    return Overview(
        tally=tally_of(orders, picture.now),
        late=[*map(Order.whole, late_orders(orders)[:_MOST_LATE])],
        has_forecast=bool(picture.foreseen),
        backlogs=backlogs_of(picture),
        status=picture.status and _in_plain_words(picture, picture.status),
        stations=stations_of(picture, depth=1),
        chart=chart_of(picture),
    )


def _in_plain_words(picture: Picture, status: Status) -> Status:
    alarms = [replace(a, message=plain(picture.shop, a.message)) for a in status.alarms]
    return replace(status, alarms=alarms)


def backlogs_of(picture: Picture) -> list[Backlog]:
    """Return the work centres that have work, the bottleneck first."""
    span = picture.weeks[-1][1] - picture.weeks[0][0]
    backlogs = [
        Backlog(load.centre, sum(load.work), span * sum(load.work) / sum(load.capacity))
        for load in picture.needed_load
        if sum(load.work) and sum(load.capacity)
    ]
    return sorted(backlogs, key=lambda backlog: -backlog.time)


def chart_of(picture: Picture) -> Chart:
    shop, now, ended = picture.shop, picture.now, picture.past.facts.ended[-MOST_PAST:]
    bars = [_past_bar(picture, attempt) for _, attempt in ended]
    bars += [*_planned_bars(picture), *_current_bars(picture)]
    orders = {
        attempt.job: Order.of(arrival.job, None if arrival.outcome == "cancelled" else attempt.end)
        for arrival, attempt in ended
    }
    orders |= {name: _order(picture, name) for name in {b.job for b in bars} & picture.jobs.keys()}
    first = min((bar.start for bar in bars), default=now)
    last = max((bar.end for bar in bars), default=now)
    shown = first - DAY, max(last, now) + WEEK
    lanes = lanes_of(shop.plant, _down(picture), shown, hours=shop.hours)
    return Chart(0.0, str(picture.zone), lanes, bars, list(orders.values()))


def _order(picture: Picture, name: str) -> Order:
    return Order.of(picture.jobs[name][0], picture.finishes.get(name))


def _past_bar(picture: Picture, attempt: Attempt) -> Bar:
    dispatch, end = attempt.dispatch, attempt.end or 0.0
    return Bar(
        attempt.job,
        attempt.step,
        attempt.machine,
        start=end if attempt.began is None else attempt.began,
        end=end,
        setup=dispatch.setup if dispatch else 0,
        state="done" if attempt.completed else "interrupted",
        dispatch=dispatch.dispatch if dispatch else "",
        seq=picture.past.batch_of.get(dispatch.dispatch, 0) if dispatch else 0,
        title=title_of(attempt),
        operator=attempt.operator,
    )


def _current_bars(picture: Picture) -> Iterator[Bar]:
    shop = picture.shop
    for work in picture.runs:
        yield Bar(
            work.job,
            work.step,
            work.machine,
            start=work.start,
            end=max(work.end, picture.now),
            setup=work.dispatch.setup,
            state="paused" if work.paused else "running" if work.started else "dispatched",
            dispatch=work.dispatch.dispatch,
            seq=picture.past.batch_of.get(work.dispatch.dispatch, 0),
            title=title_of(shop.jobs[shop.job_index[work.job]].operations[work.step]),
            operator=work.operator,
        )


def _planned_bars(picture: Picture) -> Iterator[Bar]:
    for machine, steps in picture.planned.items():
        for step in steps:
            title = title_of(picture.jobs[step.job][0].operations[step.step])
            yield Bar(step.job, step.step, machine, step.start, step.end, 0, "planned", title=title)


def _down(picture: Picture) -> dict[str, list[Span]]:
    shop, spans = picture.shop, dict[str, list[Span]]()
    for outage in picture.past.facts.outages:
        spans.setdefault(outage.machine, []).append((outage.start, outage.end))
    for index, stop in shop.stops.items():
        until = max(picture.now, stop.until or 0.0)
        spans.setdefault(shop.plant.machine_ids[index], []).append((stop.since, until))
    return spans
