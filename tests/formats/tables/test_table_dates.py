import datetime

import pytest

HOUR, DAY = 3600, 86400


def table(*cells, header="release;due"):
    rows = (f"J{number};1;saw;60;{cell}\n" for number, cell in enumerate(cells))
    return f"job;step;machine;duration;{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-15 14:30",
        "2027-03-15T14:30:00.000Z",
        "2027-03-15T15:30+01:00",
        "2027-03-15 09:30:00 -0500",
        "2027-03-15 14:30 UTC",
        "2027/3/15 14:30",
        "20270315 14:30",
        "20270315T143000Z",
        "15.03.2027 14:30",
        "15.3.27, 14:30 Uhr",
        "15/03/2027 14:30",
        "15-03-2027 14:30:00",
        "3/15/2027 2:30 PM",
        "3/15/27 2:30pm",
        "15-Mar-27 14:30",
        "15MAR2027 14:30",
        "Mon, 15 Mar 2027 14:30",
        "Monday, March 15th, 2027 at 2:30 p.m.",
        "15. März 2027 14:30",
        "2027年3月15日 14:30",
        "1805121000",
    ],
)
def test_the_usual_spellings_are_one_date(read, text):
    assert read(table(text)).start == datetime.datetime(2027, 3, 15, 14, 30, tzinfo=datetime.UTC)


@pytest.mark.parametrize(
    ("text", "options", "month"),
    [
        (table("03/04/2027;25/04/2027"), {}, 4),
        (table("03/04/2027;04/25/2027"), {}, 3),
        (table("03/04/2027;"), {"date_order": "dmy"}, 4),
        (table("03/04/2027;"), {"date_order": "mdy"}, 3),
        (table("27/04/03;"), {"date_order": "ymd"}, 4),
        (table("03/04/2027", header="release (mm/dd/yyyy)"), {}, 3),
        (table("03.04.2027;"), {}, 4),
        (table("04/04/2027;"), {}, 4),
        (table("46480.25;"), {"date_order": "serial"}, 4),
    ],
)
def test_the_order_is_settled_by_another_date_the_header_or_the_option(read, text, options, month):
    assert read(text, **options).start.timetuple()[:2] == (2027, month)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            ["03/04/2027;"],
            "line 2, column 'release': '03/04/2027' could be 3 April 2027 or 4 March 2027; "
            "say --date-order dmy or --date-order mdy",
        ),
        (["25/04/2027;04/25/2027"], "'04/25/2027' is not a date in dmy, the order of the other"),
        (["27/03/15;27/03/28"], "--date-order ymd"),
        (["46461;46463"], "say --unit s or --date-order serial"),
        (["31.02.2027;"], "is not a date"),
        (["2027-03-15 25:00;"], "is not a date"),
        (["2027-03-15 10:00 CET;"], "is not a date"),
        (["2027-03-15;next week"], "is not a date"),
        (["2027-03-15;", "60;"], "line 3, column 'release': '60' is not a date"),
        (["2027-03-15;900"], "counts from when? Write a date, or say --start"),
        (["-5;"], "before time 0"),
    ],
)
def test_an_unclear_date_is_refused(refusal, cells, cause):
    assert cause in refusal(table(*cells))


def test_plain_seconds_in_the_range_of_day_numbers_stay_seconds(read):
    assert read(table("0;46800")).jobs[0].due == 46800
    assert read(table("0;46461"), unit="s").jobs[0].due == 46461
    assert [job.due for job in read(table("45010;46461", "10;90000")).jobs] == [46461, 90000]


@pytest.mark.parametrize(
    ("dues", "seconds"),
    [
        (["2027-03-15"], [DAY]),
        (["2027-03-15 00:00:00", "2027-03-16 00:00:00"], [DAY, 2 * DAY]),
        (["2027-03-16 00:00", "2027-03-15 12:00", "2027-03-15"], [DAY, DAY / 2, DAY]),
        (["2027-03-16T00:00Z"], [DAY]),
    ],
)
def test_a_due_day_lasts_until_its_end(read, dues, seconds):
    scenario = read(table(*(f"2027-03-15;{due}" for due in dues)))
    assert [job.due for job in scenario.jobs] == seconds


def test_local_dates_know_daylight_saving(read):
    scenario = read(table("2027-03-27 12:00;2027-03-28 12:00"), timezone="Europe/Berlin")
    assert scenario.jobs[0].due == 23 * HOUR


def test_a_job_released_before_the_start_is_there_at_the_start(read):
    (job,) = read(table("2027-03-01;2027-03-02 12:00"), start="2027-03-03").jobs
    assert (job.release, job.due) == (0, -12 * HOUR)


def test_with_only_due_dates_time_0_is_today_and_a_note_says_so(read, caplog):
    scenario = read(table(";2027-03-15"))
    assert 0 <= (datetime.datetime.now(datetime.UTC) - scenario.start).total_seconds() < DAY + 600
    assert "time 0 is today" in caplog.text
