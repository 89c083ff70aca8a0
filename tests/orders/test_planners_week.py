"""The fabricator, from its export to a gateway's process, and a week with each of the levers."""

import csv
import datetime
import re
import zoneinfo

import pytest

from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.orders._live import live_shop
from nextop.shop import _events as events
from tests.gateway.crew import Crew
from tests.gateway.running import GatewayProcess

HOUR, DAY = 3600, 86400
MONDAY = datetime.datetime(2027, 1, 11, tzinfo=zoneinfo.ZoneInfo("America/Chicago")).timestamp()
NEST = 'work_centre = "LASER", batch_size = 3, batch_time = "sum"'


@pytest.fixture
def export(shared, tmp_path):
    """The planner makes the lasers cut nests, and lets 20 pieces go ahead from the brakes."""
    if not (folder := shared / "plants" / "fabricator").is_dir():
        pytest.skip(f"no plant in {folder}")
    plant = (folder / "plant.toml").read_text().replace('work_centre = "LASER"', NEST)
    (tmp_path / "plant.toml").write_text(plant)
    header, *rows = (folder / "routings.csv").read_text().splitlines()
    rows = [f"{row},{'20' * (',BRAKE,' in row)}" for row in rows]
    (tmp_path / "routings.csv").write_text("\n".join([f"{header},Send Ahead Qty", *rows, ""]))
    return folder / "orders.csv"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_week_with_each_lever(export, nextop, mosquitto, tmp_path):
    def run(*words):
        code, said = nextop(*words)
        assert code == 0, said
        return said

    given = "--routings", "routings.csv", "--plant", "plant.toml", "--map", "family=Colour"
    run("init", export, *given, "--material-step", "40", "--broker", f"127.0.0.1:{mosquitto.port}")
    path = tmp_path / "gateway.toml"
    settings = path.read_text()
    path.write_text(f'clock = "events"\n{settings}\n[lookahead]\noutlook_depth = 0\n')
    config = read_config(path)
    with (
        GatewayProcess(path) as gateway,
        GatewayClient(config, "floor", [config.topics.dispatch("+")], 300) as client,
    ):
        crew = Crew(client, MONDAY)
        crew.tell(events.Tick())
        assert "200 new" in run("sync", path, export)
        jobs = list(live_shop(config).jobs.values())
        dates = {j.id: j.not_before["40"] for j in jobs if "40" in j.not_before}
        assert dates["024008"] == MONDAY + 7 * DAY

        said = run("promise", path, "--product", "WA-5211", "--quantity", "40")
        assert "4 components, as for order" in said
        assert re.search(r"safe +(\S+)", said)[1] > "2027-01-13"  # Without them it is the 12th.

        at_laser = [j.id for j in jobs if j.id.isdigit() and not (j.steps_done or j.not_before)]
        pinned, held, *_ = (n for n in reversed(at_laser) if "laser-2" in _first(jobs, n).times)
        crew.tell(events.JobPinned(pinned, "laser-2", label="10", next=True), by="pat")
        crew.tell(events.JobHeld(held, "new drawing", MONDAY + 3 * DAY), by="pat")
        gateway.kill()
        gateway.start()
        assert "no changes" in run("sync", path, export)
        crew.work(MONDAY + 2 * DAY)

        moved = min(dates, key=dates.get)
        later = re.sub(rf"(?m)^({moved},.*,)[\d/]+,$", r"\g<1>01/27/2027,", export.read_text())
        (tmp_path / "later.csv").write_text(later)
        assert re.search(f"{moved}: material .* -> 2027-01-27", run("sync", path, "later.csv"))
        dates[moved] = MONDAY + 16 * DAY
        run("orders", path, "--out", "open.csv")
        said = run("what-if", path, "--lose", "LASER", "--days", "9")
        assert re.search(r"days late in all +\S+ +\S+ +\+\S+ \(from \+[1-9]", said), said
        assert "It is adopted" in run("what-if", path, "--overtime", "Saturday", "--adopt")
        crew.work(MONDAY + 7 * DAY)
        run("history", path, "--out", "finishes.csv")

    listed = {row["job"]: row for row in rows_of(tmp_path / "open.csv")}
    assert all(row["expected finish"] for row in listed.values())
    assert listed[held]["reason"] == "new drawing, until 2027-01-13"
    assert listed[moved]["expected finish"] >= "2027-01-27"
    runs = sorted(crew.runs, key=lambda run: run.start)
    first = next(run for run in runs if run.machine == "laser-2")
    assert pinned in (first.batch or [first.job])
    assert all(run.start >= MONDAY + 3 * DAY for run in runs if run.job == held)
    assert all(run.start >= dates.get(run.job, 0) for run in runs if run.label == "40")
    assert any(MONDAY + 5 * DAY < run.start < MONDAY + 6 * DAY for run in runs)
    sent = [run for run in runs if run.machine == "ZINC" and run.start > MONDAY + 2 * DAY]
    assert {round(run.end - run.start) for run in sent} == {4 * DAY}
    nest = [run for run in runs if run.batch == first.batch and run.machine == "laser-2"]
    planned = sum(_first(jobs, run.job).times["laser-2"] for run in nest)
    assert len(nest) > 1 and first.end - first.start == pytest.approx(planned)
    ends = {(run.job, run.step): run.end for run in runs}
    assert any(run.start < ends.get((run.job, run.step - 1), 0) for run in runs)
    booked = [(row["job"], row["step"]) for row in rows_of(tmp_path / "finishes.csv")]
    assert sorted(booked) == sorted((run.job, run.label) for run in runs)


def _first(jobs, name):
    return next(job for job in jobs if job.id == name).operations[0]
