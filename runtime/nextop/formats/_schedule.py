"""Writing a schedule as JSON, CSV or .xlsx."""

import csv
import datetime
import io
import os
import re
from pathlib import Path
from typing import Any

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._json import encode_document, plain
from nextop.shop._model import SCHEDULE_VERSION, Scenario, Schedule

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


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
    def inert(value: Any) -> Any:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        )

    file = io.StringIO()
    csv.writer(file).writerows(map(inert, row) for row in _rows(schedule, scenario))
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark.


def _as_workbook(schedule: Schedule, scenario: Scenario) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Schedule"
    rows = _rows(schedule, scenario)
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = _NOT_IN_XML.sub("\ufffd", value)
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value = value
    for cell, values in zip(sheet[1], zip(*rows, strict=True), strict=True):
        cell.font = Font(bold=True)
        width = max(len(str(value)) for value in values)
        sheet.column_dimensions[cell.column_letter].width = min(40, width + 4)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
