"""The whole loop, by its real commands and over a real broker."""

import contextlib
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from nextop._config import read_config
from nextop.journal._journal import JournalReader
from nextop.policies._registry import load_model
from nextop.shop._events import JobReleased, OperationFinished
from nextop_trainer.floor._lockstep import Lockstep
from nextop_trainer.floor._run import lockstep_client
from nextop_trainer.simulator._generators import ShopSpec, generate
from tests.checker import check
from tests.gateway.running import running, write_config
from tests.journal.journals import MONDAY

WEEK = 7 * 86400
SPEC = ShopSpec(
    jobs=40,
    machines=3,
    unit=60,
    load=1,
    due_factors=(1, 2),
    weights=(1, 4),
    noise=0.2,
    downtime_share=0.03,
)
TINY_BUDGET = "--generations 4 --pairs 8 --pool 8 --validation 4 --threads 1"


def week(number):
    return generate(SPEC, number)


def test_a_shop_is_run_retrained_and_given_its_new_model_with_no_event_lost(tmp_path, mosquitto):
    def nextop(words, status=0):
        command = [sys.executable, "-m", "nextop", *words.split()]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    nextop("keygen deploy.key")
    (public,) = tmp_path.glob("*.pub")
    # Four generations need not beat the shipped model, so the gateway starts on a poor rule.
    settings = {"policy": "lpt", "clock": "events", "deploy": {"public_keys": [public.name]}}
    config = read_config(write_config(tmp_path, week(0).machines, mosquitto.port, **settings))
    with running(config), lockstep_client(config, 120) as client, ThreadPoolExecutor(1) as pool:
        client.wait_online()
        for number in (0, 1):
            Lockstep(client).play(week(number), MONDAY + number * WEEK)

        assert "jobs: 40;" in nextop("history gateway.toml --until 2030-01-14 --out earlier.json")
        assert "jobs: 40;" in nextop("history gateway.toml --since 2030-01-14 --out later.json")
        nextop(f"train scorer --from earlier.json --out run {TINY_BUDGET}")
        nextop("export run --out plant.onnx")
        compare = "--policy plant.onnx --config gateway.toml --record"
        nextop("history gateway.toml --out both.json")
        assert "was trained on" in nextop(f"evaluate both.json {compare}", status=2)
        assert "Recorded in plant.onnx" in nextop(f"evaluate later.json {compare}")

        deployments = []

        def deploy_in_mid_shift(events, dispatches):
            """Events flow while the command runs. The last orders wait until it has ended."""
            released = {event.job.id for event in events if isinstance(event, JobReleased)}
            if "J5" in released:
                deployments.append(pool.submit(nextop, "deploy plant.onnx --config gateway.toml"))
            if "J30" in released:
                client.wait_until(deployments[0].done, "no deployment")
            elif deployments and not deployments[0].done():
                client.poll(0.03)

        client.wait_online()
        schedule = Lockstep(client, deploy_in_mid_shift).play(week(2), MONDAY + 2 * WEEK)
        assert "warning" not in deployments[0].result()
        digest = load_model(tmp_path / "plant.onnx").digest
        client.wait_until(lambda: client.status.policy.digest == digest, "not the new model")

    check(week(2), schedule)
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        batches = [batch for batch in journal.batches() if batch.time >= MONDAY + 2 * WEEK]
    policies = [batch.policy for batch in batches if batch.dispatches]
    swap = policies.index("plant.onnx")
    assert set(policies[:swap]) == {"lpt"} and set(policies[swap:]) == {"plant.onnx"}
    stored = [event for batch in batches for event in batch.events]
    finished = Counter((e.job, e.step) for e in stored if isinstance(e, OperationFinished))
    assert finished == {(job.id, step): 1 for job in week(2).jobs for step in range(SPEC.machines)}
    assert [e.job.id for e in stored if isinstance(e, JobReleased)] == [j.id for j in week(2).jobs]
