"""What a planner asks of a schedule: who is late, by how much, and where the work piles up."""

import datetime

from nextop._printable import printable
from nextop.board._load import CentreLoad
from nextop.board._report import load_of, zone_of
from nextop.shop._calendar import DAY
from nextop.shop._model import Scenario, Schedule
from nextop.shop._orders import late_orders, orders_in, tally_of

_BUSIEST = 3
_LONGEST_S = 3650 * DAY  # over which working time is counted


def summary_of(scenario: Scenario, schedule: Schedule) -> list[str]:
    """With no `start`, a scenario's times have no known unit, and are given as plain numbers."""
    if not schedule.operations:
        return []
    orders = orders_in(scenario, schedule).values()
    tally, late = tally_of(orders, 0.0), late_orders(orders)
    judged = tally.late + tally.on_time
    lines = [f"Orders late:  {tally.late:,} of {judged:,}"] if judged else []
    if late:
        total = sum(order.late_s for order in late)
        mean, most = _span(scenario, total / len(late)), _span(scenario, late[0].late_s)
        lines.append(f"Late by:      {_span(scenario, total)} in all, {mean} on average")
        lines.append(f"Latest:       {late[0].id}, by {most}")
    lines.append(f"Last finish:  {_instant(scenario, schedule.makespan)}")
    loads = load_of(scenario, schedule, [(0.0, min(schedule.makespan, _LONGEST_S))])
    if busiest := sorted((c for c in loads if c.capacity[0] > 0), key=_share, reverse=True):
        listed = ", ".join(f"{c.centre} {_share(c):.0%}" for c in busiest[:_BUSIEST])
        lines.append(f"Busiest:      {listed} of the working time until then")
    if stuck := sum(order.finish is None for order in orders):
        waiting = f", {stuck - tally.held:,} waiting for those" * (stuck > tally.held)
        lines.append(f"Not planned:  {tally.held:,} held{waiting}")
    return [printable(line) for line in lines]


def _share(load: CentreLoad) -> float:
    return load.work[0] / load.capacity[0]


def _span(scenario: Scenario, seconds: float) -> str:
    if scenario.start is None:
        return f"{round(seconds, 1):,.10g}"
    if seconds >= DAY:
        return f"{seconds / DAY:,.1f} days"
    return f"{seconds / 3600:.1f} hours" if seconds >= 3600 else f"{seconds / 60:.1f} minutes"


def _instant(scenario: Scenario, time: float) -> str:
    if scenario.start is None:
        return f"at time {_span(scenario, time)}"
    try:
        moment = datetime.datetime.fromtimestamp(scenario.origin + time, zone_of(scenario))
    except (OverflowError, ValueError, OSError):
        return f"after {_span(scenario, time)}"
    return f"{moment:%a %Y-%m-%d %H:%M %Z}, after {_span(scenario, time)}"
