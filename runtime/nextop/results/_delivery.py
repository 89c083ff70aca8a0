"""The orders that were finished in each week: how many were on time, and how long they took."""

import bisect
import statistics

from msgspec import Struct

from nextop.shop._calendar import Span
from nextop.shop._orders import orders_of
from nextop.shop.record._facts import Facts


class Week(Struct, frozen=True):
    """`on_time` counts among the `dated` orders. The times are medians."""

    start: float
    finished: int
    dated: int
    on_time: int
    lead_time_s: float | None  # from release to finish
    late_s: float | None  # of the late ones


def weeks_delivered(facts: Facts, weeks: list[Span]) -> list[Week]:
    """An order counts once, in the week in which the floor finished its last lot."""
    found: list[list[tuple[float, float | None]]] = [[] for _ in weeks]
    for lots in facts.orders:
        made = [lot for lot in lots if lot.outcome == "finished"]
        if not made or not all(lot.outcome for lot in lots):
            continue
        finishes = {lot.job.id: lot.closed_at or 0.0 for lot in made}
        (order,) = orders_of((lot.job for lot in made), finishes, facts.now).values()
        end = max(finishes.values())
        if weeks[0][0] <= end < weeks[-1][1]:
            lead_time = end - min(lot.job.release for lot in lots)
            week = bisect.bisect(weeks, end, key=lambda week: week[1])
            found[week].append((max(0.0, lead_time), None if order.due is None else order.late_s))
    return [_week(start, orders) for (start, _), orders in zip(weeks, found, strict=True)]


def _week(start: float, orders: list[tuple[float, float | None]]) -> Week:
    dated = [late_s for _, late_s in orders if late_s is not None]
    late = list(filter(None, dated))
    lead_time = statistics.median(time for time, _ in orders) if orders else None
    typical = statistics.median(late) if late else None
    return Week(start, len(orders), len(dated), len(dated) - len(late), lead_time, typical)
