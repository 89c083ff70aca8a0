"""A user's own network, from the environment to a gateway."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import onnx
import pytest
from gymnasium.utils.env_checker import check_env
from onnx import TensorProto, helper, numpy_helper

import nextop_trainer.gym  # noqa: F401
from nextop._config import read_config
from nextop.lookahead._planner import make_plan, request_for
from nextop.lookahead.search._budget import Budget
from nextop.policies._registry import load_policy
from nextop_export._own import export_network
from nextop_trainer.simulator._play import play
from tests.checker import check
from tests.gateway.running import running
from tests.gateway.talking import Talker
from tests.shop.full_plants import full_scenario, lever_scenario

ROOT = Path(__file__).parents[2]
WEIGHTS = np.random.default_rng(0).normal(size=(48, 1)).astype(np.float32)


def network(path, shape=("n", 48), weights=WEIGHTS, kind=TensorProto.FLOAT):
    given = helper.make_tensor_value_info("x", kind, shape)
    scores = helper.make_tensor_value_info("y", kind, None)
    node = helper.make_node("MatMul", ["x", "w"], ["y"])
    graph = helper.make_graph(
        [node], "g", [given], [scores], [numpy_helper.from_array(weights, "w")]
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 18)], ir_version=9), path
    )
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    export_network(network(folder / "net.onnx", (1, "n", 48)), folder / "own.onnx", "tardiness")
    return folder / "own.onnx"


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("draw", [full_scenario, lever_scenario])
def test_a_deployed_network_makes_the_schedule_that_it_made_in_training(model, draw, seed):
    scenario, policy = draw(seed), load_policy(model)
    env = gymnasium.make("nextop/Plant-v0", scenario=scenario, objective="tardiness")
    (seen, info), total, is_over = env.reset(), 0.0, False
    while not is_over:
        rows = seen["features"][seen["mask"] == 1]
        action = policy.scores(rows).argmax() if len(rows) else 0
        seen, reward, is_over, _, info = env.step(action)
        total += reward
    schedule = play(scenario, policy)
    check(scenario, schedule)
    assert env.unwrapped._floor.schedule() == schedule
    assert -3600 * total == pytest.approx(info["cost"]) == schedule.tardiness


def test_the_environment_reads_a_plants_tables_and_passes_gymnasiums_check(examples):
    files = {name: examples / "demo" / f"{name}.csv" for name in ("orders", "routings")}
    env = gymnasium.make("nextop/Plant-v0", scenario=files.pop("orders"), vary=True, **files)
    check_env(env.unwrapped, skip_render_check=True)
    first, second = (env.reset(seed=seed)[0]["features"] for seed in (0, 1))
    assert first.any() and not np.array_equal(first, second)


def test_no_search_takes_its_place(model):
    plans = []

    def plan(engine):
        if len(engine.shop.jobs) > 3 and not plans:
            plans.append(make_plan(request_for(engine.shop, engine.policy), Budget(0, 200)))

    play(full_scenario(1), load_policy(model), before_decision=plan)
    assert not plans[0].is_better and plans[0].is_final


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shape": ("n", 40), "weights": WEIGHTS[:40]}, "has float in the shape ['n', 40]"),
        ({"shape": (16, 48)}, "takes exactly 16 candidates"),
        ({"kind": TensorProto.DOUBLE, "weights": WEIGHTS.astype(float)}, "has double"),
        ({"weights": np.hstack([WEIGHTS, WEIGHTS])}, "one float for each of 2 candidates"),
        ({"weights": WEIGHTS * np.nan}, "not finite"),
    ],
)
def test_an_unfit_network_is_refused_with_the_cause(tmp_path, nextop, changes, cause):
    code, said = nextop("export", network(tmp_path / "net.onnx", **changes))
    assert code == 2 and "net.onnx: not exported" in said and cause in said
    assert not (tmp_path / "model.onnx").exists()


def test_other_files_are_refused(tmp_path, nextop, model):
    (tmp_path / "text.onnx").write_text("no network")
    assert "no whole ONNX network" in nextop("export", "text.onnx")[1]
    assert "a nextop model already" in nextop("export", model, "--out", "again.onnx")[1]


def test_the_manuals_commands_take_the_example_to_a_gateway_and_back(tmp_path, shared, nextop):
    shutil.copytree(shared / "plants" / "fabricator", tmp_path, dirs_exist_ok=True)
    manual = (ROOT / "docs" / "own-model.md").read_text()
    train, export, evaluate, deploy, rollback = (
        shlex.split(line)[1:]
        for line in re.search(r"```sh\n(.*?)\n```", manual, re.S)[1].splitlines()
    )
    subprocess.run([sys.executable, ROOT / train[0], *train[1:], "--updates", "1"], check=True)
    assert [nextop(*words)[0] for words in (export, evaluate, ["keygen"])] == [0, 0, 0]
    assert nextop("init", *train[1:])[0] == 0
    path = tmp_path / "gateway.toml"
    path.write_text(
        'embedded_port = 0\ndeploy = { public_keys = ["deploy.pub"] }\n' + path.read_text()
    )
    with running(read_config(path)):
        for words, active in ((deploy, "own.onnx"), (rollback, "tardiness")):
            assert nextop(*words)[0] == 0
            with Talker(read_config(path)) as fresh:
                assert fresh.wait_online().policy.name == active
