"""Record a release's busy site: `python -m tests.upgrade.record_site CHECKOUT FOLDER`.

The arguments are those of `record.py`. One shift uses every kind of order and report. The gateway
is restarted in the middle, which leaves a checkpoint, and is killed at the end.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import paho.mqtt.publish

from tests.mosquitto import Mosquitto
from tests.upgrade.floor import Floor
from tests.upgrade.record import START

PASSWORD, PIN = "a planner's password", "2468"
CONFIG = """\
shop = "works"
clock = "events"
policy = "edd"
repeat_s = 0.2
machines = [
    { id = "saw", calendar = "day", skill = "saw" },
    { id = "mill-1", work_centre = "mill", calendar = "day", on_interrupt = "resume" },
    { id = "mill-2", work_centre = "mill", calendar = "day" },
    { id = "furnace", batch_size = 3 },
    { id = "plater", outside = true },
    { id = "wash" },
    { id = "lathe" },
]
operators = [
    { id = "op-1", skills = ["saw"], calendar = "day" },
    { id = "op-2", skills = ["saw"], calendar = "day" },
]
calendars = [{ id = "day", shifts = [{ start = "06:00", end = "22:00" }] }]
products = [
    { id = "shaft", family = "steel", routing = [
        { label = "0010", name = "Saw", times = { saw = 15 }, setup = 120 },
        { label = "0020", name = "Mill", times = { mill = 45 }, setup = 300 },
        { label = "0030", name = "Harden", times = { furnace = 0 }, setup = 3600 },
        { label = "0040", name = "Wash", times = { wash = 10 } },
    ] },
    { id = "cover", family = "alloy", routing = [
        { label = "0010", name = "Mill", times = { mill = 60 } },
        { label = "0020", name = "Plate", times = { plater = 0 }, setup = 14400 },
        { label = "0030", name = "Wash", times = { wash = 10 } },
    ] },
    { id = "pin", routing = [{ label = "0010", name = "Turn", times = { lathe = 30 } }] },
]
broker = { host = "127.0.0.1", port = 1883 }

