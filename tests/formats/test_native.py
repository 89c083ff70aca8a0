import datetime
import json
import random
import subprocess
import sys

import pytest
from msgspec.structs import replace

from nextop.formats import read_scenario, write_scenario
from nextop.shop._model import Downtime, Job, Machine, Operation, Scenario
from tests.shop.test_real_plants import random_plant

CLEAN = """{"machines": [{"id": "7"}, {"id": "mill"}],
 "jobs": [{"id": "007", "due": 900, "weight": 2.5, "urgent": true,
           "operations": [{"times": {"7": 90, "mill": 5400}}]}],
 "downtime": [{"machine": "7", "start": 3, "end": 4}]}"""
EXPECTED = Scenario(
    machines=(Machine("7"), Machine("mill")),
    jobs=(Job("007", (Operation({"7": 90, "mill": 5400}),), due=900, weight=2.5, urgent=True),),
    downtime=(Downtime("7", 3, 4),),
)
BERLIN = {"id": "day", "timezone": "Europe/Berlin", "shifts": [{"start": "6:00", "end": "14:00"}]}


def dated(*jobs, **rest):
    steps = {"operations": [{"times": {"saw": 1}}]}
    return json.dumps({"jobs": [{"id": n} | steps | job for n, job in enumerate(jobs)]} | rest)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ('{"machines"', '{"version": 1, "machines"'),
        ('"machines"', '"Machines "'),
        ('"due"', '"dueDate"'),
        ('{"id": "7"}', '{"id": 7}'),
        ('{"id": "mill"}', '"mill"'),
        ('"machine": "7"', '"machine": 7.0'),
        ('"mill": 5400', '" MILL": 5400'),
        ("5400", '"1:30"'),
        ("5400", '"1.5 h"'),
        ("2.5", '"2,5"'),
        ("true", '"Yes"'),
        ('"due"', '"release": null, "family": "", "due"'),
        ("5400}}]", "5400,},}, /* one step */\n]  // for now\n"),
    ],
)
def test_json_as_people_write_it_is_the_clean_scenario(read, old, new):
    assert read(CLEAN.replace(old, new), "shop.json") == EXPECTED


@pytest.mark.parametrize("name", ["shop.JSON", "shop.txt"])
def test_json_is_known_by_its_content(read, name):
    assert read(CLEAN.encode("utf-16"), name) == EXPECTED


