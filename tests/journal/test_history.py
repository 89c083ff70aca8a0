import pytest
from msgspec.structs import replace

from nextop._cli._history import history
from nextop._errors import InputError
from nextop.formats import read_scenario
from nextop.shop import _events as events
from nextop.shop._model import (
    Actual,
    Calendar,
    Changeover,
    Downtime,
    Job,
    Machine,
    Period,
    Plant,
    Product,
    RoutingStep,
    Shift,
)
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
from tests.journal.journals import MONDAY, Recorder, config_for, crewed_shop, job

SAW = Plant((Machine("saw"),))


def released(name, seconds=100, **terms):
    return events.JobReleased(job(name, ("saw", seconds), **terms))


def started(name):
    return events.OperationStarted("saw", name, 0)


def finished(name):
    return events.OperationFinished("saw", name, 0)


def taken(path, **period):
    history(path, path.with_name("history.json"), **period)
    return read_scenario(path.with_name("history.json"))


def test_a_history_played_again_gives_the_schedule_that_the_gateway_made(tmp_path):
    spec = ShopSpec(
        jobs=30,
        machines=4,
        unit=60,
        choices=(1, 2),
        load=0.9,
        initial_jobs=2,
        due_factors=(1, 2),
        noise=0.3,
        downtime_share=0.05,
        families=3,
        shifts="two",
    )
    scenario = generate(spec, 1)
    path = config_for(tmp_path, scenario, policy="atcs")
    with Recorder(path) as shop:
        real = shop.play(scenario)

    found = taken(path)

    assert found.jobs == scenario.jobs
    assert (
        found.origin == MONDAY and found.downtime and set(found.downtime) <= set(scenario.downtime)
    )
    factors = {(actual.job, actual.step): actual.factor for actual in found.actuals}
    for actual in scenario.actuals:
        assert factors.get((actual.job, actual.step), 1) == pytest.approx(actual.factor, abs=1e-5)
    assert play(found, "atcs").tardiness == pytest.approx(real.tardiness)


def test_operators_batches_suppliers_and_holds_play_again_as_they_happened(tmp_path):
    scenario = crewed_shop()
    path = config_for(tmp_path, scenario, policy="atcs")
    with Recorder(path) as shop:
        real = shop.play(scenario)

    found = taken(path)

    assert any(run.turns for run in real.operations) and any(r.batch for r in real.operations)
    assert set(found.actuals) == set(scenario.actuals)
    assert (found.holds, found.absences) == (scenario.holds, scenario.absences)
    assert play(found, "atcs") == real


def test_overtime_and_closures_come_out_as_the_latest_event_left_them(tmp_path):
    path = config_for(tmp_path, Plant((Machine("saw"), Machine("mill"))))
    with Recorder(path) as shop:
        shop.at(0, released("A"), events.ClosureAdded(MONDAY + 100, MONDAY + 400))
        shop.at(1, events.OvertimeAdded(MONDAY + 200, MONDAY + 300, ("saw",)))
        shop.at(2, events.HoursRestored(MONDAY + 250, MONDAY + 900))

    found = taken(path)

    assert found.closures == (Period(100, 200), Period(200, 250, ("mill",)))
    assert found.overtime == (Period(200, 250, ("saw",)),)


def test_a_wrong_finish_of_the_last_step_leaves_no_trace_once_it_is_undone(tmp_path):
    path = config_for(tmp_path, Plant((Machine("saw"), Machine("mill"))))
    with Recorder(path) as shop:
        shop.at(0, events.JobReleased(job("A", ("saw", 100), ("mill", 100))), started("A"))
        shop.at(30, events.OperationFinished("mill", "A", 1))
        shop.at(60, events.Undo("A", "finish"))
        shop.at(150, finished("A"))

    assert taken(path).actuals == (Actual("A", 0, 1.5),)


@pytest.mark.parametrize(
    "cut", ["2030-01-07T08:00", "2030-01-07 09:00+01:00", str(MONDAY + 7200), "1h"]
)
def test_one_instant_cuts_the_finished_jobs_in_two_periods_that_share_none(tmp_path, cut):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        for hour, name in enumerate("ABCD"):
            shop.at(3600 * hour, released(name, due=MONDAY + 3600 * hour + 50))
            if name != "D":
                shop.at(3600 * hour + 100, finished(name))

    earlier, later = taken(path, until=cut), taken(path, since=cut)

    assert [job.id for job in earlier.jobs] == ["A", "B"]
    assert [(job.id, job.release, job.due) for job in later.jobs] == [
        ("C", 0, 50),
        ("D", 3600, 3650),
    ]
    assert later.origin == MONDAY + 7200


