"""Each method from `nextop train` through `nextop export` to dispatches over MQTT."""

import sys

import pytest

from nextop._cli import main
from nextop_trainer.floor._run import play_over_mqtt
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.gateway.running import make_config, running
from tests.upgrade.record_methods import TINY_RUNS

OBJECTIVE = "--reward objective --return-steps 4 --anneal"
DEPARTURES = [
    ("luo-dqn", f"--tabular --offer unfinished {OBJECTIVE}"),
    ("lu-ddqn", f"--releases drawn {OBJECTIVE}"),
    ("d3qpn", "--encoder gnn --no-dueling --noisy --distributional --return-steps 3"),
    ("etdqn", "--targets all-rules --machine-rule fastest"),
    ("mdrl", "--free-steps 0 --work-features --roll-outs"),
]


@pytest.fixture
def nextop(monkeypatch, tmp_path):
    """Runs a command in this process, so that torch is loaded once for all the methods."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["nextop", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0

    return run


@pytest.mark.parametrize(
    ("method", "flags"), [*((method, "") for method in TINY_RUNS), *DEPARTURES]
)
def test_train_export_and_dispatch(method, flags, nextop, mosquitto, tmp_path):
    nextop(f"train {method} --out run {TINY_RUNS[method]} {flags}")
    nextop("export run --out model.onnx")
    spec = ShopSpec(
        jobs=6,
        machines=3,
        factories=2 if method == "mdrl" else 1,
        choices=(1, 1) if method in ("d3qpn", "mdrl") else (1, 3),
        load=0.9,
        initial_jobs=4,
        due_factors=(1, 2),
    )
    scenario, model = generate(spec, 0), tmp_path / "model.onnx"
    config = make_config(tmp_path, scenario.machines, mosquitto.port, policy=model, clock="events")
    with running(config):
        schedule = play_over_mqtt(config, scenario, None, 300)
    check(scenario, schedule)
    assert schedule == play(scenario, str(model))
