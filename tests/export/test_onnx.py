"""The exporter, on a method of its own that is small enough to convert many times."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import onnx
import pytest
import torch

from nextop._errors import InputError
from nextop.policies import _registry
from nextop.policies._model_file import Model
from nextop_export._cli._export import export
from nextop_export._onnx import export_run, model_content
from nextop_export._parity import check_parity
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import METHOD_PACKAGES, RunRecord, write_run

RECORD = RunRecord(
    method="toy",
    objective="makespan",
    command="nextop train toy --out /home/ada/runs/toy --data=/home/ada/shops --plant a/b.toml",
    seed=7,
    evaluation={"cost": 12.5},
    cpu_seconds=3.0,
)


class Branching(torch.nn.Module):
    def forward(self, rows):
        return rows if rows.sum() > 0 else -rows


def toy(**changes):
    torch.manual_seed(0)
    exportable = Exportable(
        module=torch.nn.Linear(3, 400),
        feature_schema=1,
        sample=lambda size: {"rows": np.random.default_rng(size).random((size, 3), np.float32)},
        dynamic_axes={"rows": {0: "rows"}},
        output_names=("scores",),
        settings={"mu": 1.6},
    )
    return replace(exportable, **changes)


def scores(inputs):
    return toy().module(torch.tensor(inputs["rows"])).detach().numpy()


@pytest.fixture(scope="module")
def content():
    return model_content(toy(), RECORD)


@pytest.fixture
def run_of(tmp_path, monkeypatch):
    """Register a network as the method `toy`, and return the folder of its run."""

    def register(exportable):
        method = SimpleNamespace(
            exportable=lambda folder: exportable,
            FEATURE_SCHEMA=1,
            make_policy=lambda model, seed: model.run(exportable.sample(2)),
        )
        monkeypatch.setitem(sys.modules, "toy._exportable", method)
        monkeypatch.setitem(METHOD_PACKAGES, "toy", "toy")
        monkeypatch.setitem(_registry.METHODS, "toy", "toy._exportable")
        write_run(tmp_path / "run", RECORD)
        return tmp_path / "run"

    return register


def test_the_command_writes_one_file_that_describes_its_run(run_of, capsys):
    folder = run_of(toy())
    export(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["model.onnx", "run.json"]
    info = Model.read(folder / "model.onnx").info
    assert (info.method, info.objective, info.seed) == ("toy", "makespan", 7)
    assert info.evaluation == {"cost": 12.5, "cpu_seconds": 3.0}
    assert info.settings == {"mu": 1.6}
    assert "from 1 to 2,000" in capsys.readouterr().out


def test_the_file_holds_nothing_of_the_machine_or_the_exporter(content):
    for debris in (b".py", b"/home", b"site-packages", b"stack_trace", b"pkg."):
        assert debris not in content
    command = Model(content, "toy").info.command
    assert command == "nextop train toy --out toy --data=shops --plant a/b.toml"


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (lambda x: [scores(x) + 0.01 * (len(x["rows"]) == 1)], "size 1, output 'scores' differs"),
        (lambda x: [scores(x) + 0.01 * (len(x["rows"]) > 1999)], "size 2000, .* differs"),
        (lambda x: [scores(x)[0]], "has shape"),
        (lambda x: [scores(x) * np.nan], "not finite in the trainer"),
        (lambda x: [scores(x), scores(x)], "1 outputs, the trainer 2"),
    ],
)
def test_any_disagreement_with_the_trainer_is_found(content, reference, cause):
    with pytest.raises(InputError, match=cause):
        check_parity(Model(content, "toy"), toy(reference=reference))


def test_a_masked_score_does_not_hide_a_difference_in_the_others():
    masking = toy()
    masking.module.bias.data[0] = -1e9
    model = Model(model_content(masking, RECORD), "toy")
    check_parity(model, masking)
    masking.module.bias.data[1] += 0.01
    with pytest.raises(InputError, match="differs"):
        check_parity(model, masking)


def diverged():
    exportable = toy()
    exportable.module.bias.data[5] = float("nan")
    return exportable


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: toy(reference=lambda x: [-scores(x)]), "differs from the trainer's"),
        (lambda: toy(dynamic_axes={}), "at size 1, the exported model failed"),
        (lambda: toy(feature_schema=2), "feature schema 2"),
        (lambda: toy(module=Branching()), "torch cannot convert"),
        (diverged, "not finite"),
    ],
)
def test_a_refusal_leaves_the_older_file_and_adds_none(run_of, tmp_path, make, cause):
    older = tmp_path / "out" / "model.onnx"
    older.parent.mkdir()
    older.write_bytes(b"older")
    with pytest.raises(InputError, match=f"run: not exported: .*{cause}"):
        export_run(run_of(make()), older)
    assert [path.read_bytes() for path in older.parent.iterdir()] == [b"older"]


def test_a_folder_without_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a training run"):
        export(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_run_of_an_unknown_method_is_refused(tmp_path):
    write_run(tmp_path, RECORD)
    with pytest.raises(InputError, match=r"run\.json: unknown method 'toy'"):
        export(tmp_path)


def test_the_run_cannot_be_overwritten_by_its_model(run_of):
    folder = run_of(toy())
    with pytest.raises(InputError, match=r"ends in \.onnx"):
        export(folder, folder / "run.json")


@pytest.mark.parametrize("as_constant", [False, True])
def test_a_model_with_external_data_does_not_load(content, tmp_path, monkeypatch, as_constant):
    monkeypatch.chdir(tmp_path)  # where onnxruntime would look for the data
    proto = onnx.load_from_string(content)
    while as_constant and proto.graph.initializer:
        weight = proto.graph.initializer.pop()
        proto.graph.node.insert(
            0, onnx.helper.make_node("Constant", [], [weight.name], value=weight)
        )
    path = tmp_path / "split.onnx"
    onnx.save(proto, path, save_as_external_data=True, location="data", convert_attribute=True)
    assert (tmp_path / "data").stat().st_size > 0
    with pytest.raises(InputError, match="not a whole ONNX model in one file"):
        Model.read(path)
