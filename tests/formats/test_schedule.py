import csv
import datetime
import json
import zoneinfo

import openpyxl
import pytest

from nextop._errors import InputError
from nextop.formats import write_schedule
from nextop.shop._model import Job, Run, Scenario, Schedule

START = datetime.datetime(2027, 3, 28, 1, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))


@pytest.fixture
def written(tmp_path):
    def written(suffix, job="007", start=None):
        schedule = Schedule(7200.0, 200.0, (Run(job, 0, "Säge", 0.5, 7200.0, 60.0),))
        path = tmp_path / "new folder" / f"plan{suffix}"
        write_schedule(path, schedule, Scenario(jobs=(Job(job, due=7000),), start=start))
        return path

    return written


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_json_has_the_totals_and_the_runs(written):
    run = {"job": "007", "step": 0, "machine": "Säge", "start": 0.5, "end": 7200, "setup": 60}
    expected = {"version": 1, "makespan": 7200, "tardiness": 200, "operations": [run]}
    assert json.loads(written(".json").read_bytes()) == expected


def test_json_names_the_date_of_time_0(written):
    assert json.loads(written(".json", start=START).read_bytes())["start"] == START.isoformat()


def test_csv_has_seconds_where_the_input_had_no_dates(written):
    assert csv_rows(written(".csv")) == [
        ["job", "step", "machine", "start", "end", "setup", "late"],
        ["007", "0", "Säge", "0.5", "7200", "60", "200"],
    ]


def test_csv_has_local_dates_across_a_clock_change(written):
    row = dict(zip(*csv_rows(written(".CSV", start=START)), strict=True))
    assert (row["start"], row["end"]) == ("2027-03-28 01:00:00", "2027-03-28 04:00:00")
    assert (row["start_s"], row["end_s"]) == ("0.5", "7200")


def test_a_workbook_has_real_dates_and_ids_as_text(written):
    _, row = openpyxl.load_workbook(written(".xlsx", start=START)).active.values
    hours = [datetime.datetime(2027, 3, 28, hour) for hour in (1, 4)]
    assert row == ("007", 0, "Säge", *hours, 60, 200, 0.5, 7200)


@pytest.mark.parametrize("job", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_an_id_never_becomes_a_formula(written, job):
    cell = openpyxl.load_workbook(written(".xlsx", job)).active["A2"]
    assert (cell.value, cell.data_type) == (job, "s")
    assert csv_rows(written(".csv", job))[1][0] == f"'{job}"


def test_a_control_character_does_not_break_a_workbook(written):
    assert openpyxl.load_workbook(written(".xlsx", "a\x07b")).active["A2"].value == "a\ufffdb"


def test_another_suffix_is_refused(written):
    with pytest.raises(InputError, match=r"written as \.json, \.csv, \.xlsx"):
        written(".xls")
