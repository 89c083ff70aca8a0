"""`nextop evaluate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._errors import InputError
from nextop.formats import ReadOptions
from nextop.formats._options import with_read_options
from nextop.shop._model import Objective
from nextop_trainer._cli._choices import LearnFrom, ObjectiveName, objective_of, read_past
from nextop_trainer._runs import read_run

if TYPE_CHECKING:
    from nextop.board._report import Curve

_GENERATED = 40


@with_read_options
def evaluate(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Scenarios. Default: generated shops.")
    ] = None,
    policies: Annotated[
        list[str] | None,
        typer.Option("--policy", help="A rule, shipped model or .onnx file. Repeatable."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="The policy to compare with. Default: the objective's model.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Compare with this gateway's active policy instead.")
    ] = None,
    objective: Annotated[
        ObjectiveName | None, typer.Option(help="Default: tardiness if any job has a due date.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    scenarios: Annotated[
        int | None, typer.Option(min=1, help=f"How many to generate. Default: {_GENERATED}.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a one-file report.")
    ] = None,
    runs: Annotated[
        list[Path] | None,
        typer.Option("--run", help="Add this training run's learning curve to the report."),
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Write the result into each .onnx policy, for deploy.")
    ] = False,
    learn_from: LearnFrom = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Play policies on the same scenarios, and compare each with a baseline."""
    from nextop._config import read_config
    from nextop.board._report import check_report_path, write_report

    if baseline and config:
        raise InputError("give --baseline or --config, not both")
    if files and scenarios:
        raise InputError("--scenarios is for generated shops: give it or files, not both")
    if learn_from and not files:
        raise InputError("--learn-from needs files: scenarios of the plant whose history it is")
    if runs and report is None:
        raise InputError("--run needs --report, the file to draw its learning curve in")
    if report is not None:
        check_report_path(report)
    curves = [_curve_of(folder) for folder in runs or ()]
    gateway = read_config(config) if config else None

    from nextop_trainer.evaluation import _contenders, _record, _table, _trial

    cases = [_trial.read_case(path, read_options) for path in dict.fromkeys(files or ())]
    active = _contenders.active(gateway) if gateway else None
    goal = objective_of(objective, [case.scenario for case in cases])
    if objective is None and active is not None:
        goal = active.make(seed).objective
    elif objective is None and not cases:
        goal = _objective_of_models([*(policies or ()), baseline or "fifo"])
    cases = cases or [_trial.generated_case(goal, n, seed) for n in range(scenarios or _GENERATED)]
    first = active or _contenders.named(baseline or goal, goal)
    contenders = _contenders.line_up(first, policies or (), goal)
    if record:
        _record.require_recordable(contenders, cases)
    for contender in contenders:
        if contender.model and (cause := _record.seen_in_training(contender.model, cases)):
            print(f"warning: {cause}", file=sys.stderr)
    max_wait_s = gateway.max_wait_s if gateway else None
    past = read_past(learn_from, read_options)
    comparison, charted = _trial.run_trial(contenders, cases, goal, seed, max_wait_s, past)
    _table.print_comparison(comparison)
    for name in _record.record(contenders, comparison, goal) if record else ():
        print(f"Recorded in {name}.")
    if report is not None:
        write_report(report, charted, comparison, curves)
        print(f"Wrote {report}.")


def _objective_of_models(names: list[str]) -> Objective:
    """Generated shops suit the models: makespan if one is trained for that."""
    from nextop.policies._registry import load_policy

    wanted = {load_policy(name).objective for name in names}
    return "makespan" if "makespan" in wanted else "tardiness"


def _curve_of(folder: Path) -> "Curve":
    from nextop.board._report import Curve

    run = read_run(folder)
    points = [(p["step"], p["cost"]) for p in run.curve if "step" in p and "cost" in p]
    if not points:
        raise InputError(f"{folder}: this run has no learning curve yet")
    return Curve(f"{folder} ({run.method})", run.command, points)
