import json
import subprocess
import sys

import pytest

from nextop import Downtime, Job, Machine, Operation
from nextop.formats import write_scenario
from nextop.shop._model import Run, Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play


def nextop(*words):
    command = [sys.executable, "-m", "nextop", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_job_is_unknown_until_its_release():
    scenario = generate(ShopSpec(jobs=30, machines=3, load=1.0), 0)
    releases = {job.id: job.release for job in scenario.jobs}

    def look(engine):
        assert not engine.shop.pending
        assert all(releases[job] <= engine.shop.now for job in engine.shop.job_index)

    assert len(play(scenario, before_decision=look).operations) == 90


def test_an_interrupted_operation_runs_again_in_full():
    job = Job("J", (Operation({"a": 10}),), due=12, weight=2)
    downtime = (Downtime("a", 4, 6), Downtime("a", 5, 7))
    schedule = play(Scenario((Machine("a"),), jobs=(job,), downtime=downtime))
    assert schedule.operations == (Run("J", 0, "a", 7, 17),)
    assert (schedule.makespan, schedule.tardiness) == (17, 10)


def test_an_operation_that_ends_as_its_machine_breaks_is_done():
    job = Job("J", (Operation({"a": 4}),))
    scenario = Scenario((Machine("a"),), jobs=(job,), downtime=(Downtime("a", 4, 6),))
    assert play(scenario).makespan == 4


def test_simulate_writes_schedules_that_the_shared_checker_accepts(shared, tmp_path):
    names = ["taillard/ta01.txt", "brandimarte/mk01.fjs", "dynamic/luo-10-1.json"]
    files = [shared / "benchmarks" / name for name in [*names, "engine-plant/scenario1.json"]]
    assert nextop("simulate", *files, "--out", tmp_path).returncode == 0
    for file in files:
        checker = [sys.executable, shared / "check_schedule.py"]
        printed = subprocess.check_output(
            [*checker, file, tmp_path / f"{file.stem}.json"], text=True
        )
        makespan = json.loads((tmp_path / f"{file.stem}.json").read_text())["makespan"]
        assert json.loads(printed.replace("'", '"'))["makespan"] == makespan


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "."], "would overwrite an input"),
        (["other/shop.json", "--out", "out"], "another file has the same name"),
        (["missing.json"], "missing.json"),
        (["--policy", "best"], "unknown policy 'best'"),
    ],
)
def test_simulate_exits_2_with_one_message(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    write_scenario(tmp_path / "shop.json", generate(ShopSpec(jobs=2, machines=2), 0))
    before = (tmp_path / "shop.json").read_bytes()
    result = nextop("simulate", "shop.json", *words)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert (tmp_path / "shop.json").read_bytes() == before
