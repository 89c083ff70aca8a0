import contextlib
import dataclasses
import os
import secrets
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from nextop import Dispatcher, InputError
from nextop._cli import run_group
from nextop.formats import write_scenario
from nextop_export._onnx import export_run
from nextop_trainer._runs import read_run
from nextop_trainer.scorer import _training
from nextop_trainer.scorer._checkpoint import read_checkpoint
from nextop_trainer.scorer._mix import kind_of
from nextop_trainer.simulator._generators import ShopSpec, generate

SMALL = ["--objective", "makespan", "--pairs", "16", "--pool", "12", "--validation", "6"]


def train(out, *words, generations=4):
    words = ["scorer", "--out", str(out), "--generations", str(generations), *map(str, words)]
    with pytest.raises(SystemExit, match="0"):
        run_group("train", "", {"scorer": "nextop_trainer._cli._train_scorer:train"}, words)
    return read_checkpoint(out).search.weights


def test_training_lowers_the_cost_and_the_export_dispatches(tmp_path):
    train(tmp_path, *SMALL, "--pairs", 48, "--pool", 23, "--validation", 23, generations=20)
    assert read_run(tmp_path).curve[-1]["cost"] < 0.99
    export_run(tmp_path, tmp_path / "model.onnx")
    assert Dispatcher(["a"], tmp_path / "model.onnx").handle() == []


def test_the_weights_follow_the_seed_and_not_the_threads(tmp_path):
    one = train(tmp_path / "one", *SMALL, "--threads", 1)
    assert np.array_equal(one, train(tmp_path / "three", *SMALL, "--threads", 3))
    assert not np.array_equal(one, train(tmp_path / "other", *SMALL, "--seed", 1))


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    whole = train(tmp_path / "whole", *SMALL, generations=28)
    advance = _training._advance

    def fail_late(search, *rest):
        if search.generation == 27:
            raise OSError("power cut")
        advance(search, *rest)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="power cut"):
        patch.setattr(_training, "_advance", fail_late)
        train(tmp_path / "cut", *SMALL, generations=28)
    assert read_checkpoint(tmp_path / "cut").search.generation == 25
    assert np.array_equal(train(tmp_path / "cut", "--resume"), whole)


def test_a_run_is_never_overwritten(tmp_path):
    train(tmp_path, *SMALL, generations=1)
    with pytest.raises(InputError, match="holds a training run already"):
        train(tmp_path, *SMALL)


def test_fine_tuning_starts_from_the_shipped_model_and_notes_what_it_saw(tmp_path):
    spec = ShopSpec(jobs=20, machines=3, load=1.0, due_factors=(1, 2), noise=0.2, unit=60)
    scenario = generate(dataclasses.replace(spec, shifts="two", downtime_share=0.05), 1)
    write_scenario(tmp_path / "past.json", scenario)
    train(tmp_path / "run", "--from", tmp_path / "past.json", *SMALL[2:])
    shipped = Dispatcher(["a"], "tardiness")._engine.policy.networks.pairs
    assert np.array_equal(read_checkpoint(tmp_path / "run").reference, shipped)
    last_release = scenario.origin + scenario.jobs[-1].release
    assert read_run(tmp_path / "run").evaluation["trained_until"] == last_release


CLUSTER = """
import sys, ray
context = ray.init(num_cpus=2, include_dashboard=False, object_store_memory=100_000_000,
                   _node_ip_address="127.0.0.1")
print(context.address_info["gcs_address"], flush=True)
sys.stdin.read()
ray.shutdown()
"""


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    """A Ray cluster of this test's own, on loopback: its address and its first process."""
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # keeps Ray on loopback
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(32))
    # Without this file in its home, Ray asks cloud metadata services where it is running.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("min_workers: 0")
    home = {"HOME": str(tmp_path)}
    pipes = {"env": os.environ | home, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **pipes) as head:
        yield head.stdout.readline().strip(), head.pid
        head.stdin.close()


def test_ray_gives_the_same_weights_even_when_a_worker_dies(tmp_path, cluster, monkeypatch):
    import psutil

    address, head = cluster
    local = train(tmp_path / "local", *SMALL, generations=6)
    advance, killed = _training._advance, []

    def kill_workers():
        for process in psutil.Process(head).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if process.cmdline()[0].startswith("ray::_costs_on_worker"):
                    os.kill(process.pid, signal.SIGKILL)
                    killed.append(process.pid)
                    return

    def with_a_loss(search, *rest):
        with ThreadPoolExecutor(1) as thread:
            generation = thread.submit(advance, search, *rest)
            while not killed and not generation.done():
                kill_workers()
                time.sleep(0.02)
            generation.result()

    monkeypatch.setattr(_training, "_advance", with_a_loss)
    spread = train(tmp_path / "ray", *SMALL, "--ray", address, generations=6)
    assert killed
    assert np.array_equal(spread, local)


def test_a_favoured_kind_takes_half_of_the_pool(tmp_path):
    kinds = [kind_of("tardiness", number, "busy plant") for number in range(38)]
    assert kinds[1::2] == ["busy plant"] * 19
    assert kinds[::2] == [kind_of("tardiness", number) for number in range(19)]
    favoured = train(tmp_path / "favoured", *SMALL, "--favour", "distributed")
    assert not np.array_equal(favoured, train(tmp_path / "plain", *SMALL))


def test_an_unknown_kind_is_refused_with_the_known_ones(tmp_path):
    with pytest.raises(InputError, match=r"--favour 'foundry': use one of 'job shop', 'crowded'"):
        train(tmp_path, *SMALL, "--favour", "foundry")
