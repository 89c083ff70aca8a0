"""Record what a release stores: `python -m tests.upgrade.record CHECKOUT FOLDER CONFIG_CLASS`.

CHECKOUT is that release, installed in its own `.venv`. CONFIG_CLASS names its config as
`module:class`. Record each release once, and never edit what it wrote.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.mosquitto import Mosquitto
from tests.upgrade.floor import Floor

START = 1_930_284_000  # 06:00 UTC on a Monday
CONFIG = """\
shop = "works"
clock = "events"
repeat_s = 0.2
machines = [
    { id = "saw", calendar = "day" },
    { id = "mill-1", work_centre = "mill", calendar = "day", family = "steel" },
    { id = "mill-2", work_centre = "mill", calendar = "day" },
    { id = "wash" },
]
changeovers = [{ time = 600, machines = ["mill"] }]
transport = [{ time = 60 }]
calendars = [{ id = "day", shifts = [{ start = "06:00", end = "22:00" }] }]
products = [
    { id = "shaft", family = "steel", routing = [
        { times = { saw = 30 }, setup = 120 }, { times = { mill = 200 } },
        { times = { wash = 20 } },
    ] },
    { id = "cover", family = "alloy", routing = [
        { times = { mill = 90 }, setup = 300 }, { times = { saw = 40 } }, { times = { wash = 10 } },
    ] },
]
deploy = { public_keys = ["deploy.pub"] }
broker = { host = "127.0.0.1", port = 1883 }
"""


def jobs():
    rng = random.Random(0)
    for number in range(16):
        yield {
            "id": f"WO-{number}",
            "product": rng.choice(["shaft", "cover"]),
            "quantity": rng.randint(2, 12),
            "release": START + (20_000 if number > 13 else 0),
            "due": START + rng.randint(3000, 30_000),
            "weight": rng.choice([1, 2, 4]),
        }


def record(checkout, out, config_class, folder, port):
    nextop = str(checkout / ".venv" / "bin" / "nextop")

    def run(words):
        subprocess.run([nextop, *words.split()], cwd=folder, check=True)

    (folder / "gateway.toml").write_text(CONFIG.replace("1883", str(port)))
    run("keygen deploy.key")
    memory = {"now": START, "sent": 0, "running": {}, "finished": []}
    with subprocess.Popen([nextop, "gateway", "gateway.toml"], cwd=folder) as gateway:
        try:
            floor = Floor(port, memory)
            floor.send(*({"type": "job_released", "job": job} for job in jobs()))
            while len(memory["finished"]) < 14:
                floor.step()
            run("history gateway.toml --out scenario.json")
            small = "--generations 2 --pairs 4 --pool 4 --validation 2 --threads 1"
            run(f"train scorer --from scenario.json --out run {small}")
            run("export run --out tuned.onnx")
            run("deploy tuned.onnx --config gateway.toml")
            floor.send({"type": "job_updated", "job": "WO-15", "urgent": True})
            while len(memory["finished"]) < 20 or not floor.send({"type": "tick"})["open"]:
                floor.step()
        finally:
            gateway.kill()
    (folder / "floor.json").write_text(json.dumps(memory))
    run("simulate scenario.json --policy tuned.onnx --out played")
    (folder / "gateway.toml").write_text(CONFIG)
    (folder / "deploy.key").unlink()
    shutil.make_archive(str(out / "stored"), "gztar", folder)
    script = Path(__file__).with_name("surface.py")
    with (out / "surface.txt").open("w") as listed:
        command = [checkout / ".venv" / "bin" / "python", script, checkout, config_class]
        subprocess.run(command, stdout=listed, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Mosquitto() as broker:
        paths = [Path(word).absolute() for word in sys.argv[1:3]]
        record(*paths, sys.argv[3], Path(scratch), broker.port)
