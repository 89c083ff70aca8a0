import datetime

from nextop.shop._model import Calendar, Job, Machine, Operation, Scenario, Shift
from nextop_trainer.simulator._play import play
from nextop_trainer.simulator._summary import summary_of

HOUR = 3600


def test_a_planner_reads_lateness_in_days_and_load_in_working_time():
    scenario = Scenario(
        machines=(Machine("saw", calendar="day"), Machine("mill", calendar="day")),
        calendars=(Calendar("day", (Shift("06:00", "14:00"),), "Europe/Berlin"),),
        jobs=(
            Job("A", (Operation({"saw": 12 * HOUR}), Operation({"mill": 12 * HOUR})), due=8 * HOUR),
            Job("B", (Operation({"mill": 6 * HOUR}),), due=8 * HOUR),
        ),
        start=datetime.datetime(2031, 3, 3, 5, tzinfo=datetime.UTC),
    )
    assert summary_of(scenario, play(scenario, "fifo")) == [
        "Orders late:  1 of 2",
        "Late by:      2.0 days in all, 2.0 days on average",
        "Latest:       A, by 2.0 days",
        "Last finish:  Wed 2031-03-05 14:00 CET, after 2.3 days",
        "Busiest:      mill 75%, saw 50% of the working time until then",
    ]


def test_times_with_no_start_get_no_unit():
    scenario = Scenario(machines=(Machine("saw"),), jobs=(Job("A", (Operation({"saw": 7}),)),))
    assert summary_of(scenario, play(scenario, "fifo"))[0] == "Last finish:  at time 7"
