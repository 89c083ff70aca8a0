import contextlib
import shutil
import time

import pytest

from nextop._config import read_config
from nextop.board._live import Live
from nextop.board.views._overview import overview_of
from nextop.board.views._tasks import scanned
from nextop.journal._state_dir import OUTLOOK_FILE, STATUS_FILE, post
from nextop.protocol._messages import Expected, ExpectedFinish, Forecast, Outlook, Status
from nextop.shop import _events as events
from nextop.shop._model import Calendar, Machine, Plant, Shift
from tests.journal.journals import MONDAY, Recorder, config_for, job

PLANT = Plant((Machine("saw"), Machine("mill")))
TWO_STEPS = events.JobReleased(job("A", ("saw", 100), ("mill", 50), due=MONDAY + 120))


@pytest.fixture
def path(tmp_path):
    return config_for(tmp_path, PLANT)


@pytest.fixture
def live(path):
    with contextlib.closing(Live(read_config(path))) as live:
        yield live


def seen(live, make):
    live.expect_news()
    with live.picture() as picture:
        return make(picture)


@pytest.fixture
def look(live):
    return lambda: seen(live, overview_of)


@pytest.fixture
def pulse(live):
    return lambda: seen(live, live.pulse)


def states(view):
    return {(bar.job, bar.step, bar.state) for bar in view.chart.bars}


def test_before_the_gateway_has_run_it_shows_idle_machines(look, pulse):
    assert pulse().health == "waiting" and "no journal yet" in pulse().problem
    assert [station.work for station in look().stations] == [[], []]


def test_it_follows_an_operation_through_its_life(path, look):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)
        assert states(look()) == {("A", 0, "dispatched")}
        shop.at(5, events.OperationStarted("saw", "A", 0))
        assert states(look()) == {("A", 0, "running")}
        shop.at(
            90, events.OperationFinished("saw", "A", 0), events.OperationStarted("mill", "A", 1)
        )
        shop.at(95, events.MachineDown("mill"))
        shop.at(99, events.Tick())

    view = look()
    assert states(view) == {("A", 0, "done"), ("A", 1, "interrupted")}
    assert view.stations[1].down is not None
    assert view.chart.lanes[1].down == [(MONDAY + 95, MONDAY + 99)]


def test_with_no_forecast_a_finish_is_the_earliest_possible(path, look):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)

    view = look()
    assert not view.has_forecast
    assert [order.finish for order in view.chart.orders] == [MONDAY + 150]


def test_a_forecast_counts_only_for_what_is_still_undispatched(path, look):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)
    saw = Outlook("saw", [Expected("A", 0, MONDAY, MONDAY + 100), Expected("gone", 0, 1, 2)])
    mill = Outlook("mill", [Expected("A", 1, MONDAY + 200, MONDAY + 250)])
    forecast = Forecast(MONDAY, [saw, mill], [ExpectedFinish("A", MONDAY + 250, None)])
    post(shop.config.state_path, OUTLOOK_FILE, forecast)

    view = look()
    assert states(view) == {("A", 0, "dispatched"), ("A", 1, "planned")}
    assert [order.finish for order in view.chart.orders] == [MONDAY + 250]


@pytest.mark.parametrize(
    ("online", "age_s", "health"),
    [(True, 0, "online"), (True, 600, "silent"), (False, 0, "offline")],
)
def test_a_killed_gateway_is_told_from_a_living_one(path, pulse, online, age_s, health):
    with Recorder(path) as shop:
        post(
            shop.config.state_path, STATUS_FILE, Status(online=online, updated=time.time() - age_s)
        )

    assert pulse().health == health


def test_a_wiped_state_folder_starts_a_new_picture(path, look):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)
        shop.at(90, events.OperationFinished("saw", "A", 0))
    look()
    shutil.rmtree(shop.config.state_path)
    with Recorder(path) as shop:
        shop.at(0, events.JobReleased(job("B", ("saw", 10))))

    assert states(look()) == {("B", 0, "dispatched")}


def test_a_restart_with_a_new_machine_shows_it(tmp_path, path, look):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)
    look()
    with Recorder(config_for(tmp_path, Plant((*PLANT.machines, Machine("drill"))))) as shop:
        shop.at(9, events.Tick())

    assert [station.machine for station in look().stations] == ["saw", "mill", "drill"]


def test_a_damaged_journal_is_named_and_not_shown_as_online(path, pulse):
    state = read_config(path).state_path
    state.mkdir()
    (state / "journal.sqlite").write_bytes(b"not a database" * 100)
    post(state, STATUS_FILE, Status(online=True, clock="events", updated=time.time()))

    assert pulse().health == "offline" and "damaged" in pulse().problem


def test_shifts_show_in_the_chart_and_in_a_machines_state(tmp_path):
    calendar = Calendar("early", (Shift("06:00", "07:00"),))
    path = config_for(tmp_path, Plant((Machine("saw", calendar="early"),), calendars=(calendar,)))
    with Recorder(path) as shop:
        shop.at(7200, events.Tick())

    view = seen(Live(shop.config), overview_of)
    assert view.stations[0].is_off_shift
    assert (MONDAY + 3600, MONDAY + 86400) in view.chart.lanes[0].breaks


def test_a_held_order_has_no_finish_and_is_in_no_queue_or_load(path, look):
    with Recorder(path) as shop:
        shop.at(0, events.JobReleased(job("B", ("saw", 900), due=MONDAY - 1, held=True)))

    view = look()
    assert [(order.id, order.finish) for order in view.late] == [("B", None)]
    assert (view.stations[0].waiting, view.backlogs, view.tally.held) == (0, [], 1)


def test_a_scan_says_what_it_would_skip_or_why_it_finds_nothing(path, live):
    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS)
        early = seen(live, lambda picture: scanned(picture, "mill", "a"))
        shop.at(90, events.OperationFinished("saw", "A", 0))
        again = seen(live, lambda picture: scanned(picture, "saw", "A"))
        shop.at(200, events.OperationFinished("mill", "A", 1))

    assert (early.step, early.place, early.skips) == (1, "on saw", ["step 0"])
    assert again == "A has no open step for saw. Its next is step 1."
    assert seen(live, lambda picture: scanned(picture, "saw", "A")) == "A is finished."
