"""The demo's policy beside the rules. One week can go either way, so it plays several."""

import functools
from collections.abc import Iterable
from statistics import fmean

from rich.table import Column, Table

from nextop.policies.rules._policy import ROUTING, SEQUENCING
from nextop.shop._model import Scenario, Schedule
from nextop.shop._orders import late_orders, orders_in
from nextop_trainer.simulator._play import play

WEEKS = 10
_TRIAL_WEEKS = 3
_FINALISTS = 3
_PLAIN_RULES = {"edd:eft": "Earliest due date first", "fifo:eft": "First come, first served"}


def comparison(weeks: list[Scenario], policy: str) -> Table:
    """The rules are chosen with hindsight, on the first of the weeks that they are measured on."""

    @functools.cache
    def played(name: str, week: int) -> Schedule:
        return play(weeks[week], name, "tardiness")

    def ranked(names: Iterable[str]) -> list[str]:
        first = range(min(_TRIAL_WEEKS, len(weeks)))
        return sorted(names, key=lambda name: sum(played(name, w).tardiness for w in first))

    sequencing = ranked(f"{name}:eft" for name in SEQUENCING)[:_FINALISTS]
    rerouted = ranked(sequencing[0].replace(":eft", f":{name}") for name in ROUTING)
    finalists = [name for name in dict.fromkeys((*sequencing, rerouted[0])) if name != policy]
    results = {
        name: [played(name, week) for week in range(len(weeks))]
        for name in (policy, *finalists, *_PLAIN_RULES)
    }
    best = min(finalists, key=lambda name: _hours_late(results[name]))
    titles = {best: f"The best of {len(SEQUENCING)} priority rules"} | _PLAIN_RULES
    titles[policy] = "nextop" if policy == "tardiness" else f"nextop, with {policy}"
    table = Table(
        Column("who decides", no_wrap=True),
        title=f"How late this shop's orders end, in an average of {len(weeks)} simulated weeks",
        caption="An hour counts several times for an order of high priority.",
    )
    for heading in ("hours late in all", "late orders", "weeks in which nextop does better"):
        table.add_column(heading, justify="right")
    for name in sorted(titles, key=lambda name: _hours_late(results[name])):
        own = results[name]
        wins = sum(
            mine.tardiness < other.tardiness
            for mine, other in zip(results[policy], own, strict=True)
        )
        late = fmean(len(late_orders(found.values())) for found in map(orders_in, weeks, own))
        won = "" if name == policy else f"{wins} of {len(weeks)}"
        table.add_row(titles[name], f"{_hours_late(own):.0f}", f"{late:.1f}", won)
    return table


def _hours_late(schedules: list[Schedule]) -> float:
    return fmean(schedule.tardiness for schedule in schedules) / 3600
