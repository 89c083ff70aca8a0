"""Writing a schedule as JSON, CSV or .xlsx."""

import datetime
import os
from pathlib import Path
from typing import Any

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._json import encode_document, plain
from nextop.formats._spreadsheet import as_csv, as_workbook
from nextop.shop._model import SCHEDULE_VERSION, Scenario, Schedule


def write_schedule(path: str | os.PathLike[str], schedule: Schedule, scenario: Scenario) -> None:
    """Write the format that the suffix names."""
    encoders = {".json": _as_json, ".csv": _as_csv, ".xlsx": _as_workbook}
    if (encode := encoders.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: a schedule is written as {', '.join(encoders)}")
    write_atomically(Path(path), encode(schedule, scenario))


def _as_json(schedule: Schedule, scenario: Scenario) -> bytes:
    head: dict[str, Any] = {"version": SCHEDULE_VERSION}
    if scenario.start is not None:
        head["start"] = scenario.start.replace(tzinfo=scenario.start.tzinfo or datetime.UTC)
    return encode_document(head | msgspec.to_builtins(schedule, enc_hook=float))


def _rows(schedule: Schedule, scenario: Scenario) -> list[list[Any]]:
    """Return the header and a row for each run, with local dates if the scenario has a start."""
    ends = {run.job: run.end for run in sorted(schedule.operations, key=lambda run: run.end)}
    dues = {job.id: job.due for job in scenario.jobs if job.due is not None}
    late = {job: max(0.0, end - dues[job]) for job, end in ends.items() if job in dues}
    origin, start = scenario.origin, scenario.start

    def shown(seconds: float) -> Any:
        if start is None:
            return seconds
        try:
            moment = datetime.datetime.fromtimestamp(
                round(origin + seconds), start.tzinfo or datetime.UTC
            )
        except (OverflowError, ValueError):
            return None  # beyond the year 9999
        return moment.replace(tzinfo=None)

    rows: list[list[Any]] = [["job", "step", "machine", "start", "end", "setup", "late"]]
    rows[0] += ["start_s", "end_s"] if start else []
    for run in schedule.operations:
        times = shown(run.start), shown(run.end), run.setup, late.get(run.job)
        seconds = (run.start, run.end) if start else ()
        rows.append(plain([run.job, run.step, run.machine, *times, *seconds]))
    return rows


def _as_csv(schedule: Schedule, scenario: Scenario) -> bytes:
    return as_csv(_rows(schedule, scenario))


def _as_workbook(schedule: Schedule, scenario: Scenario) -> bytes:
    return as_workbook(_rows(schedule, scenario), "Schedule")
