"""The demo's policy beside the rules. One week can go either way, so it plays several."""

from statistics import fmean

from rich.table import Table

from nextop.policies.rules._policy import ROUTING, SEQUENCING
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.simulator._play import play

WEEKS = 10
_FINALISTS = 3
_PLAIN_RULES = ("edd:eft", "fifo:eft")


def comparison(weeks: list[Scenario], policy: str) -> Table:
    """The rules are chosen with hindsight, on the first of the weeks that they are measured on."""

    def best(names: list[str], count: int) -> list[str]:
        return sorted(names, key=lambda name: play(weeks[0], name, "tardiness").tardiness)[:count]

    sequencing = best(list(SEQUENCING), _FINALISTS)
    finalists = best([f"{first}:{then}" for first in sequencing for then in ROUTING], _FINALISTS)
    results = {
        name: [play(week, name, "tardiness") for week in weeks]
        for name in dict.fromkeys((policy, *finalists, *_PLAIN_RULES))
    }
    table = Table(
        "policy",
        title=f"The mean of {len(weeks)} simulated weeks",
        caption=f"The best of {len(SEQUENCING)} rules here, earliest due date, and FIFO.",
    )
    for heading in ("weighted hours late", "late orders", f"weeks that {policy} wins"):
        table.add_column(heading, justify="right")
    for name in sorted(results, key=lambda name: _hours_late(results[name])):
        played = results[name]
        wins = sum(
            own.tardiness < other.tardiness
            for own, other in zip(results[policy], played, strict=True)
        )
        late = fmean(map(_late_orders, weeks, played))
        won = "" if name == policy else f"{wins} of {len(weeks)}"
        table.add_row(name, f"{_hours_late(played):.0f}", f"{late:.1f}", won)
    return table


def _hours_late(schedules: list[Schedule]) -> float:
    return fmean(schedule.tardiness for schedule in schedules) / 3600


def _late_orders(week: Scenario, schedule: Schedule) -> int:
    dues = {job.id: job.due for job in week.jobs if job.due is not None}
    return len({run.job for run in schedule.operations if run.end > dues[run.job]})
