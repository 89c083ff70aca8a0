"""A week of the machine shop, through the commands, a gateway's process and Mosquitto."""

import collections
import csv
import datetime
import re

import pytest

from nextop._config import read_config
from nextop.formats import read_scenario
from nextop.mqtt._client import GatewayClient
from nextop.shop import _events as events
from nextop.shop._model import Job, Operation
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from tests.gateway.running import GatewayProcess, running
from tests.orders.week import CLOSURE, DAY, HOUR, OVERTIME, SUPPLIER, Floor, at


@pytest.fixture
def files(shared):
    if not (folder := shared / "plants" / "machine-shop").is_dir():
        pytest.skip(f"no plant in {folder}")
    return folder


def kinds_in(said):
    return collections.Counter(re.findall(r"^J\d+: (\w+)", said, re.MULTILINE))


@pytest.fixture
def path(files, nextop, mosquitto, tmp_path):
    given = "--routings", files / "routings.csv", "--plant", files / "plant.toml"
    broker = f"127.0.0.1:{mosquitto.port}"
    assert nextop("init", files / "orders.csv", *given, "--broker", broker)[0] == 0
    return tmp_path / "gateway.toml"


@pytest.fixture
def sync(files, nextop, path):
    def sync(name, *options):
        code, said = nextop("sync", path, files / name, *options)
        assert code == 0, said
        return said

    return sync


def test_the_shop_goes_live_and_the_next_days_export_changes_what_it_should(path, sync):
    with running(read_config(path)):
        assert "291 new (12 of them held)" in sync("orders.csv")
        expected = {"new": 1, "due": 15, "quantity": 5, "missing": 4}
        assert kinds_in(sync("orders-next-day.csv", "--dry-run")) == expected
        assert kinds_in(sync("orders-next-day.csv")) == expected
        said = sync("orders-next-day.csv")
        assert "no changes" in said and "lacks 4 open orders" in said and not kinds_in(said)
        assert kinds_in(sync("orders-next-day.csv", "--cancel-missing")) == {"cancelled": 4}


def test_a_week_with_every_kind_of_trouble_gives_its_true_history(path, sync, nextop, tmp_path):
    # The dispatches' durations are checked against the ERP's, so they must not be corrected.
    settings = path.read_text().replace("learn_times = true", "learn_times = false")
    path.write_text(f'clock = "events"\n{settings}\n[lookahead]\noutlook_depth = 0\n')
    config = read_config(path)
    with (
        GatewayProcess(path) as gateway,
        GatewayClient(config, "floor", [config.topics.dispatch("+")], 300) as client,
    ):
        floor = Floor(client)
        floor.tell(events.Tick())
        assert "291 new (12 of them held)" in sync("orders.csv")
        assert "no changes" in sync("orders.csv")
        floor.tell(events.ClosureAdded(*CLOSURE), events.OvertimeAdded(*OVERTIME, ("VMC",)))
        held = a_saw_lacks_material(floor)
        work_is_paused(floor)
        breakdown = a_machine_breaks_down(floor)
        reworked = pieces_are_scrapped_and_reworked(floor)
        floor.work_until(at(1, 5))

        said = sync("orders-next-day.csv", "--cancel-missing")
        kinds = kinds_in(said)
        assert kinds.keys() == {"new", "due", "quantity", "cancelled"}
        assert "no changes" in sync("orders-next-day.csv", "--cancel-missing")
        floor.tell(events.JobResumed(held))
        lot = a_lot_is_split(floor)
        mistakes_are_undone(floor)

        gateway.kill()
        added = '[[machines]]\nid = "TURN-06"\nwork_centre = "TURN"\ncalendar = "two"\n'
        path.write_text(path.read_text() + added)
        gateway.start()
        steps = (
            Operation({"WASH": 60}, label="1", wait_after=HOUR),
            Operation({"CMM": 60}, label="2"),
        )
        floor.tell(events.JobReleased(Job("painted", steps, urgent=True)))
        the_supplier_is_early_and_late(floor)
        assert f"{kinds['cancelled']} reopened" in sync("orders.csv")
        floor.work_until(at(7, 7))

        assert nextop("orders", path, "--out", "open.csv")[0] == 0
        assert nextop("history", path, "--out", "finishes.csv")[0] == 0
        code, said = nextop("history", path)

    assert code == 0 and f"{3 + kinds['cancelled']} mistakes left out" in said
    assert any(work.dispatch.machine == "TURN-06" for work in floor.done)
    assert any(at(5, 6) <= work.start < at(5, 12) for work in floor.done)
    away = [work for work in floor.done if work.dispatch.machine == SUPPLIER]
    assert sum(work.start < at(2, 12) < work.end for work in away) > 5
    washed, measured = (work for work in floor.done if work.dispatch.job == "painted")
    assert measured.start >= washed.end + HOUR
    check_finishes(floor, rows_of(tmp_path / "finishes.csv"))
    check_open_orders(floor, rows_of(tmp_path / "open.csv"))
    scenario = read_scenario(tmp_path / "history.json")
    check_durations(floor, scenario)

    def real(spans):
        return [(span.start + scenario.origin, span.end + scenario.origin) for span in spans]

    jobs = {job.id: job for job in scenario.jobs}
    assert (real(scenario.downtime), real(scenario.holds)) == ([breakdown], [(at(0, 6), at(1, 5))])
    assert (real(scenario.closures), real(scenario.overtime)) == ([CLOSURE], [OVERTIME])
    assert (len(jobs), sum(job.held for job in jobs.values())) == (291 + 3, 12)
    assert (jobs[lot].quantity, jobs[jobs[lot].split_from].split_off) == (2, 2)
    labels = [operation.label for operation in jobs[reworked.job].operations]
    assert (labels.count(reworked.label), jobs[reworked.job].scrapped) == (2, 1)