def test_an_extra_key_is_reported_and_does_no_harm(read, caplog):
    text = CLEAN.replace('"due"', '"customer": {"name": "x"}, "weight_kg": 40, "due"')
    assert read(text, "shop.json") == EXPECTED
    assert "keys not read: 'customer', 'weight_kg'" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"weight"', '"wieght"', "jobs[0]: unknown key 'wieght' (did you mean 'weight'?)"),
        ('"due"', '"deu"', "did you mean 'due'?"),
        ('"downtime"', '"downtimes"', "did you mean 'downtime'?"),
        ('{"times"', '{"setup": 5, "times"', "operations[0]: 'setup' does not belong here"),
        ('"due": 900', '"due": 900, "due": 800', "the key 'due' twice, with 900 and 800"),
        ('"due": 900', '"due": 900, "Due": 800', "jobs[0]: 'due' is given twice"),
        ('"id": "007", ', "", "jobs[0]: 'id' is missing"),
        ('"due": 900,', '"due": 900', "line 2, column 36: this is not valid JSON"),
        ("5400", '"long"', "jobs[0].operations[0].times.mill: 'long' is not a duration"),
        ("5400", "true", "times.mill: expected a number, not true"),
        ("5400", "-1", "job '007' step 0: the time on 'mill' must be a number from 0"),
        ("5400", "NaN", "not nan"),
        ("5400", "9" * 400, "too large"),
        ("2.5", '"1,500"', "could be 1500 or 1.5; say --decimal"),
        ("900", '"03/04/2027"', "jobs[0].due: '03/04/2027' could be 3 April 2027 or 4 March 2027"),
        ("900", '"2027-02-30"', "jobs[0].due: '2027-02-30' is not a date"),
        ('"mill": 5400', '"mil": 5400', "unknown machine 'mil' (did you mean 'mill'?)"),
        ('{"machines"', '{"version": 4, "machines"', "version 4, and this nextop reads up to 3"),
        (CLEAN, "[]", "a scenario is an object"),
        (CLEAN, "[" * 100_000, "not valid JSON"),
        (CLEAN, '{"makespan": 1, "operations": []}', "this is a schedule"),
        (CLEAN, " ", "the file is empty"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_refused_with_its_place(refusal, old, new, cause):
    assert cause in refusal(CLEAN.replace(old, new), "shop.json")


def test_dates_count_from_the_start(read):
    job = {"release": "2027-03-15T07:00:00+01:00", "due": "2027-03-15T12:00:00Z"}
    (job,) = read(dated(job, start="2027-03-15T05:00:00Z"), "shop.json").jobs
    assert (job.release, job.due) == (3600, 7 * 3600)


def test_with_no_start_the_earliest_release_is_time_0(read):
    scenario = read(dated({"release": "2027-03-16"}, {"release": "15 Mar 2027"}), "shop.json")
    assert scenario.start == datetime.datetime(2027, 3, 15, tzinfo=datetime.UTC)
    assert [job.release for job in scenario.jobs] == [86400, 0]


def test_local_dates_are_in_the_zone_of_the_calendars(read):
    text = dated({"due": "2027-03-28 06:00"}, start="2027-03-27 06:00", calendars=[BERLIN])
    scenario = read(text, "shop.json")
    assert scenario.start.isoformat() == "2027-03-27T06:00:00+01:00"
    assert scenario.jobs[0].due == 23 * 3600


def test_calendars_in_two_zones_leave_a_local_date_open(read, refusal):
    calendars = [BERLIN, BERLIN | {"id": "far", "timezone": "Asia/Tokyo"}]
    text = dated({}, start="2027-03-27 06:00", calendars=calendars)
    assert "--timezone" in refusal(text, "shop.json")
    assert read(text, "shop.json", timezone="asia/tokyo").start.isoformat().endswith("+09:00")


@pytest.mark.parametrize("seed", range(10))
def test_a_written_scenario_reads_back_the_same(tmp_path, seed):
    scenario = random_plant(random.Random(seed))
    write_scenario(tmp_path / "shop.json", scenario)
    again = read_scenario(tmp_path / "shop.json")
    assert again.origin == scenario.origin
    assert replace(again, start=None) == replace(scenario, start=None)


def test_reading_text_loads_no_kernel_and_no_spreadsheet_library(examples):
    code = (
        "import sys, nextop.formats; nextop.formats.read_scenario(sys.argv[1]); "
        "assert not {'numba', 'openpyxl', 'nextop._jit'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, examples / "operations.csv"], check=True)


def test_new_keys_take_units_and_any_letter_case_and_raise_the_version(read, tmp_path):
    scenario = read(
        """{"start": "2027-03-01", "tools": ["Jig"], "operators": [{"id": 7, "skills": "Turn"}],
        "machines": [{"id": "M", "skill": "turn", "batch_size": 2, "batch_wait": "1 h"}],
        "closures": [{"start": "2027-03-02", "end": "2027-03-02", "machines": ["m"]}],
        "jobs": [{"id": "A", "info": {"customer": "C"}, "operations": [
            {"times": {"M": 1}, "label": 20, "wait_after": "2 min", "tool": "JIG"}]}]}""",
        "shop.json",
    )
    (machine,), (closure,), (job,) = scenario.machines, scenario.closures, scenario.jobs
    assert (machine.skill, machine.batch_wait, job.info) == ("Turn", 3600, "customer: C")
    assert (closure.start, closure.end, closure.machines) == (86400, 2 * 86400, ("M",))
    assert (job.operations[0].label, job.operations[0].wait_after) == ("20", 120)
    write_scenario(tmp_path / "again.json", scenario)
    assert (tmp_path / "again.json").read_text().startswith('{"version": 2,')
    assert read_scenario(tmp_path / "again.json") == scenario


def test_a_stored_scenario_with_an_unknown_key_in_a_shift_still_opens(tmp_path, caplog):
    calendar = {"id": "c", "shifts": [{"start": "06:00", "end": "14:00", "lunch": "12:00"}]}
    job = {"id": "A", "operations": [{"times": {"saw": 1}}]}
    data = {"start": "2031-03-03", "calendars": [calendar], "machines": ["saw"], "jobs": [job]}
    (tmp_path / "shop.json").write_text(json.dumps(data))
    assert read_scenario(tmp_path / "shop.json").calendars[0].shifts[0].end == "14:00"
    assert "keys not read: 'lunch'" in caplog.text


def test_an_unknown_key_in_a_shift_is_refused_with_its_place(refusal):
    shift = '{"start": "06:00", "end": "14:00", "lunch": "12:00"}'
    message = refusal(f'{{"calendars": [{{"id": "c", "shifts": [{shift}]}}]}}', "shop.json")
    assert message.endswith(
        "calendars[0].shifts[0]: unknown key 'lunch'; the keys are start, end, days"
    )
