"""Record a release's runs of the five methods: `python -m tests.upgrade.record_methods A B`.

A and B are `record.py`'s CHECKOUT and FOLDER. Each run gets its model, and that model's schedule.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SMALL = "--machines 2 --added-jobs 0 --validation-scenarios 1 --update-period 20"
TINY_RUNS = {
    "luo-dqn": f"--episodes 1 {SMALL}",
    "lu-ddqn": f"--episodes 7 --validations 1 {SMALL}",
    "d3qpn": "--episodes 12",
    "etdqn": "--episodes 4",
    "mdrl": "--episodes 2",
}


def scenario(choices):
    rng = random.Random(0)

    def job(number):
        times = [{m: rng.randint(1, 20) for m in rng.sample("ABCD", choices)} for _ in range(4)]
        operations = [{"times": each} for each in times]
        release = 5 * max(0, number - 6)
        return {"id": f"J{number}", "operations": operations, "release": release, "due": 90}

    return {"version": 1, "machines": [{"id": m} for m in "ABCD"], "jobs": [*map(job, range(12))]}


def record(checkout, out, folder):
    for method, flags in TINY_RUNS.items():
        shop = scenario(1 if method in ("d3qpn", "mdrl") else 2)
        (folder / f"{method}.json").write_text(json.dumps(shop))
        for words in (
            f"train {method} --out {method} {flags}",
            f"export {method}",
            f"simulate {method}.json --policy {method}/model.onnx --out {method}/played",
        ):
            command = [checkout / ".venv" / "bin" / "nextop", *words.split()]
            subprocess.run(command, cwd=folder, check=True)
    shutil.make_archive(str(out / "methods"), "gztar", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(*(Path(word).absolute() for word in sys.argv[1:3]), Path(scratch))
