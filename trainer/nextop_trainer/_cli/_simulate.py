"""`nextop simulate`."""

import enum
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from nextop._errors import InputError
from nextop.formats import ReadOptions, write_schedule
from nextop.formats._options import with_read_options
from nextop.formats._scenario import read_to_play
from nextop_trainer._cli._choices import LearnFrom, ObjectiveName, objective_of, read_past


class Format(enum.StrEnum):
    json = "json"
    csv = "csv"
    xlsx = "xlsx"


@with_read_options
def simulate(
    files: Annotated[list[Path], typer.Argument(help="Scenarios, tables or benchmark files.")],
    policy: Annotated[
        str | None,
        typer.Option(help="A rule, a shipped model or an .onnx file. Default: the objective's."),
    ] = None,
    objective: Annotated[
        ObjectiveName | None, typer.Option(help="Default: tardiness if any job has a due date.")
    ] = None,
    lookahead: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="Search this long at each unexpected change."),
    ] = 0.0,
    iterations: Annotated[
        int, typer.Option(min=0, help="Search this many steps instead, for a repeatable run.")
    ] = 0,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each schedule to DIR/<stem>.json.")
    ] = None,
    formats: Annotated[
        list[Format] | None, typer.Option("--format", help="Also write this format. Repeatable.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with Gantt charts.")
    ] = None,
    learn_from: LearnFrom = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Play scenarios through the dispatcher. A job is unknown until its release."""
    from nextop.board._report import Played, check_report_path, write_report

    if report is not None:
        check_report_path(report)
    suffixes = list(dict.fromkeys([Format.json, *(formats or ())]))
    if formats and out is None:
        raise InputError("--format needs --out, the folder to write to")
    targets = {file: [out / f"{file.stem}.{s}" for s in suffixes] if out else [] for file in files}
    _check_targets(targets, [*files, learn_from, read_options.routings, read_options.plant])
    scenarios = {file: read_to_play(file, read_options) for file in files}
    past = read_past(learn_from, read_options)

    from nextop.policies._registry import load_policy
    from nextop_trainer.simulator._lookahead import play_with_lookahead
    from nextop_trainer.simulator._summary import summary_of

    played = []
    for file, scenario in scenarios.items():
        goal = objective_of(objective, [scenario])
        chosen = load_policy(policy or goal, goal, seed)
        try:
            schedule = play_with_lookahead(
                scenario, chosen, goal, seed, lookahead, iterations, past=past
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
        for target in targets[file]:
            write_schedule(target, schedule, scenario)
        figures = f"makespan {schedule.makespan:.10g}"
        if goal == "tardiness":
            figures += f", weighted tardiness {schedule.tardiness:.10g}"
        print(f"{file}: {figures} ({len(scenario.jobs)} jobs, policy {chosen.name})", flush=True)
        for line in summary_of(scenario, schedule):  # Standard output is for scripts.
            print(f"  {line}", file=sys.stderr)
        played.append(Played(str(file), chosen.name, scenario, schedule))
    if report is not None:
        write_report(report, played)


def _check_targets(targets: dict[Path, list[Path]], inputs: list[Path | None]) -> None:
    written = Counter(target.resolve() for paths in targets.values() for target in paths)
    read = {path.resolve() for path in inputs if path is not None}
    for file, paths in targets.items():
        for target in paths:
            if target.resolve() in read:
                raise InputError(f"{target}: the schedule would overwrite an input; change --out")
            if written[target.resolve()] > 1:
                raise InputError(f"{file}: another file has the same name, and both need {target}")