def a_saw_lacks_material(floor):
    refused = []

    def refuse(dispatch):
        if is_first := dispatch.machine.startswith("SAW") and not refused:
            refused.append(dispatch.job)
            where = dispatch.machine, dispatch.job, dispatch.step
            floor.tell(events.DispatchRefused(*where, "no bar stock", hold=True))
        return is_first

    floor.intercept = refuse
    floor.work_until(at(0, 8))
    assert [dispatch.job for _, dispatch in floor.offered].count(refused[0]) == 1
    return refused[0]


def work_is_paused(floor):
    work = floor.find("VMC")
    floor.work_until(floor.now + 600)
    floor.tell(events.OperationPaused(*work.where, reason="first-off inspection"))
    work.stop(floor.now)
    floor.work_until(floor.now + 1800)
    floor.tell(events.OperationResumed(*work.where))
    work.since = floor.now


def a_machine_breaks_down(floor):
    work = floor.find("TURN", 2 * HOUR)
    whole = work.dispatch
    floor.work_until(floor.now + HOUR)
    span = floor.now, floor.now + 900
    floor.tell(events.MachineDown(whole.machine, until=span[1]))
    floor.break_off(work)
    floor.work_until(span[1])
    floor.tell(events.MachineUp(whole.machine))
    floor.work_until(floor.now)
    assert work.dispatch.machine == whole.machine
    assert work.dispatch.duration == pytest.approx(whole.duration - HOUR)
    return span


def pieces_are_scrapped_and_reworked(floor):
    work = floor.find("DEBURR", 60, lambda dispatch: dispatch.quantity > 2)
    first, work.scrap = work.dispatch, 1
    floor.intercept = lambda dispatch: dispatch.job == first.job and send_back()

    def send_back():
        floor.intercept = lambda dispatch: False
        floor.tell(
            events.JobReworked(first.job, label=first.label),
            events.JobUpdated(first.job, urgent=True),
        )
        return True

    again = floor.find("DEBURR", 0, lambda d: d.job == first.job and d != first).dispatch
    assert (again.step, again.quantity) == (first.step, first.quantity - 1)
    assert again.duration < first.duration
    return first


def a_lot_is_split(floor):
    job = floor.find("VMC", HOUR, lambda dispatch: dispatch.quantity > 5).dispatch.job
    floor.tell(events.JobSplit(job, f"{job}-2", 2), events.JobUpdated(f"{job}-2", urgent=True))
    assert floor.find("VMC", 0, lambda dispatch: dispatch.job == f"{job}-2").dispatch.quantity == 2
    return f"{job}-2"


def mistakes_are_undone(floor):

    work = floor.find("TURN")
    machine, job, step = work.where
    floor.tell(events.JobCancelled(job))
    floor.tell(events.Undo(job, "cancel"))
    floor.tell(events.OperationFinished(machine, job, step))
    floor.tell(events.Undo(job, "finish"))
    other = floor.find("TURN", 60, lambda dispatch: dispatch.machine != machine).dispatch
    floor.tell(events.OperationStarted(machine, other.job, other.step))
    floor.tell(events.Undo(other.job, "start"))


def the_supplier_is_early_and_late(floor):
    early, late, *_ = (w for w in floor.running.values() if w.dispatch.machine == SUPPLIER)
    early.total = floor.now - early.start
    late.total, late.left = late.total + DAY, late.left + DAY
    floor.tell(
        floor.finish(early.dispatch.job),
        events.OperationProgress(*late.where, until=late.ends_at()),
    )


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def check_finishes(floor, rows):
    def text(time):
        return f"{datetime.datetime.fromtimestamp(round(time), datetime.UTC):%Y-%m-%d %H:%M:%S}"

    diary = [
        (d.job, d.label, d.machine, text(work.start), text(work.end), str(work.scrap or ""))
        for work in floor.done
        for d in [work.dispatch]
    ]
    columns = "job", "step", "machine", "start", "end", "scrap"
    assert len(diary) > 300
    assert [row["end"] for row in rows] == [entry[4] for entry in diary]
    assert sorted(tuple(row[name] for name in columns) for row in rows) == sorted(diary)
    assert {row["reported by"] for row in rows} == {"operator", "foreman"}


def check_open_orders(floor, rows):
    by_job = {row["job"]: row for row in rows}
    assert sum(row["status"] == "held" for row in rows) == 12
    assert all(bool(row["expected finish"]) == (row["status"] != "held") for row in rows)
    for job, work in floor.running.items():
        assert (by_job[job]["step"], by_job[job]["machine"]) == (work.dispatch.label, work.where[0])


def check_durations(floor, scenario):
    """Each job's steps must come in the order in which they ran, each with its real duration."""
    plant = PlantIndex(scenario)
    factors = {(actual.job, actual.step): actual.factor for actual in scenario.actuals}
    for job in scenario.jobs:
        done = [work for work in floor.done if work.dispatch.job == job.id]
        steps = resolve_job(plant, job).operations
        for position, work in enumerate(done, job.steps_done):
            time = steps[position].times[work.dispatch.machine] * factors.pop((job.id, position), 1)
            assert (steps[position].label, time) == (
                work.dispatch.label,
                pytest.approx(work.total, abs=1),
            )
    assert not factors
