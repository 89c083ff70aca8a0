"""The table of operations, as people save it."""

import csv
import io
import random

import pytest
from msgspec.structs import replace

from nextop.formats import read_scenario
from nextop.shop._model import Job, Machine, Operation, Scenario
from nextop_trainer.simulator._play import play

HEADER = "job,step,machine,duration,release,due,weight,urgent,family"
ROWS = [
    "007,10,Säge,5400,0,7200,2.5,yes,steel",
    "007,20,mill,1800,0,7200,2.5,yes,steel",
    "007,20,Säge,2700,0,7200,2.5,yes,steel",
    "010,5,mill,900,1800,,,,",
]
CLEAN = "\n".join([HEADER, *ROWS, ""])
STEPS = Operation({"Säge": 5400}, label="10"), Operation({"mill": 1800, "Säge": 2700}, label="20")
EXPECTED = Scenario(
    machines=(Machine("mill"), Machine("Säge")),
    jobs=(
        Job("007", STEPS, due=7200, weight=2.5, urgent=True, family="steel"),
        Job("010", (Operation({"mill": 900}, label="5"),), release=1800),
    ),
)


def with_header(header):
    return CLEAN.replace(HEADER, header)


def quoted(text):
    file = io.StringIO()
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows(csv.reader(text.splitlines()))
    return file.getvalue()


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows code page": CLEAN.encode("cp1252"),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace("2.5", "2,5"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "quotes": quoted(CLEAN),
    "capitals": with_header(HEADER.upper()).replace("yes", "YES"),
    "one name in capitals": CLEAN.replace("5,mill", "5,MILL"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "spaces around quotes": quoted(CLEAN).replace('","', '" , "'),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,,\n  \n"),
    "title": "Open orders, week 11\nPlant:,north\nJob,list\n\n" + CLEAN,
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "short rows": CLEAN.replace(",,,,", ""),
    "total": CLEAN + "Total,,,10800\n",
    "repeated header": CLEAN.replace("010,", f"{HEADER}\n010,"),
    "row of units": with_header(HEADER + "\n,,,[s],s,s"),
    "other names": with_header(
        "Work Order No.,Op #,Resource,processing_time,ReleaseDate,Deadline,Weight,Rush,Setup group"
    ),
    "clock durations": CLEAN.replace("5400", "1:30")
    .replace(",1800,0", ",0:30:00,0")
    .replace("2700", "45 min")
    .replace("900", "0.25h"),
    "terms on one row": CLEAN.replace("1800,0,7200,2.5,yes,steel", "1800,,,,,"),
    "dashes for nothing": CLEAN.replace(",,,,", ",-,n/a,-,NULL"),
}


@pytest.mark.parametrize("content", [CLEAN, *SAVED.values()], ids=["clean", *SAVED])
def test_a_table_as_people_save_it_is_the_clean_scenario(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize("name", ["shop.txt", "shop.tsv", "shop.CSV"])
def test_a_table_is_known_by_its_header(read, name):
    assert read(SAVED["utf-16 with tabs"], name) == EXPECTED


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_rows_does_not_matter(read, seed):
    rows = random.Random(seed).sample(ROWS, len(ROWS))
    assert read("\n".join([HEADER, *rows])) == EXPECTED


def test_a_table_gives_the_same_schedule_as_its_json(examples):
    table, native = (read_scenario(examples / n) for n in ("operations.csv", "scenario.json"))
    runs = (play(scenario, "edd").operations for scenario in (table, native))
    assert [replace(run, label=None) for run in next(runs)] == list(next(runs))


@pytest.mark.parametrize(
    ("header", "cell", "options", "seconds"),
    [
        ("duration (min)", "1.5", {}, 90),
        ("Duration [h]", "0.1", {}, 360),
        ("duration_hours", "2", {}, 7200),
        ("durationMinutes", "2", {}, 120),
        ("Time in minutes", "2", {}, 120),
        ("Run hrs.", "2", {}, 7200),
        ("Minutes", "2", {}, 120),
        ("duration (days)", "1", {}, 86400),
        ("duration", "2", {"unit": "min"}, 120),
        ("duration (h)", "2", {"unit": "min"}, 7200),
        ("duration (min)", "2 h", {}, 7200),
        ("duration", "25:30", {}, 91800),
        ("duration (h)", "1:30", {}, 5400),
        ("duration (mm:ss)", "1:30", {}, 90),
        ("duration (min)", "1:30", {"colon": "m:ss"}, 90),
        ("duration (min)", "1:30:00", {}, 5400),
        ("duration", "1h 30m", {}, 5400),
        ("duration", "1h30", {}, 5400),
        ("duration", "PT1H30M", {}, 5400),
        ("duration", "1 days 01:00:00", {}, 90000),
        ("duration", "1.2e3", {}, 1200),
        ("duration", "1.250", {}, 1.25),
        ("duration", '"1,200.5"', {}, 1200.5),
        ("duration", '"1,250"', {"decimal": "point"}, 1250),
        ("duration", '"1,250"', {"decimal": "comma"}, 1.25),
        ("Te (min)", "2", {"columns": ["duration=Te"]}, 120),
    ],
)
def test_a_duration_is_read_in_its_unit(read, header, cell, options, seconds):
    (job,) = read(f"job,step,machine,{header}\nA,1,saw,{cell}", **options).jobs
    assert job.operations[0].times == {"saw": seconds}


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["1,250"], [1.25]),
        (["1.250", "2,5"], [1250, 2.5]),
        (["1.250", "2.5"], [1.25, 2.5]),
        (["1,250", "2.5"], [1250, 2.5]),
        (["1.250,5", "1\u00a0250,5", "1'250.5"], [1250.5] * 3),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(read, cells, seconds):
    rows = "".join(f"A;{step};saw;{cell}\n" for step, cell in enumerate(cells))
    (job,) = read("job;step;machine;duration\n" + rows).jobs
    assert [operation.times["saw"] for operation in job.operations] == seconds


