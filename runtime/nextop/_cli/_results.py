"""`nextop results`."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._table import table_lines
from nextop._estimates import change_text
from nextop._printable import printable
from nextop._words import counted
from nextop.formats._spreadsheet import require_spreadsheet

if TYPE_CHECKING:
    from nextop.results._results import Results


def results(
    config: ConfigArgument,
    weeks: Annotated[int, typer.Option(min=1, max=520, help="How many, this one included.")] = 8,
    times: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write the learned times, as .csv or .xlsx."),
    ] = None,
) -> None:
    """Show how the plant has done, and estimate what nextop has added."""
    from nextop._config import read_config
    from nextop.results._results import Period

    if times is not None:
        require_spreadsheet(times)
    settings = read_config(config)
    period = Period(settings, weeks)
    if times is not None:
        print(f"Wrote {times}: the times of {counted(period.write_times(times), 'step')}.")
        return
    found = period.results()
    parts = _delivery(found, settings.zone), _times(found), _foresight(found), _replay(found)
    print("\n\n".join("\n".join(map(printable, part)) for part in parts))


def _delivery(found: "Results", zone: datetime.tzinfo) -> Iterator[str]:
    yield "Orders finished"
    yield from table_lines(
        ["week of", "orders", "on time", "median lead time", "median delay of the late"],
        *(
            [
                f"{datetime.datetime.fromtimestamp(week.start, zone):%Y-%m-%d}",
                str(week.finished),
                _share(week.on_time, week.dated),
                _span(week.lead_time_s),
                _span(week.late_s),
            ]
            for week in found.weeks
        ),
    )


def _times(found: "Results") -> Iterator[str]:
    yield "Real against planned time"
    if not found.centres:
        yield "No operation has been timed yet."
        return
    yield from table_lines(
        ["work centre", "operations", "planned", "real", "setups take", "runs take"],
        *(
            [
                row.centre,
                str(row.operations),
                *(f"{seconds / 3600:,.1f} h" for seconds in (row.planned_s, row.real_s)),
                *("-" if f is None else f"{f:.2f} x" for f in (row.on_setup, row.on_run)),
            ]
            for row in found.centres
        ),
    )
    use = "uses" if found.corrects_times else "would use, with `learn_times = true`,"
    yield f"The gateway {use} these factors. They leave out taps that came far too early or late."


def _foresight(found: "Results") -> Iterator[str]:
    yield "Forecasts, promises and following"
    for row in found.forecasts:
        side = "later" if row.late_s > 0 else "sooner"
        yield (
            f"Finishes expected within {row.reach} ({row.count:,}) were off by {_span(row.miss_s)} "
            f"on average, and came {_span(abs(row.late_s))} {side}."
        )
    if not found.forecasts:
        yield "No forecast can be judged yet."
    promises, following = found.promises, found.following
    line = f"{counted(promises.given, 'promise')} given"
    if promises.judged:
        line += f". Of the {promises.judged} that can be judged, {promises.met_likely} met the "
        line += f"likely date and {promises.met_safe} the safe one"
    yield f"{line}."
    if following.starts:
        word = "advised" if found.is_shadow else "dispatched"
        share, starts = _share(following.followed, following.starts), following.starts
        yield f"The floor ran what was {word} in {share} of {counted(starts, 'start')}."


def _replay(found: "Results") -> Iterator[str]:
    yield f"What nextop {'would add' if found.is_shadow else 'has added'}: a simulation"
    if (replay := found.replay) is None:
        yield f"The period cannot be replayed: {found.problem}."
        return
    cost = "weighted hours late" if replay.objective == "tardiness" else "hours until the end"
    yield from table_lines(
        ["dispatched by", cost, "nextop against that, with 95% interval"],
        [f"nextop ({Path(replay.policy).name})", f"{replay.cost_s / 3600:,.0f}", ""],
        *([r.meaning, f"{r.cost_s / 3600:,.0f}", change_text(r.change)] for r in replay.rivals),
    )
    jobs = counted(replay.jobs, "job")
    yield f"The period's {jobs} were played {replay.runs} times, with its own"
    yield "arrivals and breakdowns, and with durations that stray as the floor's do. The simulated"
    yield "floor always follows, and has no holds, no absences and no lookahead."


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.0%}" if whole else "-"


def _span(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds / 86400:.1f} days" if seconds >= 86400 else f"{seconds / 3600:.1f} hours"
