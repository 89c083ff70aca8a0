"""`nextop release`."""

import dataclasses
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PLANNER, PasswordFile, User, config_for, source_option
from nextop._errors import InputError
from nextop.formats._options import ReadOptions, with_read_options
from nextop.formats._scenario import read_scenario
from nextop.orders._releases import counts_from_now, release_events
from nextop.shop._model import Job, Scenario

if TYPE_CHECKING:
    from nextop.protocol._messages import Result


@with_read_options
def release(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(help="Orders, operations or a scenario.")],
    source: Annotated[str | None, source_option(PLANNER)] = None,
    user: User = None,
    password_file: PasswordFile = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the gateway.")] = 60,
    *,
    read_options: ReadOptions,
) -> None:
    """Send a file's jobs to a running gateway. Jobs that it has had before are left alone."""
    from nextop.mqtt._client import GatewayClient

    if read_options.plant is not None:
        raise InputError(f"release takes no --plant: the plant is that of {config}")
    source = (user or PLANNER) if source is None else source
    settings = config_for(config, user, password_file, source)
    scenario = read_scenario(file, dataclasses.replace(read_options, plant=config), live=True)
    with GatewayClient(settings, source, timeout_s=timeout) as client:
        status = client.wait_online()
        now = time.time() if settings.clock == "wall" else status.time
        events = list(release_events(scenario, settings.plant, now))
        results = client.send(events)
    counts = Counter(map(_outcome, results))
    for job, result in zip(scenario.jobs, results, strict=True):
        if remark := _remark(scenario, job, result):
            print(f"{file}: job {job.id!r} {remark}", file=sys.stderr)
    ahead = sum(
        event.job.release > now and result.status == "accepted"
        for event, result in zip(events, results, strict=True)
    )
    print(
        f"{file}: {counts['accepted']} released"
        + (f" ({ahead} of them wait for their release dates)" if ahead else "")
        + f", {counts['duplicate']} already there, {counts['rejected']} rejected"
    )
    if counts["rejected"]:
        raise typer.Exit(2)


def _outcome(result: "Result") -> str:
    """A job that another source has released is there already, too."""
    return "duplicate" if result.reason.endswith("is open already") else result.status


def _remark(scenario: Scenario, job: Job, result: "Result") -> str | None:
    if _outcome(result) == "rejected":
        return f"was rejected: {result.reason}"
    if result.status == "duplicate" and result.reason and not counts_from_now(scenario, job):
        return "has changed since its release; the gateway keeps it as it was"
    return None