BASIC = "job,step,machine,duration"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("job;step;machine;duration\nA;1;saw;1.250", "could be 1.25 or 1250; say --decimal"),
        (f'{BASIC}\nA,1,saw,"1,250"', "line 2, column 'duration': '1,250' could be"),
        (f"{BASIC} (min)\nA,1,saw,1:30", "say --colon h:mm or --colon m:ss"),
        (f"{BASIC} (min),due\nA,1,saw,5,60", "'due': 60 has no unit, but column 'duration (min)'"),
        (f"{BASIC}\nA,1,saw,1:30\nA,2,saw,45", "line 3, column 'duration': 45 has no unit"),
        (f"All times in minutes\n{BASIC}\nA,1,saw,5", "5 has no unit, but line 1 speaks of one"),
        (f"A,1,saw,5\n{BASIC}\nZ,1,saw,5", "line 1: this looks like data, but is above the header"),
        (f"{BASIC}\n4.71101E+11,1,saw,5", "4.71101E+11 has lost digits"),
        (f"{BASIC},unit\nA,1,saw,5,min\nA,2,saw,5,", "line 3, column 'duration': 5 has no unit"),
        (f"{BASIC} (shifts)\nA,1,saw,2", "what unit is 2 in? Say --unit"),
        (f"{BASIC}\nA,1,saw,1,5", "line 2: it has 5 cells, but the header has 4"),
        (f"{BASIC},due\nA,1,saw,2,\nA,2,saw,1,5,", "line 3: it has 6 cells"),
        (f'{BASIC},note\nA,1,saw,1,"2 inch\nA,2,saw,1,', "line 2: its quotes do not pair up"),
        (f"{BASIC}\nA,1,saw,", "line 2, column 'duration': the cell has no time"),
        (f"{BASIC}\nA,1,saw,-5", "must be a number from 0"),
        (f"{BASIC}\nA,1,saw,about 5", "'about 5' is not a duration"),
        (f"{BASIC}\nA,1,saw,5\nA,2,saw,5\n,3,saw,5", "line 4, column 'job': the cell is empty"),
        (f"{BASIC}\nA,1,saw,5\nA,cut,saw,5", "'cut' is not a step number"),
        (f"{BASIC}\nA,1,saw,5\nA,01,saw,6", "job 'A' has this step on 'saw' in line 2 already"),
        (f"{BASIC}\nA,1,saw,5\nA,2,saw/mill,5", "lists several machines"),
        (f"{BASIC},due\nA,1,saw,5,9\nA,2,saw,5,8", "job 'A' has '8' here, but '9' in line 2"),
        (f"{BASIC},urgent\nA,1,saw,5,maybe", "'maybe' is neither yes nor no"),
        (f"{BASIC},relase\nA,1,saw,5,1", "is 'relase' the release? Say --map"),
        (f"{BASIC},due,due\nA,1,saw,5,1,2", "could be the due; rename one"),
        ("order,wo,step,machine,duration\nA,B,1,saw,5", 'choose with --map "job=order"'),
        ("job,step,where,duration\nA,1,saw,5", "line 1: no column for machine among 'job'"),
        ("A,1,saw,5\n", "Name a column with --map"),
        (f"Title\n{BASIC}\n", "line 2: there are no operations below this header"),
        (",,,\n", "it is empty"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place_and_cure(refusal, text, cause):
    assert cause in refusal(text)


def test_other_columns_are_mapped(read):
    text = with_header(HEADER.replace("job", "Ticket").replace("machine", "Where"))
    assert read(text, columns=["job=ticket", "Where=machine"]) == EXPECTED
    assert read(text, columns=["job=Ticket,machine=Where"]) == EXPECTED


def test_a_mapping_that_finds_nothing_is_refused(refusal):
    assert "--map due=Promised" in refusal(CLEAN, columns=["due=Promised"])


def test_an_empty_mapping_drops_a_column(read):
    assert read(CLEAN, columns=["weight="]).jobs[0].weight == 1


def test_columns_that_only_sound_right_are_not_read_and_are_named(read, caplog):
    (job,) = read(f"{BASIC},Weight (kg),Priority\nA,1,saw,5,40,3").jobs
    assert job.weight == 1
    assert "columns not read: 'Weight (kg)', 'Priority'" in caplog.text


def test_the_numbered_operation_is_the_step(read):
    (job,) = read("job,Operation,Operation no,machine,time\nA,mill,2,b,1\nA,cut,1,a,1").jobs
    assert [operation.times for operation in job.operations] == [{"a": 1}, {"b": 1}]


def test_ids_that_differ_in_leading_zeros_stay_apart(read):
    assert [job.id for job in read(f"{BASIC}\n7,1,01,5\n007,1,1,5").jobs] == ["007", "7"]


def test_a_job_named_total_is_a_job(read):
    assert [job.id for job in read(f"{BASIC}\nTotal,1,saw,5").jobs] == ["Total"]


def test_steps_may_have_their_own_families(read):
    (job,) = read(f"{BASIC},family\nA,1,saw,5,steel\nA,2,paint,5,red").jobs
    assert [operation.family for operation in job.operations] == ["steel", "red"]


def test_a_joined_export_multiplies_unit_times(read):
    (job,) = read("job,step,machine,qty,setup,unit time\nA,1,saw,10,60,1.5").jobs
    assert job.operations[0].times == {"saw": 75}


def test_a_duration_is_multiplied_by_the_quantity_only_when_mapped(read, caplog):
    text = f"{BASIC},product,quantity\nA,1,saw,5,valve,10"
    assert read(text).jobs[0].operations[0].times == {"saw": 5}
    assert 'say --map "unit_time=duration"' in caplog.text
    assert read(text, columns=["unit_time=duration"]).jobs[0].operations[0].times == {"saw": 50}


@pytest.mark.parametrize(
    ("rows", "seconds"),
    [
        ([["setup", "duration", "Time unit"], [1, 1.125, "MIN"]], 127.5),
        ([["setup", "Unit", "duration", "Unit"], [1, "H", 2, "MIN"]], 3720),
        ([["duration", "Unit"], [2, "M"]], 2),  # metres, of the product
    ],
)
def test_a_column_of_units_is_heeded(read, rows, seconds):
    book = {"Plan": [["job", "step", "machine", *rows[0]], ["A", 1, "saw", *rows[1]]]}
    assert read(book).jobs[0].operations[0].times == {"saw": seconds}


def test_bare_numbers_beside_dates_are_seconds_and_a_note_says_so(read, caplog):
    read(CLEAN)
    assert not caplog.text
    read(f"{BASIC},release\nA,1,saw,5,2027-03-15")
    assert "'duration' is read as seconds; --unit" in caplog.text


def test_machines_get_their_work_centre_and_factory_from_the_table(read):
    scenario = read(f"{BASIC},work center,factory\nA,1,m1,5,mills,north\nA,2,,5,mills,")
    assert scenario.machines == (Machine("m1", "north", "mills"),)
    assert scenario.jobs[0].operations[1].times == {"mills": 5}