def test_an_interrupted_run_is_a_breakdown_and_not_a_duration(tmp_path):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        shop.at(0, released("A"))
        shop.at(5, started("A"))
        shop.at(50, events.MachineDown("saw"))
        shop.at(200, events.MachineUp("saw"))
        shop.at(210, started("A"))
        shop.at(360, finished("A"))
        shop.at(400, events.MachineState("saw", up=False))
        shop.at(500, events.Tick())

    found = taken(path)

    assert found.actuals == (Actual("A", 0, 1.5),)
    assert found.downtime == (Downtime("saw", 50, 200), Downtime("saw", 400, 500))


def test_a_machine_that_reports_no_starts_is_timed_from_its_dispatch(tmp_path):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        shop.at(0, released("A"))
        shop.at(120, finished("A"))

    assert taken(path).actuals == (Actual("A", 0, 1.2),)


def test_a_changeover_is_not_work_even_when_operators_choose(tmp_path):
    plant = Plant((Machine("saw", family="oak"),), changeovers=(Changeover(40),))
    path = config_for(tmp_path, plant, mode="shadow")
    with Recorder(path) as shop:
        shop.at(0, released("A", family="ash"), released("B", family="ash"), started("A"))
        shop.at(150, finished("A"), started("B"))
        shop.at(300, finished("B"))

    assert taken(path).actuals == (Actual("A", 0, 1.1), Actual("B", 0, 1.5))


def test_a_break_is_not_work_but_overtime_is(tmp_path):
    calendar = Calendar("day", (Shift("06:00", "07:00"), Shift("08:00", "09:00")))
    path = config_for(tmp_path, Plant((Machine("saw", calendar="day"),), calendars=(calendar,)))
    with Recorder(path) as shop:
        shop.at(0, released("A", 7200), started("A"))
        shop.at(3.5 * 3600, finished("A"))

    assert taken(path).actuals == (Actual("A", 0, 1.25),)


def test_products_and_maintenance_come_along(tmp_path):
    stops = (Downtime("saw", MONDAY - 90, MONDAY - 10), Downtime("saw", MONDAY + 500, MONDAY + 600))
    plant = replace(SAW, maintenance=stops, products=(Product("leg", (RoutingStep({"saw": 10}),)),))
    path = config_for(tmp_path, plant)
    with Recorder(path) as shop:
        shop.at(0, events.JobReleased(Job("A", product="leg", quantity=4)))
        shop.at(80, finished("A"))

    found = taken(path)

    assert found.jobs == (Job("A", product="leg", quantity=4),)
    assert found.actuals == (Actual("A", 0, 2),)
    assert found.maintenance == (Downtime("saw", 500, 600),)


def test_it_says_what_it_left_out_and_changed(tmp_path, capsys):
    path = config_for(tmp_path, Plant((Machine("saw"), Machine("sold"))))
    with Recorder(path) as shop:
        shop.at(10, released("A"), events.JobReleased(job("old", ("sold", 5))))
        shop.at(110, finished("A"), released("gone"), released("later", release=MONDAY + 9999))
        shop.at(120, events.JobCancelled("gone"), released("A"), events.JobUpdated("A", weight=3))

    found = taken(config_for(tmp_path, SAW))

    assert [(job.id, job.weight) for job in found.jobs] == [("A", 1), ("A#2", 3)]
    said = capsys.readouterr().out
    for words in (
        "cancelled",
        "lies ahead",
        "unknown machine 'sold'",
        "renamed",
        "updated",
        "1 operation not",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"since": "2031-01-01"}, "no job to take.*released from 2030-01-07 06:00"),
        ({"since": "last week"}, "--since: 'last week'"),
        ({"until": "3 months"}, "--until: '3 months' has no known unit; use min, h, d, w"),
        ({"since": "20300101"}, "with hyphens"),
        ({"since": "1d", "until": "2d"}, "--since must lie before --until"),
    ],
)
def test_a_bad_period_is_refused_and_nothing_is_written(tmp_path, arguments, message):
    path = config_for(tmp_path, SAW)
    with Recorder(path) as shop:
        shop.at(0, released("A"))

    with pytest.raises(InputError, match=message):
        taken(path, **arguments)
    assert not (tmp_path / "history.json").exists()


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("history.json", "no journal yet"),
        ("gateway.toml", "ends in .json"),
        ("state/status.json", "gateway's own"),
    ],
)
def test_it_needs_a_journal_and_spares_the_gateways_files(tmp_path, out, message):
    with pytest.raises(InputError, match=message):
        history(config_for(tmp_path, SAW), tmp_path / out)