[bridge]
debounce_s = 0.1
progress_s = 0.1
machines.lathe = { running = "plant/running", count = "plant/count", job = "plant/job" }
"""
DEBURRED = [
    {"label": "0010", "name": "Mill", "times": {"mill": 600}},
    {"label": "0015", "name": "Deburr", "times": {"saw": 300}},
    {"label": "0030", "name": "Wash", "times": {"wash": 100}},
]


def order(job, product, quantity, hours, **more):
    terms = {"product": product, "quantity": quantity, "due": START + hours * 3600}
    return planner("job_released", job={"id": job, "release": START} | terms | more)


def planner(kind, **fields):
    return {"type": kind, "by": "planner"} | fields


def report(what, machine, job, label, **more):
    place = {"machine": machine, "job": job, "label": label}
    return {"type": f"operation_{what}", "by": f"{machine}-crew"} | place | more


# Each event follows its minute of the shift.
MORNING = [
    (0, order("S-1", "shaft", 40, 8, info="for stock")),
    (0, order("S-2", "shaft", 20, 9)),
    (0, order("S-3", "shaft", 40, 10, weight=2)),
    (0, order("S-4", "shaft", 10, 30)),
    (0, order("S-5", "shaft", 12, 3)),
    (0, order("S-6", "shaft", 8, 60, release=START + 86400)),
    (0, order("C-1", "cover", 10, 12)),
    (0, order("C-2", "cover", 10, 14)),
    (0, order("C-3", "cover", 15, 20)),
    (0, order("C-4", "cover", 6, 26)),
    (0, order("P-1", "pin", 50, 16)),
    (1, planner("job_held", job="S-5", reason="no material")),
    (2, report("started", "saw", "S-1", "0010", operator="op-1")),
    (3, report("started", "mill-1", "C-1", "0010")),
    (4, report("started", "mill-2", "C-3", "0010")),
    (5, {"type": "undo", "job": "C-3", "what": "start", "by": "mill-2-crew"}),
    (6, report("started", "mill-2", "C-2", "0010")),
    (8, report("progress", "saw", "S-1", "0010", good=20, scrap=1)),
    (14, report("finished", "mill-1", "C-1", "0010", good=10, scrap=0)),
    (15, report("finished", "saw", "S-1", "0010", good=38, scrap=2)),
    (16, report("started", "saw", "S-2", "0010", operator="op-2")),
    (17, report("finished", "mill-2", "C-2", "0010", good=9, scrap=1)),
    (18, report("started", "mill-1", "S-1", "0020")),
    (19, report("paused", "saw", "S-2", "0010", reason="blade change")),
    (20, report("started", "plater", "C-1", "0020")),
    (21, report("started", "plater", "C-2", "0020")),
    (25, report("resumed", "saw", "S-2", "0010", operator="op-2")),
    (30, report("finished", "saw", "S-2", "0010", good=20, scrap=0)),
    (31, report("started", "mill-2", "S-2", "0020")),
    (32, report("progress", "mill-1", "S-1", "0020", good=12)),
    (33, {"type": "machine_down", "machine": "mill-1", "reason": "spindle", "by": "mill-1-crew"}),
    (34, planner("operator_absent", operator="op-2", until=START + 7200, reason="training")),
    (35, report("started", "saw", "S-3", "0010", operator="op-1")),
    (36, planner("job_held", job="C-3", reason="drawing query")),
    (40, planner("job_cancelled", job="S-4", reason="withdrawn")),
    (42, planner("undo", job="S-4", what="cancel")),
    (48, report("finished", "saw", "S-3", "0010", good=40, scrap=0)),
    (52, report("finished", "mill-2", "S-2", "0020", good=19, scrap=1)),
    (53, report("started", "mill-2", "S-3", "0020")),
    (60, {"type": "machine_up", "machine": "mill-1", "by": "mill-1-crew"}),
    (61, report("started", "mill-1", "S-1", "0020")),
    (62, planner("overtime_added", start=START + 57600, end=START + 64800, reason="rush")),
    (66, report("progress", "mill-2", "S-3", "0020", good=10)),
    (67, planner("job_split", job="S-3", new_job="S-3-B", quantity=10, ahead=True)),
    (85, report("finished", "mill-1", "S-1", "0020", good=37, scrap=1)),
    (86, report("started", "furnace", "S-1", "0030", batch=["S-1", "S-2", "S-3-B"])),
]
AFTERNOON = [
    (90, report("finished", "mill-2", "S-3", "0020", good=30, scrap=0)),
    (91, planner("job_resumed", job="C-3")),
    (92, planner("job_updated", job="C-3", operations=DEBURRED)),
    (93, report("started", "mill-1", "C-3", "0010")),
    (100, report("progress", "plater", "C-2", "0020", until=START + 36000)),
    (104, report("finished", "mill-1", "C-3", "0010", good=15, scrap=0)),
    (110, planner("operator_returned", operator="op-2")),
    (111, report("started", "saw", "C-3", "0015", operator="op-2")),
    (113, report("finished", "saw", "C-3", "0015")),
    (114, {"type": "undo", "job": "C-3", "what": "finish", "by": "saw-crew"}),
    (118, report("finished", "saw", "C-3", "0015", good=14, scrap=1)),
    (120, planner("job_cancelled", job="C-4", reason="withdrawn")),
    (147, report("finished", "furnace", "S-1", "0030")),
    (148, report("started", "wash", "S-1", "0040")),
    (149, planner("job_reworked", job="S-2", label="0020", reason="oversize")),
    (150, report("started", "mill-2", "S-2", "0020")),
    (155, report("finished", "wash", "S-1", "0040", good=37, scrap=0)),
    (156, report("started", "wash", "S-3-B", "0040")),
    (158, report("finished", "wash", "S-3-B", "0040", good=10, scrap=0)),
    (170, report("finished", "mill-2", "S-2", "0020", good=18, scrap=1)),
    (171, planner("job_updated", job="S-4", urgent=True)),
    (240, report("started", "furnace", "S-2", "0030", batch=["S-2", "S-3"])),
    (262, report("finished", "plater", "C-1", "0020", good=9, scrap=1)),
    (263, report("started", "saw", "S-4", "0010", operator="op-1")),
    (264, report("progress", "saw", "S-4", "0010", good=4, scrap=1)),
    (265, report("paused", "saw", "S-4", "0010", reason="lunch")),
    (266, report("started", "wash", "C-1", "0030")),
    (268, report("finished", "wash", "C-1", "0030", good=8, scrap=1)),
]


def play(port, memory, events):
    floor = Floor(port, memory)
    for minute, event in events:
        memory["now"] = START + 60 * minute
        [result] = floor.send(event)["results"]
        assert not result.get("reason"), (event, result)
    floor.close()


def turn_pins(port, state):
    """Have the lathe's own signals begin P-1, and wait until the gateway has its seven pieces."""

    def wait_for(has_come):
        while not (state.exists() and has_come(json.loads(state.read_text())["machines"]["lathe"])):
            time.sleep(0.1)

    def signal(**values):
        messages = [(f"plant/{name}", value, 1, True) for name, value in values.items()]
        paho.mqtt.publish.multiple(messages, "127.0.0.1", port)

    signal(job="P-1", count=100, running=0)
    wait_for(lambda lathe: lathe["tracker"]["shown"])
    signal(running=1)
    wait_for(lambda lathe: (lathe["tracker"]["run"] or {}).get("confirmed"))
    signal(count=107)
    wait_for(lambda lathe: lathe["tracker"]["run"]["reported"][0] == 7)
    wait_for(lambda lathe: not lathe["tracker"]["outbox"])


def record(checkout, out, folder, port):
    nextop = str(checkout / ".venv" / "bin" / "nextop")

    def run(words, typed=""):
        subprocess.run([nextop, *words.split()], cwd=folder, check=True, input=typed, text=True)

    @contextlib.contextmanager
    def killed_after(command):
        with subprocess.Popen([nextop, command, "gateway.toml"], cwd=folder) as process:
            try:
                yield
            finally:
                process.kill()

    (folder / "gateway.toml").write_text(CONFIG.replace("1883", str(port)))
    memory = {"now": START, "sent": 0}
    with killed_after("gateway"):
        play(port, memory, MORNING)
    with killed_after("gateway"):
        play(port, memory, AFTERNOON[:-2])
        with killed_after("bridge"):
            turn_pins(port, folder / "state" / "bridges" / "bridge" / "bridge.json")
        play(port, memory, AFTERNOON[-2:])
        run("users gateway.toml add planner --role planner", PASSWORD)
        run("users gateway.toml add op-1 --role operator", PIN)
        run("backup gateway.toml site.backup")
        run("history gateway.toml --out history.json")
        run("history gateway.toml --out history.csv")
    (folder / "floor.json").write_text(json.dumps(memory))
    (folder / "gateway.toml").write_text(CONFIG)
    shutil.make_archive(str(out / "site"), "gztar", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Mosquitto() as broker:
        record(*(Path(word).absolute() for word in sys.argv[1:3]), Path(scratch), broker.port)
