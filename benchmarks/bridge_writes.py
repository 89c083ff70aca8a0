"""What a bridge writes to its disk in a day, with machines that count a part each second."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import typer

from nextop import Job, JobReleased, Operation
from nextop._config import read_config
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import Outgoing
from tests.gateway.running import GatewayProcess, write_config
from tests.mosquitto import Mosquitto

_ROLES = ("running", "count", "next")
_REST_S = 4  # between two jobs


def written_bytes(process: int) -> int:
    """Linux counts whole pages, but not the file system's own journal."""
    lines = Path(f"/proc/{process}/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


def main(machines: int = 30, parts: int = 300, seconds: int = 300, folder: Path = Path()) -> None:
    """Each job has so many `parts`. The `folder` must be on a real disk."""
    names = [f"machine-{number}" for number in range(machines)]
    mapping = {name: {role: f"{name}/{role}" for role in _ROLES} for name in names}
    with tempfile.TemporaryDirectory(dir=folder) as scratch, Mosquitto() as broker:
        path = write_config(Path(scratch), names, broker.port, bridge={"machines": mapping})
        command = [sys.executable, "-m", "nextop", "bridge", str(path)]
        with (
            GatewayProcess(path),
            GatewayClient(read_config(path), "erp") as floor,
            subprocess.Popen(command, stderr=subprocess.DEVNULL) as bridge,
        ):
            try:
                written, finished = _play(floor, bridge.pid, names, parts, seconds)
            finally:
                bridge.terminate()
    print(f"{machines} machines finished {finished} jobs of {parts} parts in {seconds} s.")
    print(
        f"The bridge wrote {written / 1e6:.2f} MB: {written / seconds * 86400 / 1e9:.2f} GB a day."
    )


def _play(
    floor: GatewayClient, bridge: int, names: list[str], parts: int, seconds: int
) -> tuple[int, int]:
    def publish(name: str, role: str, value: int) -> None:
        floor.link.send([Outgoing(f"{name}/{role}", str(value).encode(), retain=True)])

    floor.wait_online()
    firsts = {name: 1 + place * parts // len(names) for place, name in enumerate(names)}
    lots = {name: [firsts[name], *[parts] * (seconds // parts + 1)] for name in names}
    jobs = [
        Job(f"{name}/{n}", (Operation({name: lot + n}),), quantity=lot)
        for name in names
        for n, lot in enumerate(lots[name])
    ]
    floor.send([JobReleased(job, id=job.id) for job in jobs])
    # Each machine's seconds: None while it rests, and else its counter.
    plans: dict[str, list[int | None]] = {name: [] for name in names}
    for name in names:
        publish(name, "running", 0)
        publish(name, "count", 0)
        for lot in lots[name]:
            made = sum(count is not None for count in plans[name])
            plans[name] += [*[None] * _REST_S, *range(made + 1, made + lot + 1)]
    time.sleep(5)
    before, began = written_bytes(bridge), time.monotonic()
    for second in range(seconds):
        for place, name in enumerate(names):
            while (left_s := began + second + place / len(names) - time.monotonic()) > 0:
                floor.poll(left_s)
            publish(name, "running", (count := plans[name][second]) is not None)
            if count is not None:
                publish(name, "count", count)
    return written_bytes(bridge) - before, len(jobs) - floor.wait_online().open_jobs


if __name__ == "__main__":
    typer.run(main)
