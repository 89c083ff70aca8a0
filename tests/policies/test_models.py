"""Model files: what is refused at load, and what happens when one fails in service."""

import subprocess
import sys

import msgspec
import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from nextop import Dispatcher, InputError, Job, JobReleased, Operation, OperationFinished
from nextop.policies._model_file import METADATA_KEY
from nextop.policies._registry import load_model


@pytest.fixture
def graph():
    return onnx.load_from_string(load_model("makespan").content)


def saved(graph, folder, **changes):
    info = msgspec.structs.replace(load_model("makespan").info, **changes)
    helper.set_model_props(graph, {METADATA_KEY: msgspec.json.encode(info).decode()})
    onnx.save(graph, folder / "model.onnx")
    return folder / "model.onnx"


@pytest.mark.parametrize("name", ["makespan", "tardiness"])
def test_a_shipped_model_records_how_it_was_made(name):
    info = load_model(name).info
    assert (info.method, info.objective) == ("scorer", name)
    assert info.command.startswith("nextop train scorer --")
    assert "--from" not in info.command


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"feature_schema": 99}, "feature schema 99"),
        ({"version": 99}, "needs a newer nextop"),
        ({"method": "oracle"}, "unknown method 'oracle'"),
        ({"settings": {}}, "no usable weights"),
        ({"settings": load_model("tardiness").info.settings}, "differs from the weights"),
    ],
)
def test_a_model_with_wrong_metadata_is_refused(graph, tmp_path, changes, cause):
    with pytest.raises(InputError, match=f"model.onnx.*{cause}"):
        Dispatcher(["a"], saved(graph, tmp_path, **changes))


def test_a_truncated_model_is_refused(tmp_path):
    (tmp_path / "cut.onnx").write_bytes(load_model("makespan").content[:3000])
    with pytest.raises(InputError, match=r"cut\.onnx: not a whole ONNX model"):
        Dispatcher(["a"], tmp_path / "cut.onnx")


def test_a_rule_answers_while_the_model_gives_nan(graph, tmp_path):
    # Adds 0 * sqrt(5 - pairs): nothing at the trial's 5 pairs or fewer, NaN at more.
    body = graph.graph
    output = body.output[0].name
    body.node[-1].output[0] = "sound"
    body.initializer.extend(
        numpy_helper.from_array(np.float32(value), name) for name, value in [("5", 5), ("0", 0)]
    )
    body.node.extend(
        [
            helper.make_node("Size", ["sound"], ["count"]),
            helper.make_node("Cast", ["count"], ["n"], to=onnx.TensorProto.FLOAT),
            helper.make_node("Sub", ["5", "n"], ["room"]),
            helper.make_node("Sqrt", ["room"], ["root"]),
            helper.make_node("Mul", ["root", "0"], ["poison"]),
            helper.make_node("Add", ["sound", "poison"], [output]),
        ]
    )
    shop = Dispatcher(["a"], saved(graph, tmp_path))
    jobs = [JobReleased(Job(f"J{n}", (Operation({"a": n}),))) for n in range(1, 7)]
    assert [dispatch.job for dispatch in shop.handle(jobs)] == ["J6"]
    assert "not finite" in shop.policy_error
    assert len(shop.handle([OperationFinished("a", "J6", 0)], now=6)) == 1
    assert shop.policy_error is None


def test_onnxruntime_is_told_to_send_no_telemetry_before_it_loads():
    program = """
import os, sys

def stop_at_onnxruntime(event, details):
    if event == "import" and details[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)

os.environ.pop("ORT_DISABLE_TELEMETRY", None)
sys.addaudithook(stop_at_onnxruntime)
import nextop
nextop.Dispatcher(["saw"])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "1\n"
