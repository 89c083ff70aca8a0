import datetime
import hashlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import msgspec
import onnx
import pytest

from nextop._cli import run_group
from nextop._errors import InputError
from nextop.formats import write_scenario
from nextop.gateway.models._store import ModelStore
from nextop.policies._registry import load_model
from nextop.shop._model import Machine, Plant, Scenario
from nextop_export._deploying import require_no_worse
from nextop_trainer._runs import RunRecord, write_run
from nextop_trainer.evaluation._trial import generated_case
from nextop_trainer.scorer._mix import mixed_scenario
from nextop_trainer.scorer._pool import TRAINING, VALIDATION
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
from tests.journal.journals import MONDAY, Recorder, config_for, job

SPEC = ShopSpec(jobs=40, machines=3, load=1, due_factors=(1, 2), weights=(1, 4))
WEEK = msgspec.structs.replace(
    generate(SPEC, 0), start=datetime.datetime.fromtimestamp(MONDAY, datetime.UTC)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scenario("week.json", WEEK)


@pytest.fixture
def evaluate(capsys):
    def run(words):
        command = {"evaluate": "nextop_trainer._cli._evaluate:evaluate"}
        with pytest.raises(SystemExit, match=r"^0$"):
            run_group("nextop", "", command, ["evaluate", *shlex.split(words)])
        return capsys.readouterr()

    return run


def rows(output):
    """Return the table's cells by policy, in order."""
    lines = [re.split(r"\s{2,}", line.strip()) for line in output.out.splitlines()]
    return {cells[0]: cells[1:] for cells in lines if len(cells) > 1 and cells[0] != "policy"}


def model_file(name, like="tardiness", **evaluation):
    proto = onnx.load_model_from_string(load_model(like).content)
    info = json.loads(proto.metadata_props[0].value) | {"evaluation": evaluation}
    proto.metadata_props[0].value = json.dumps(info)
    onnx.save(proto, name)
    return Path(name).read_bytes()


def test_each_policy_is_set_against_the_baseline(evaluate):
    for name, seconds in (("a.json", 100), ("b.json", 200)):
        jobs = (job("long", ("saw", seconds), due=0), job("short", ("saw", 10), due=0))
        write_scenario(name, Scenario((Machine("saw"),), jobs=jobs))

    found = rows(evaluate("a.json b.json --policy spt --baseline lpt"))

    # lpt costs 210 and 410, and spt 120 and 220. For two samples, t is 12.706.
    assert found == {
        "lpt": ["310", "1,271", "baseline"],
        "spt": ["170", "635.3", "-45.2%", "-250.1% to +159.8%", "not clear"],
    }


def test_a_baseline_that_is_never_late_gives_changes_in_seconds(evaluate):
    jobs = (job("long", ("saw", 100), due=100), job("short", ("saw", 10), due=500))
    write_scenario("a.json", Scenario((Machine("saw"),), jobs=jobs))

    assert rows(evaluate("a.json --policy spt --baseline edd"))["spt"] == [
        "10",
        "+10.0",
        "higher here",
    ]


def test_with_no_arguments_the_default_model_meets_rules_on_generated_shops(evaluate):
    found = rows(evaluate("--scenarios 2 --objective makespan"))

    assert list(found)[:2] == ["makespan", "mwkr"] and len(found) == 6


def test_generated_shops_are_not_those_of_training():
    unseen = generated_case("tardiness", 0, seed=0).scenario

    assert unseen not in [
        mixed_scenario("tardiness", 0, (0, part)) for part in (TRAINING, VALIDATION)
    ]


def test_it_needs_no_extra():
    hidden = (
        "import sys; sys.modules.update(dict.fromkeys(['torch', 'onnx', 'scipy', 'starlette']))"
    )
    command = [sys.executable, "-c", f"{hidden}; from nextop._cli import main; main()", "evaluate"]

    done = subprocess.run([*command, "week.json", "--report", "r.html"], capture_output=True)

    assert done.returncode == 0, done.stderr
    assert b"over 4 stretches of arrivals" in done.stdout


def test_the_report_holds_the_schedules_and_the_learning_curve(evaluate):
    curve = [{"step": 0, "cost": 1.0}, {"step": 5, "cost": 0.5}]
    write_run(
        Path("run"),
        RunRecord(method="scorer", objective="tardiness", command="", seed=0, curve=curve),
    )

    evaluate("week.json --policy spt --report r.html --run run")

    data = json.loads(re.search(r'json">(.*?)</script>', Path("r.html").read_text("utf-8"))[1])
    assert [result["policy"] for result in data["results"]] == ["tardiness", "spt"]
    assert data["comparison"]["standings"][1]["costs"] == [
        pytest.approx(play(WEEK, "spt").tardiness)
    ]
    assert data["curves"][0]["points"] == [[0, 1], [5, 0.5]]


def test_the_baseline_can_be_the_model_that_was_deployed_last(evaluate, tmp_path):
    with Recorder(config_for(tmp_path, Plant(WEEK.machines), policy="lpt")) as shop:
        store = ModelStore(shop.config)
    assert rows(evaluate("week.json --policy spt --config gateway.toml"))["lpt"][-1] == "baseline"
    deployed = store.keep("new.onnx", model_file("new.onnx", note="the first"))
    store.change(deployed=(deployed,))
    model_file("new.onnx", note="the second")

    found = rows(evaluate("week.json --policy new.onnx --config gateway.toml --record"))

    assert list(found) == ["new.onnx (active)", "new.onnx"]
    assert (
        load_model("new.onnx").info.evaluation["comparison"]["baseline_digest"] == deployed.digest
    )


def test_a_recorded_loss_makes_deploy_refuse_the_model(evaluate):
    model_file("new.onnx", like="makespan", trained_until=MONDAY - 1)

    evaluate("week.json --policy new.onnx --record")

    model = load_model("new.onnx")
    assert model.info.evaluation == {
        "trained_until": MONDAY - 1,
        "comparison": {
            "objective": "tardiness",
            "cost": pytest.approx(play(WEEK, "makespan").tardiness),
            "baseline": "tardiness",
            "baseline_digest": load_model("tardiness").digest,
            "baseline_cost": pytest.approx(play(WEEK, "tardiness").tardiness),
            "scenarios": 1,
        },
    }
    with pytest.raises(InputError, match="worse than tardiness's"):
        require_no_worse(model)


@pytest.mark.parametrize("evidence", ["trained_on", "trained_until"])
def test_what_training_saw_is_never_recorded(evaluate, evidence):
    digest = hashlib.sha256(Path("week.json").read_bytes()).hexdigest()
    seen = {"trained_on": [digest], "trained_until": MONDAY + WEEK.jobs[0].release}
    before = model_file("new.onnx", **{evidence: seen[evidence]})

    with pytest.raises(InputError, match=r"week\.json: .*was trained on.*a later period"):
        evaluate("week.json --policy new.onnx --record")

    assert "warning: week.json" in evaluate("week.json --policy new.onnx").err
    assert Path("new.onnx").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("week.json --policy best", "unknown policy 'best'"),
        ("week.json --policy gone.onnx", "gone.onnx: cannot read"),
        ("week.json --policy spt --record", "--record needs a --policy that is an .onnx file"),
        ("week.json --report week.json", "ends in .html"),
        ("week.json --run run", "--run needs --report"),
        ("week.json --run run --report r.html", "not a training run"),
        ("week.json --scenarios 3", "not both"),
        ("week.json --baseline spt --config gateway.toml", "not both"),
        ("week.json --config gateway.toml", "active model is unknown"),
    ],
)
def test_a_mistake_is_named(evaluate, tmp_path, words, message):
    config_for(tmp_path, Plant(WEEK.machines))

    with pytest.raises(InputError, match=message):
        evaluate(words)
