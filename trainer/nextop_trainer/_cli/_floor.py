"""`nextop floor`."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PasswordFile, User, config_for
from nextop.formats._options import ReadOptions, with_read_options


@with_read_options
def floor(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(help="The scenario to play.")],
    speed: Annotated[
        float | None,
        typer.Option(
            min=0.001,
            help="Shop seconds a second. Default: 1, or no waiting on the `events` clock.",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the schedule to OUT/<stem>.json.")] = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the gateway.")] = 120,
    user: User = None,
    password_file: PasswordFile = None,
    *,
    read_options: ReadOptions,
) -> None:
    """Play a scenario with simulated machines against a running gateway."""
    from nextop._errors import InputError
    from nextop.formats import read_scenario, write_schedule
    from nextop_trainer.floor._run import SOURCE, play_over_mqtt

    settings = config_for(config, user, password_file, SOURCE)
    if read_options.plant is None and file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        read_options = dataclasses.replace(read_options, plant=config)
    scenario = read_scenario(file, read_options)
    target = None if out is None else out / f"{file.stem}.json"
    if target is not None and target.resolve() == file.resolve():
        raise InputError(f"{file}: the schedule would replace it; choose another --out")
    try:
        schedule = play_over_mqtt(settings, scenario, speed, timeout)
    except InputError as error:
        raise InputError(f"{file} against {config}: {error}") from None
    if target is not None:
        write_schedule(target, schedule, scenario)
    print(
        f"{file.name}: {len(schedule.operations)} operations, makespan {schedule.makespan:.10g}, "
        f"weighted tardiness {schedule.tardiness:.10g}"
    )
