"""What a box needs: the size of an install, the CPU time of a start, and the peaks of memory.

Each checkout is installed from its wheel into a new environment, and runs from there with an empty
cache. PLANT is a folder with `plant.toml`, `orders.csv` and `routings.csv`.
"""

import contextlib
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from benchmarks._earlier import CHECKOUT, Against, checkouts
from benchmarks._process import cpu_s, memory_mb
from benchmarks.board_start import fetch
from benchmarks.gateway_load import SHOP, Load, started
from nextop._config import read_config
from nextop.shop._events import OperationFinished, OvertimeAdded
from tests.gateway.running import write_config
from tests.installed import Installed, pip
from tests.mosquitto import Mosquitto, free_port

_VIEWS = ("state", "orders", "load")
_LOOKAHEAD = "\n[lookahead]\nseconds = 2\ncompare_every_s = 5\n"


def figures(checkout: Path, plant: Path, seconds: float, folder: Path) -> dict[str, float]:
    wheels = folder / "wheels"
    pip("wheel", "--no-deps", "--wheel-dir", wheels, checkout)
    installed = Installed(folder / "venv", next(wheels.glob("*.whl")))
    found = {
        "base install without pip, MB": _size_mb(installed.packages, "--apparent-size"),
        "the same in whole disk blocks, MB": _size_mb(installed.packages),
    }
    with Mosquitto() as broker:
        found |= _start(installed, folder / "start", broker.port)
        installed.add("board")
        found |= _plant(installed, plant, seconds, folder / "plant", broker.port)
    embedded = _plant(installed, plant, seconds, folder / "embedded", None)
    return found | {f"{name}, embedded broker": mb for name, mb in embedded.items()}


def _size_mb(packages: Path, *options: str) -> float:
    tools = ("pip", "setuptools", "pkg_resources", "_distutils_hack")
    own = [path for path in packages.iterdir() if path.name.partition("-")[0] not in tools]
    total = subprocess.check_output(["du", "-s", "--total", "--block-size=1", *options, *own])
    return int(total.split()[-2]) / 1e6


def _start(installed: Installed, folder: Path, port: int) -> dict[str, float]:
    settings = {"policy": "tardiness", "journal": {}, "lookahead": {"seconds": 2}}
    path = write_config(folder, SHOP.machines, port, **settings)
    with installed.running("gateway", path) as gateway, Load(read_config(path)) as load:
        load.wait_online()
        load.fire(load.release())
        load.wait_until(lambda: load.offered, "no dispatch")
        return {"CPU seconds until the first dispatch": cpu_s(gateway.pid)}


def _plant(
    installed: Installed, plant: Path, seconds: float, folder: Path, port: int | None
) -> dict[str, float]:
    """Run gateway, board and bridge while machines work and a planner watches."""
    path, board_port = _configured(installed, plant, folder, port), free_port()
    with contextlib.ExitStack() as stack:
        processes = {"gateway": stack.enter_context(installed.running("gateway", path))}
        load = stack.enter_context(Load(read_config(path)))
        load.wait_online()
        for name, *options in (("board", "--port", str(board_port)), ("bridge",)):
            processes[name] = stack.enter_context(installed.running(name, path, *options))
        load.fire(OvertimeAdded(time.time() - 60, time.time() + 86400))
        installed.run("sync", path, plant / "orders.csv")
        for _ in _work(load, seconds):
            for view in _VIEWS:
                fetch(f"http://127.0.0.1:{board_port}/api/{view}")
        peaks = {name: memory_mb(process.pid, "VmHWM") for name, process in processes.items()}
        assert load.status is not None and load.status.counts.dispatches
    peaks["all three"] = sum(peaks.values())
    return {f"peak MB, {name}": peak for name, peak in peaks.items()}


def _configured(installed: Installed, plant: Path, folder: Path, port: int | None) -> Path:
    path = folder / "gateway.toml"
    files = plant / "orders.csv", "--routings", plant / "routings.csv"
    broker = () if port is None else ("--broker", f"127.0.0.1:{port}")
    installed.run("init", *files, "--plant", plant / "plant.toml", "--out", path, *broker)
    bridged = (
        f'[bridge.machines."{machine.id}"]\nrunning = "tags/{number}/running"\n'
        for number, machine in enumerate(read_config(path).machines)
        if not machine.outside
    )
    listening = f"embedded_port = {free_port()}\n" if port is None else ""
    path.write_text(listening + path.read_text() + _LOOKAHEAD + "".join(bridged))
    return path


def _work(load: Load, seconds: float) -> Iterator[None]:
    """Finish an operation every few seconds, which leaves time for whole searches between."""
    until = time.monotonic() + seconds
    while (now := time.monotonic()) < until:
        load.wait_until(lambda: load.offered, "no dispatch")
        order = load.offered.pop(0)
        load.fire(started(order))
        load.fire(OperationFinished(order.machine, order.job, order.step))
        while time.monotonic() < now + 5:
            load.poll(0.1)
        yield


def main(
    plant: Path = CHECKOUT / "examples/demo",
    seconds: Annotated[float, typer.Option(help="How long the plant runs.")] = 15,
    against: Against = None,
) -> None:
    columns = {}
    with checkouts(against) as folders:
        for name, checkout in folders.items():
            with tempfile.TemporaryDirectory() as folder:
                columns[name] = figures(checkout, plant.resolve(), seconds, Path(folder))
    print(f"| | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(f'{found[row]:.1f}' for found in columns.values())} |")


if __name__ == "__main__":
    typer.run(main)
