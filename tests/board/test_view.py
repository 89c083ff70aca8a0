import contextlib
import shutil
import time

import pytest

from nextop._config import read_config
from nextop.board._live import Live
from nextop.board.views._orders import order_list
from nextop.board.views._overview import overview_of
from nextop.board.views._tasks import scanned
from nextop.gateway._clock import Moment
from nextop.gateway._lookahead_runner import forecast_of
from nextop.journal._journal import JournalReader
from nextop.journal._state_dir import OUTLOOK_FILE, STATUS_FILE, post
from nextop.lookahead.search._budget import Budget
from nextop.protocol._messages import Expected, ExpectedFinish, Forecast, Outlook, Status
from nextop.shop import _events as events
from nextop.shop._model import Calendar, Machine, Operator, Plant, Shift
from nextop_trainer.simulator._generators import ShopSpec, generate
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


def test_the_figures_are_marked_until_the_plan_has_the_latest_change(path, pulse):
    def plan(shop):
        post(shop.config.state_path, STATUS_FILE, Status(online=True, updated=time.time()))
        forecast = forecast_of(shop.gateway)
        post(shop.config.state_path, OUTLOOK_FILE, forecast)

    with Recorder(path) as shop:
        shop.at(0, TWO_STEPS, events.OperationStarted("saw", "A", 0))
        lookahead, live = shop.gateway.decider.lookahead, shop.gateway.shop
        lookahead.improve(live, Budget())
        plan(shop)
        assert not pulse().is_updating
        shop.at(5, events.Undo("A", "start"))
        plan(shop)
        assert pulse().is_updating
        lookahead.improve(live, Budget())
        plan(shop)
        assert not pulse().is_updating


def test_a_long_queue_is_planned_to_its_end_however_many_machines_there_are(tmp_path):
    path = config_for(tmp_path, Plant(tuple(Machine(f"m{n}") for n in range(30))))
    with Recorder(path) as shop:
        shop.at(0, *(events.JobReleased(job(f"J{n}", ("m0", 60))) for n in range(300)))
        shop.gateway.decider.lookahead.improve(shop.gateway.shop, Budget())

        assert len(forecast_of(shop.gateway).machines[0].next) == 299


def test_a_full_disk_is_named_though_the_gateway_cannot_write_it_down(path, pulse, monkeypatch):
    with Recorder(path) as shop:
        post(shop.config.state_path, STATUS_FILE, Status(online=True, updated=time.time() - 10))
    assert pulse().health == "online"

    usage = shutil.disk_usage(path.parent)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0))

    assert pulse().health == "offline" and "disk is full" in pulse().problem


@pytest.mark.parametrize(
    ("text", "found"),
    [("Customer C", "C"), ("customer co", "D"), ("c bolt", "C"), ("cust", "ABCD")],
)
def test_a_search_takes_its_words_as_a_phrase_first(path, live, text, found):
    infos = {"A": "Customer A", "B": "Customer B", "C": "Customer C", "D": "Customer Cole"}
    jobs = (job(name, ("saw", 9), info=info, product="bolt") for name, info in infos.items())
    with Recorder(path) as shop:
        shop.at(0, *map(events.JobReleased, jobs))

    listed = seen(live, lambda picture: order_list(picture, text, "", "job", 0))
    assert "".join(row.job for row in listed.orders) == found


def test_an_idle_machine_says_why_though_a_job_waits(tmp_path):
    machines = Machine("saw", skill="cutting"), Machine("mill", skill="cutting"), Machine("drill")
    plant = Plant(machines, operators=(Operator("ann", ("cutting",)),))
    with Recorder(config_for(tmp_path, plant)) as shop:
        shop.at(0, *(events.JobReleased(job(m.id, (m.id, 600))) for m in machines))
        shop.at(1, events.DispatchRefused("drill", "drill", 0))

    reasons = {station.idle for station in seen(Live(shop.config), overview_of).stations}
    assert reasons == {"", "No operator who can run it is free.", "It has refused drill."}


@pytest.mark.parametrize("policy", ["tardiness", "makespan", "atcs", "fifo"])
def test_each_dispatch_is_ranked_among_the_rivals_for_its_own_machine(tmp_path, policy):
    book = generate(ShopSpec(jobs=40, machines=5, choices=(1, 3), due_factors=(1, 3)), 0)
    with Recorder(config_for(tmp_path, book, policy=policy)) as shop:
        shop.play(book)
        shop.gateway.tidy(Moment.now())
        shop.gateway.save(Moment.now())

    with contextlib.closing(JournalReader(shop.config.state_path)) as journal:
        ranked = [(d, b.rankings[d.dispatch]) for b in journal.batches() for d in b.dispatches]
    assert max(len(ranking) for _, ranking in ranked) == 4
    for dispatch, ranking in ranked:
        assert {pair.machine for pair in ranking} == {dispatch.machine}
        assert (dispatch.job, dispatch.step) in [pair[:2] for pair in ranking]
