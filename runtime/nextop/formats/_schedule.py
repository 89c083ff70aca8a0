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
from nextop.formats._versions import schedule_version
from nextop.shop._model import Run, Scenario, Schedule
from nextop.shop._orders import finishes_in


def write_schedule(path: str | os.PathLike[str], schedule: Schedule, scenario: Scenario) -> None:
    """Write the format that the suffix names."""
    encoders = {".json": _as_json, ".csv": _as_csv, ".xlsx": _as_workbook}
    if (encode := encoders.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: a schedule is written as {', '.join(encoders)}")
    write_atomically(Path(path), encode(schedule, scenario))


def _as_json(schedule: Schedule, scenario: Scenario) -> bytes:
    head: dict[str, Any] = {"version": schedule_version(schedule)}
    if scenario.start is not None:
        head["start"] = scenario.start.replace(tzinfo=scenario.start.tzinfo or datetime.UTC)
    return encode_document(head | msgspec.to_builtins(schedule, enc_hook=float))


def _rows(schedule: Schedule, scenario: Scenario) -> list[list[Any]]:
    """Return the header and a row for each run, with local dates if the scenario has a start."""
    ends = finishes_in(schedule)
    dated = ((job.id, job.due) for job in scenario.jobs if job.due is not None and job.id in ends)
    late = {job: max(0.0, ends[job] - due) for job, due in dated}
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
    runs = [*schedule.interrupted, *schedule.operations]
    details = _details(runs, len(schedule.interrupted), scenario)
    rows[0] += details
    for position in sorted(range(len(runs)), key=lambda position: runs[position].start):
        run = runs[position]
        times = shown(run.start), shown(run.end), run.setup, late.get(run.job)
        seconds = (run.start, run.end) if start else ()
        more = (column[position] for column in details.values())
        rows.append(plain([run.job, run.step, run.machine, *times, *seconds, *more]))
    return rows


def _details(runs: list[Run], interrupted: int, scenario: Scenario) -> dict[str, list[Any]]:
    """Return the further columns that have anything in them. The first runs were interrupted."""
    info = {job.id: job.info for job in scenario.jobs}
    columns: dict[str, list[Any]] = {
        name: [getattr(run, name) for run in runs]
        for name in ("label", "name", "product", "quantity", "operator")
    }
    relief = (
        [turn.operator for turn in run.turns if turn.operator != run.operator] for run in runs
    )
    columns["handed_to"] = [", ".join(dict.fromkeys(names)) or None for names in relief]
    columns["batch"] = [", ".join(run.batch) or None for run in runs]
    columns["interrupted"] = ["yes" if at < interrupted else None for at in range(len(runs))]
    columns["info"] = [info.get(run.job) or None for run in runs]
    return {name: column for name, column in columns.items() if any(column)}


def _as_csv(schedule: Schedule, scenario: Scenario) -> bytes:
    return as_csv(_rows(schedule, scenario))


def _as_workbook(schedule: Schedule, scenario: Scenario) -> bytes:
    return as_workbook(_rows(schedule, scenario), "Schedule")
