"""The board's first page: late orders, the bottleneck, the chart and the machines."""

from collections.abc import Iterator

from msgspec import Struct

from nextop.board._chart import Bar, Chart, Order, lanes_of, title_of
from nextop.board._picture import Picture
from nextop.board.views._stations import Station, stations_of
from nextop.journal._timeline import Attempt
from nextop.protocol._messages import Status
from nextop.shop._calendar import DAY, WEEK, Span
from nextop.shop._model import Job
from nextop.shop._orders import Tally, late_orders, tally_of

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
        status=picture.status,
        stations=stations_of(picture, depth=1),
        chart=chart_of(picture),
    )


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
    shop, now, ended = picture.shop, picture.now, picture.timeline.ended
    bars = [*map(_past_bar, ended), *_planned_bars(picture), *_current_bars(picture)]
    orders = {
        attempt.job: Order.of(arrival.job, None if arrival.cancelled else attempt.end)
        for attempt in ended
        if (arrival := attempt.arrival) is not None
    }
    orders |= {name: _order(picture, name) for name in {b.job for b in bars} & picture.jobs.keys()}
    first = min((bar.start for bar in bars), default=now)
    last = max((bar.end for bar in bars), default=now)
    shown = first - DAY, max(last, now) + WEEK
    lanes = lanes_of(shop.plant, _down(picture), shown, hours=shop.hours)
    return Chart(0.0, str(picture.zone), lanes, bars, list(orders.values()))


def _order(picture: Picture, name: str) -> Order:
    return Order.of(picture.jobs[name][0], picture.finishes.get(name))


def _title(job: Job | None, step: int) -> str:
    """A job that was released as a product has its steps only once it is resolved."""
    return title_of(job.operations[step]) if job and step < len(job.operations) else ""


def _past_bar(attempt: Attempt) -> Bar:
    dispatch, job = attempt.dispatch, attempt.arrival.job if attempt.arrival else None
    is_its_own = dispatch is not None and dispatch.job == attempt.job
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
        title=title_of(dispatch) if dispatch and is_its_own else _title(job, attempt.step),
        operator=attempt.operator,
    )


def _current_bars(picture: Picture) -> Iterator[Bar]:
    shop = picture.shop
    for work in picture.work.values():
        known = picture.timeline.current.get(work.job)
        yield Bar(
            work.job,
            work.step,
            work.machine,
            start=work.start,
            end=max(work.end, picture.now),
            setup=work.dispatch.setup,
            state="paused" if work.paused else "running" if work.started else "dispatched",
            dispatch=work.dispatch.dispatch,
            seq=known.seq if known and known.dispatch == work.dispatch else 0,
            title=_title(shop.jobs[shop.job_index[work.job]], work.step),
            operator=work.operator,
        )


def _planned_bars(picture: Picture) -> Iterator[Bar]:
    for machine, steps in picture.planned.items():
        for step in steps:
            title = _title(picture.jobs[step.job][0], step.step)
            yield Bar(step.job, step.step, machine, step.start, step.end, 0, "planned", title=title)


def _down(picture: Picture) -> dict[str, list[Span]]:
    shop, spans = picture.shop, dict[str, list[Span]]()
    for outage in picture.timeline.outages:
        spans.setdefault(outage.machine, []).append((outage.start, outage.end))
    for index, stop in shop.stops.items():
        until = max(picture.now, stop.until or 0.0)
        spans.setdefault(shop.plant.machine_ids[index], []).append((stop.since, until))
    return spans
