"""What a release promised and stored goes on working. The recorders made the folders here."""

import collections
import hashlib
import json
import shutil
from pathlib import Path

import pytest

from nextop import OperationFinished
from nextop.formats import read_scenario, write_scenario
from nextop.journal._journal import JournalReader
from tests.gateway.running import GatewayProcess
from tests.upgrade.floor import Floor
from tests.upgrade.record_methods import TINY_RUNS
from tests.upgrade.surface import surface

HERE = Path(__file__).parent


@pytest.fixture(params=["9edb52e", "619dbfd"])
def release(request):
    return HERE / request.param


@pytest.fixture
def stored(release, tmp_path):
    shutil.unpack_archive(release / "stored.tar.gz", tmp_path, filter="data")
    return tmp_path


def runs(folder):
    schedule = json.loads(next(folder.glob("*.json")).read_text())
    keys = ("job", "step", "machine", "start", "end")
    return [[run[key] for key in keys] for run in schedule["operations"]]


def test_the_public_surface_has_lost_nothing_and_demands_nothing_new(release):
    then = set((release / "surface.txt").read_text().splitlines())
    now = surface(HERE.parents[1], "nextop._config:GatewayConfig")
    assert not {line for line in then - now if not line.startswith("required")}
    known = {line.split(maxsplit=1)[1] for line in then if line.startswith(("name", "command"))}
    demanded = {line for line in now - then if line.startswith("required")}
    assert not {line for line in demanded if " ".join(line.split()[2:-1]) in known}


def test_a_gateway_killed_in_mid_run_is_replaced_and_every_job_finishes_once(stored, mosquitto):
    config = stored / "gateway.toml"
    config.write_text(config.read_text().replace("1883", str(mosquitto.port)))
    memory = json.loads((stored / "floor.json").read_text())
    assert memory["running"]
    with GatewayProcess(config):
        floor = Floor(mosquitto.port, memory)
        digest = hashlib.sha256((stored / "tuned.onnx").read_bytes()).hexdigest()
        assert floor.status["policy"]["digest"] == digest
        assert floor.status["open_dispatches"] > 0
        assert floor.exchange(memory["last"])["results"][0]["status"] == "duplicate"
        while floor.step():
            pass
        floor.close()
    once = {(f"WO-{job}", step): 1 for job in range(16) for step in range(3)}
    assert collections.Counter(map(tuple, memory["finished"])) == once
    journal = JournalReader(stored / "state")
    events = [event for batch in journal.batches() for event in batch.events]
    journal.close()
    ends = [(e.job, e.step) for e in events if isinstance(e, OperationFinished)]
    assert collections.Counter(ends) == once


def test_its_journal_gives_a_history(stored, nextop):
    assert nextop("history", "gateway.toml", "--out", "again.json")[0] == 0
    before, after = (read_scenario(stored / name) for name in ("scenario.json", "again.json"))
    assert {job.id for job in before.jobs} <= {job.id for job in after.jobs}


def test_its_scenario_is_read_whole(stored):
    write_scenario(stored / "again.json", read_scenario(stored / "scenario.json"))
    assert read_scenario(stored / "again.json") == read_scenario(stored / "scenario.json")
    then, now = (json.loads((stored / n).read_text()) for n in ("scenario.json", "again.json"))
    assert now | {"version": 1} == then | {"version": 1}


def test_its_fine_tuned_model_makes_the_same_schedule(stored, nextop):
    assert nextop("simulate", "scenario.json", "--policy", "tuned.onnx", "--out", "again")[0] == 0
    assert runs(stored / "again") == runs(stored / "played")


@pytest.mark.parametrize("method", TINY_RUNS)
def test_its_model_and_run_of_a_method_make_the_same_schedule(release, tmp_path, nextop, method):
    shutil.unpack_archive(release / "methods.tar.gz", tmp_path, filter="data")
    assert nextop("export", method, "--out", "again.onnx")[0] == 0
    for out, model in ("old", f"{method}/model.onnx"), ("new", "again.onnx"):
        assert nextop("simulate", f"{method}.json", "--policy", model, "--out", out)[0] == 0
        assert runs(tmp_path / out) == runs(tmp_path / method / "played")


def test_its_training_run_resumes_and_exports(stored, nextop):
    path = stored / "run" / "run.json"
    record = json.loads(path.read_text())
    record["settings"]["generations"] += 1
    path.write_text(json.dumps(record))
    assert nextop("train", "scorer", "--resume", "--out", "run", "--threads", 1)[0] == 0
    assert json.loads(path.read_text())["curve"][-1]["step"] == 3
    assert nextop("export", "run", "--out", "again.onnx")[0] == 0
    assert nextop("simulate", "scenario.json", "--policy", "again.onnx")[0] == 0


def test_its_fine_tuned_model_can_be_tuned_further(stored, nextop):
    small = ["--generations", 1, "--pairs", 2, "--pool", 2, "--validation", 1, "--threads", 1]
    words = ["--from", "scenario.json", "--base", "tuned.onnx", "--out", "more", *small]
    assert nextop("train", "scorer", *words)[0] == 0
    assert (stored / "more" / "checkpoint.npz").exists()
