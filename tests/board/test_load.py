import datetime
import zoneinfo

from nextop.board._load import needed_load, planned_load
from nextop.shop._breaks import breaks_of
from nextop.shop._calendar import DAY, WEEK, weeks_of
from nextop.shop._model import Calendar, Job, Machine, Operation, Plant, Shift
from nextop.shop._plant import PlantIndex

HOUR = 3600
MONDAY = datetime.datetime(2030, 1, 7, tzinfo=datetime.UTC).timestamp()
PLANT = PlantIndex(
    Plant(
        (
            Machine("lathe-1", work_centre="turning", calendar="day"),
            Machine("lathe-2", work_centre="turning", calendar="day"),
            Machine("furnace", batch_size=4),
            Machine("plater", outside=True),
        ),
        calendars=(Calendar("day", (Shift("08:00", "16:00"),)),),
    )
)
WEEKS = weeks_of((MONDAY, MONDAY + 3 * WEEK), datetime.UTC)
BREAKS = breaks_of(PLANT, (MONDAY, MONDAY + 3 * WEEK))


def in_hours(loads, part):
    return {load.centre: [seconds / HOUR for seconds in getattr(load, part)] for load in loads}


def test_weeks_begin_on_local_mondays_whatever_summer_time_does():
    berlin = zoneinfo.ZoneInfo("Europe/Berlin")
    friday = datetime.datetime(2030, 3, 22, 12, tzinfo=berlin).timestamp()

    weeks = weeks_of((0, WEEK), berlin, origin=friday)

    assert [(end - start) / HOUR for start, end in weeks] == [60, 167]


def test_planned_load_counts_working_time_and_a_batch_once():
    over_a_weekend = ("lathe-1", MONDAY + 4 * DAY + 14 * HOUR, MONDAY + WEEK + 11 * HOUR)
    batch = [("furnace", MONDAY, MONDAY + 5 * HOUR)] * 3

    loads = planned_load(PLANT, WEEKS, BREAKS, [over_a_weekend, *batch, ("plater", MONDAY, 2e9)])

    assert in_hours(loads, "work") == {"turning": [2, 3, 0], "furnace": [5, 0, 0]}
    assert in_hours(loads, "capacity") == {"turning": [80] * 3, "furnace": [168] * 3}


def test_needed_load_goes_back_from_the_due_date():
    turn = Operation({"lathe-1": 6 * HOUR, "lathe-2": 10 * HOUR})
    route = (turn, Operation({"plater": WEEK}), Operation({"furnace": 8 * HOUR}))
    fresh = Job("fresh", route, due=MONDAY + 2 * WEEK + 2 * DAY)
    overdue = Job("overdue", route, due=MONDAY - DAY)

    loads = needed_load(PLANT, WEEKS, BREAKS, [(fresh, 0), (overdue, 2)])

    assert in_hours(loads, "work") == {"turning": [0, 8, 0], "furnace": [2, 0, 2]}
